"""A Blender material that has only what OCCT receives, and the features not yet taken away."""

from collections.abc import Collection
from dataclasses import replace
from typing import cast

import bpy
import numpy as np
from bpy.types import NodeSocket
from mathutils import Color

from ..compat.stub_types import add_node, pixels_of, set_value
from ..core.description import OcctMaterial, OcctScene, OcctTexture, Vector3
from ..render.textures import read_atlas
from ..scene.blocks import NAME
from ..scene.color_management import make_srgb
from ..scene.materials.graph import MaterialGraph
from ..scene.materials.inputs import constant
from ..scene.nodes import copy_settings, uses_nodes
from ..worker.scratch import Scratch

# By the audit's code, how the names of the Principled BSDF's inputs start.
FEATURES = {
    "TRANSMISSION": ("Transmission",),
    "COAT": ("Coat",),
    "SHEEN": ("Sheen",),
    "SUBSURFACE": ("Subsurface",),
    "THIN_FILM": ("Thin Film",),
    "ANISOTROPY": ("Anisotropic",),
    "SPECULAR": ("Specular",),
}
_SETTINGS = "use_raytrace_refraction", "use_transparency_overlap", "surface_render_method"
_LONGEST_SIDE = 1024  # more than the measuring picture can show


def constant_features(original: bpy.types.Material | None) -> dict[str, dict[str, object]]:
    """The inputs of each feature, unless one of them varies or there is no Principled BSDF."""
    if original is None or not uses_nodes(original):
        return {}
    graph, features = MaterialGraph(original, inlines=False), {}
    inputs = (
        [ref for ref in graph.principled.inputs() if ref.socket.enabled] if graph.principled else []
    )
    for code, starts in FEATURES.items():
        own = [ref for ref in inputs if ref.socket.name.startswith(starts)]
        values = {ref.socket.name: constant(graph, ref) for ref in own}
        if values and None not in values.values():
            features[code] = values
    return features


def with_texture_pixels(scene: OcctScene) -> OcctScene:
    """The description with pixels in place of each atlas, since the GPU's cannot be sent."""
    textures = {texture for each in scene.materials.values() for texture in each.maps.values()}
    read = {each: replace(each, atlas=read_atlas(each.atlas, _LONGEST_SIDE)) for each in textures}
    materials = {
        key: replace(each, maps={name: read[texture] for name, texture in each.maps.items()})
        for key, each in scene.materials.items()
    }
    return replace(scene, materials=materials)


class StandInMaterials:
    def __init__(self, scratch: Scratch, removed: Collection[str]) -> None:
        self._scratch, self._removed = scratch, removed
        self._images: dict[OcctTexture, bpy.types.Image] = {}

    def build(self, kept: OcctMaterial, original: bpy.types.Material | None) -> bpy.types.Material:
        material = self._scratch.material()
        material.use_backface_culling = not kept.double_sided
        if original:
            for name in _SETTINGS:
                setattr(material, name, getattr(original, name))
        tree = material.node_tree
        shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
        inputs, features = shader.inputs, constant_features(original)
        if features:
            copy_settings(MaterialGraph(original, inlines=False).principled.node, shader)
        for code, values in features.items():
            if code in self._removed:
                continue
            # A setting that this Blender cannot name may have given the original other sockets.
            for name, value in ((n, v) for n, v in values.items() if n in inputs):
                is_color = isinstance(value, tuple) and inputs[name].type == "RGBA"
                set_value(inputs[name], (*value, 1) if is_color else value)  # type: ignore[misc]
        set_value(inputs["IOR"], kept.ior)
        set_value(inputs["Emission Strength"], kept.emission_strength)
        maps = {
            name: add_node(tree, "TexImage", image=self._image(texture))
            for name, texture in kept.maps.items()
        }

        def feed(name: str, factor: float | Vector3, source: NodeSocket | None) -> None:
            is_color = isinstance(factor, tuple)
            value = (
                Color(factor).from_rec709_linear_to_scene_linear()[:]
                if isinstance(factor, tuple)
                else factor
            )
            if source is None:
                set_value(inputs[name], (*value, 1) if isinstance(value, tuple) else value)
                return
            product = add_node(tree, "VectorMath" if is_color else "Math", operation="MULTIPLY")
            product.inputs[1].default_value = value
            tree.links.new(source, product.inputs[0])
            tree.links.new(product.outputs[0], inputs[name])

        base, channels = maps.get("base_map"), None
        if "metal_rough_map" in maps:
            channels = add_node(tree, "SeparateColor")
            tree.links.new(maps["metal_rough_map"].outputs[0], channels.inputs[0])
        feed("Base Color", kept.base_color, base and base.outputs["Color"])
        feed("Metallic", kept.metallic, channels and channels.outputs["Blue"])
        feed("Roughness", kept.roughness, channels and channels.outputs["Green"])
        emission = maps.get("emission_map")
        feed("Emission Color", kept.emission, emission and emission.outputs["Color"])
        if kept.alpha_mode != "OPAQUE":
            feed("Alpha", kept.alpha, base and base.outputs["Alpha"])
        if kept.alpha_mode == "MASK":
            cut = add_node(tree, "Math", operation="GREATER_THAN")
            cut.inputs[0].default_value, cut.inputs[1].default_value = kept.alpha, kept.alpha_cutoff
            if base:
                tree.links.new(inputs["Alpha"].links[0].from_socket, cut.inputs[0])
            tree.links.new(cut.outputs[0], inputs["Alpha"])
        if not kept.double_sided and "EEVEE_LIGHTING" in self._removed:  # Cycles does not cull
            surface = tree.get_output_node("ALL").inputs["Surface"]
            feeds = (
                add_node(tree, "NewGeometry").outputs["Backfacing"],
                surface.links[0].from_socket,
            )
            mix, clear = add_node(tree, "MixShader"), add_node(tree, "BsdfTransparent")
            for source, target in zip((*feeds, clear.outputs[0]), mix.inputs, strict=True):
                tree.links.new(source, target)
            tree.links.new(mix.outputs[0], surface)
        if "normal_map" in maps:
            bumps = add_node(tree, "NormalMap")
            tree.links.new(maps["normal_map"].outputs[0], bumps.inputs["Color"])
            tree.links.new(bumps.outputs[0], inputs["Normal"])
        return material

    def _image(self, texture: OcctTexture) -> bpy.types.Image:
        if texture not in self._images:
            pixels = cast(np.ndarray, texture.atlas)
            image = bpy.data.images.new(NAME, pixels.shape[1], pixels.shape[0], alpha=True)
            self._images[texture] = self._scratch.own(image)
            image.alpha_mode = "CHANNEL_PACKED"
            if texture.is_srgb:
                make_srgb(image)
            else:
                image.colorspace_settings.is_data = True
            pixels_of(image).foreach_set((pixels / np.float32(255)).reshape(-1))
        return self._images[texture]
