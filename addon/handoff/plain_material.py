"""Builds a Principled BSDF from a material's constants and its baked textures."""

from typing import Any

import bpy

from ..scene.material_graph import MaterialGraph
from ..scene.scratch import Scratch, new_node_material

_GLTF_GROUP = "glTF Material Output"


def plain_material(original: Any, images: dict[str, Any], results: Scratch) -> Any:
    graph = MaterialGraph(original, inlines=False)
    inputs = graph.read_inputs()
    material = results.own(new_node_material(f"{original.name} (OCCT)"))
    for name in ("use_backface_culling", "surface_render_method", "diffuse_color"):
        setattr(material, name, getattr(original, name))
    nodes, links = material.node_tree.nodes, material.node_tree.links
    bsdf = next(node for node in nodes if node.type == "BSDF_PRINCIPLED")

    constants = (
        {p.socket.name: p.socket for p in graph.principled.inputs()} if graph.principled else {}
    )
    if not graph.principled:
        bsdf.inputs["Base Color"].default_value = (0, 0, 0, 1)
    for name, socket in (
        constants | {name: read.plug.socket for name, read in inputs.items()}
    ).items():
        if name in bsdf.inputs and not socket.is_linked and socket.type == bsdf.inputs[name].type:
            bsdf.inputs[name].default_value = socket.default_value
    if "Emission Color" in images and inputs["Emission Strength"].plug.socket.is_linked:
        bsdf.inputs["Emission Strength"].default_value = 1

    for row, (name, image) in enumerate(images.items()):
        texture = nodes.new("ShaderNodeTexImage")
        texture.image, texture.location = image, (-700, 300 - 300 * row)
        signal, step = texture.outputs["Color"], None
        if name == "Normal":
            step = nodes.new("ShaderNodeNormalMap")
        elif name == "Alpha" and inputs[name].cutoff is not None:
            step = nodes.new("ShaderNodeMath")
            step.operation = "ROUND"
        elif name == "Occlusion":
            step = nodes.new("ShaderNodeGroup")
            step.node_tree = _gltf_group(results)
        if step:
            step.location = (-380, texture.location.y)
            links.new(signal, step.inputs.get("Color") or step.inputs.get(name) or step.inputs[0])
        if name != "Occlusion":
            links.new(step.outputs[0] if step else signal, bsdf.inputs[name])
    return material


def _gltf_group(results: Scratch) -> Any:
    group = bpy.data.node_groups.get(_GLTF_GROUP)
    if group is None or "Occlusion" not in group.interface.items_tree:
        group = results.own(bpy.data.node_groups.new(_GLTF_GROUP, "ShaderNodeTree"))
        group.interface.new_socket("Occlusion", socket_type="NodeSocketFloat")
    return group
