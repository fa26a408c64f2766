"""Builds a material of one shader from another's constants and its baked inputs."""

from dataclasses import dataclass

import bpy
from bpy.types import Image, Material, Mesh, NodeSocket, NodeTree

from ..compat.stub_types import add_node, set_value
from ..scene.blocks import NewBlocks
from ..scene.color_management import make_srgb
from ..scene.materials.graph import MaterialGraph
from .probe import is_normal
from .shader_inputs import EMISSION, STRENGTH, is_fed, shader_inputs
from .unwrap import UV_MAP

_GLTF_GROUP = "glTF Material Output"
_SETTINGS = (
    "use_backface_culling",
    "use_backface_culling_shadow",
    "surface_render_method",
    "use_transparency_overlap",
    "use_transparent_shadow",
    "use_raytrace_refraction",
    "diffuse_color",
    "pass_index",
)


@dataclass(frozen=True, eq=False)
class BakedTexture:
    name: str
    png: bytes
    is_color: bool


@dataclass(frozen=True)
class BakedInput:
    value: BakedTexture | tuple[float, ...]  # a color where the nodes give the same everywhere
    strength: float = 1.0  # what emission was divided by to fit into a texture


def swap_in_plain_materials(
    mesh: Mesh, inputs: dict[Material, dict[str, BakedInput]], results: NewBlocks
) -> dict[Material, Material]:
    """Replace the mesh's baked materials. Gives the plain material for each original."""
    values = dict.fromkeys(each.value for baked in inputs.values() for each in baked.values())
    images = {each: _packed(each, results) for each in values if isinstance(each, BakedTexture)}
    plain = {each: _plain_material(each, baked, images, results) for each, baked in inputs.items()}
    for slot, material in enumerate(mesh.materials):
        mesh.materials[slot] = plain.get(material, material)
    return plain


def _packed(texture: BakedTexture, results: NewBlocks) -> Image:
    image = results.own(bpy.data.images.new(texture.name, 1, 1))
    image.pack(data=texture.png, data_len=len(texture.png))
    image.source, image.file_format = "FILE", "PNG"
    set_color_space(image, texture.is_color)
    return image


def set_color_space(image: Image, is_color: bool) -> None:
    if is_color:
        make_srgb(image)
    else:
        image.colorspace_settings.is_data = True


def _plain_material(
    original: Material,
    baked: dict[str, BakedInput],
    images: dict[BakedTexture, Image],
    results: NewBlocks,
) -> Material:
    graph, material = MaterialGraph(original, inlines=False), results.material()
    material.name = f"{original.name} (OCCT)"
    for name in _SETTINGS:
        setattr(material, name, getattr(original, name))
    tree = material.node_tree
    targets = _add_shader(tree, graph, results)
    for name, ref in shader_inputs(original).items():
        if name not in baked and not is_fed(ref.socket) and hasattr(ref.socket, "default_value"):
            set_value(targets[name], ref.socket.default_value)
    if EMISSION in baked:
        set_value(targets[STRENGTH], baked[EMISSION].strength)

    alpha = graph.read_inputs().get("Alpha")
    for row, (name, result) in enumerate(baked.items()):
        target = targets[name]
        if isinstance(result.value, tuple):
            values = {"VALUE": result.value[0], "RGBA": (*result.value, 1)}
            set_value(target, values.get(target.type, result.value))
            continue
        uvs, texture = add_node(tree, "UVMap"), add_node(tree, "TexImage")
        uvs.uv_map, uvs.location = UV_MAP, (-900, 300 - 300 * row)
        texture.image, texture.location = images[result.value], (-700, 300 - 300 * row)
        tree.links.new(uvs.outputs[0], texture.inputs[0])
        last = texture
        if is_normal(name):
            last = add_node(tree, "NormalMap")
            last.uv_map = UV_MAP
        elif name == "Alpha" and alpha and alpha.cutoff is not None:
            last = add_node(tree, "Math")
            last.operation = "ROUND"
        if last != texture:
            last.location = (-380, texture.location.y)
            tree.links.new(texture.outputs["Color"], last.inputs.get("Color") or last.inputs[0])
        tree.links.new(last.outputs[0], target)
    return material


def _add_shader(
    tree: bpy.types.ShaderNodeTree, graph: MaterialGraph, results: NewBlocks
) -> dict[str, NodeSocket]:
    """Add a shader of the original's kind. Gives its inputs, named as in `shader_inputs`."""
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    surface = tree.get_output_node("ALL").inputs["Surface"]
    if graph.principled and not graph.unlit_color:
        for name in ("distribution", "subsurface_method"):
            setattr(shader, name, getattr(graph.principled.node, name))
        targets = {socket.name: socket for socket in shader.inputs}
    else:
        tree.nodes.remove(shader)
        shader = tree.nodes.new(
            "ShaderNodeBackground" if graph.unlit_color else "ShaderNodeEmission"
        )
        tree.links.new(shader.outputs[0], surface)
        color, strength = shader.inputs[:2]
        # Cycles shows a color that is wired straight to the output, but no Background shader.
        if graph.unlit_color and not graph.shader("BACKGROUND"):
            tree.nodes.remove(shader)
            shader = tree.nodes.new("NodeReroute")
            tree.links.new(shader.outputs[0], surface)
            color = shader.inputs[0]
        targets = {"Base Color": color, EMISSION: color, STRENGTH: strength}
    if graph.occlusion:
        group = add_node(tree, "Group")
        group.node_tree, group.location = _gltf_group(results), (300, 0)
        targets["Occlusion"] = group.inputs["Occlusion"]
    return targets


def _gltf_group(results: NewBlocks) -> NodeTree:
    group: NodeTree | None = bpy.data.node_groups.get(_GLTF_GROUP)
    if group is None or "Occlusion" not in group.interface.items_tree:
        group = results.own(bpy.data.node_groups.new(_GLTF_GROUP, "ShaderNodeTree"))
        group.interface.new_socket("Occlusion", socket_type="NodeSocketFloat")
    return group
