"""A Blender material that has only what OCCT receives, and the features not yet taken away."""

from collections.abc import Collection
from typing import cast

import bpy
import numpy as np
from bpy.types import NodeSocket, NodeTree
from mathutils import Color

from ..compat.stub_types import pixels_of
from ..core.description import OcctMaterial, OcctTexture, Vector3
from ..making.blocks import NAME
from ..making.images import set_color_space
from ..making.nodes import add_node, copy_settings, feed, node_output, set_surface
from ..scene.materials.graph import MaterialGraph
from ..scene.materials.inputs import constant
from ..scene.nodes import uses_nodes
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


def constant_features(original: bpy.types.Material | None) -> dict[str, dict[str, object]]:
    """The inputs of each feature, unless one of them varies or there is no Principled BSDF."""
    if original is None or not uses_nodes(original):
        return {}
    graph, features = MaterialGraph(original, inlines=False), {}
    inputs = (
        [ref for ref in graph.principled.inputs() if ref.socket.enabled] if graph.principled else []
    )
    for code, starts in FEATURES.items():
        refs = [ref for ref in inputs if ref.socket.name.startswith(starts)]
        values = {ref.socket.name: constant(graph, ref) for ref in refs}
        if values and None not in values.values():
            features[code] = values
    return features


class ProxyMaterials:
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
                feed(inputs[name], (*value, 1) if is_color else value)  # type: ignore[misc]
        feed(inputs["IOR"], kept.ior)
        feed(inputs["Emission Strength"], kept.emission_strength)
        textures = {
            name: add_node(tree, "TexImage", image=self._image(texture)).outputs
            for name, texture in kept.maps.items()
        }
        _feed_factors(tree, shader, kept, textures)
        if not kept.double_sided and "EEVEE_LIGHTING" in self._removed:  # Cycles does not cull
            is_behind = add_node(tree, "NewGeometry").outputs["Backfacing"]
            clear = node_output(tree, "BsdfTransparent")
            set_surface(tree, node_output(tree, "MixShader", is_behind, shader.outputs[0], clear))
        return material

    def _image(self, texture: OcctTexture) -> bpy.types.Image:
        if texture not in self._images:
            pixels = cast(np.ndarray, texture.atlas)
            image = bpy.data.images.new(NAME, pixels.shape[1], pixels.shape[0], alpha=True)
            self._images[texture] = self._scratch.own(image)
            image.alpha_mode = "CHANNEL_PACKED"
            set_color_space(image, texture.is_srgb)
            pixels_of(image).foreach_set((pixels / np.float32(255)).reshape(-1))
        return self._images[texture]


def _feed_factors(
    tree: NodeTree,
    shader: bpy.types.Node,
    kept: OcctMaterial,
    textures: dict[str, bpy.types.NodeOutputs],
) -> None:
    """Give the Principled BSDF each factor of `kept`, times its texture if it has one."""

    def color(factor: Vector3, name: str) -> object:
        working = Color(factor).from_rec709_linear_to_scene_linear()[:]
        if name not in textures:
            return *working, 1
        return node_output(tree, "VectorMath", textures[name][0], working, operation="MULTIPLY")

    def number(factor: float, source: NodeSocket | None) -> object:
        return node_output(tree, "Math", source, factor, operation="MULTIPLY") if source else factor

    inputs, roughness, metallic = shader.inputs, None, None
    if "metal_rough_map" in textures:
        channels = add_node(tree, "SeparateColor", [textures["metal_rough_map"][0]]).outputs
        roughness, metallic = channels["Green"], channels["Blue"]
    feed(inputs["Base Color"], color(kept.base_color, "base_map"))
    feed(inputs["Metallic"], number(kept.metallic, metallic))
    feed(inputs["Roughness"], number(kept.roughness, roughness))
    feed(inputs["Emission Color"], color(kept.emission, "emission_map"))
    if kept.alpha_mode != "OPAQUE":
        alpha = number(
            kept.alpha, textures["base_map"]["Alpha"] if "base_map" in textures else None
        )
        if kept.alpha_mode == "MASK":
            alpha = node_output(tree, "Math", alpha, kept.alpha_cutoff, operation="GREATER_THAN")
        feed(inputs["Alpha"], alpha)
    if "normal_map" in textures:
        normal_map = add_node(tree, "NormalMap", {"Color": textures["normal_map"][0]})
        feed(inputs["Normal"], normal_map.outputs[0])
