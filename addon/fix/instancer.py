"""Gives an object Geometry Nodes that put fixed instances where its own were."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Mesh, NodeTree, Object

from ..scene.blocks import NewBlocks

_PART, _TRANSFORM = "occt_part", "occt_transform"


def freeze_instances(host: Object, parts: dict[Object, np.ndarray], new: NewBlocks) -> None:
    """`parts` gives the matrices of each object to instance, in the host's space."""
    for each in [m for m in host.modifiers if isinstance(m, bpy.types.ParticleSystemModifier)]:
        if each.particle_system.settings.render_type in ("OBJECT", "COLLECTION"):
            host.modifiers.remove(each)
    host.instance_type = "NONE"
    name = f"{host.name} Instances"
    points = new.own(bpy.data.objects.new(name, new.own(_points(name, list(parts.values())))))
    modifier: Any = host.modifiers.new("Instances", "NODES")
    modifier.node_group = new.own(_tree(name, points, list(parts)))


def _points(name: str, matrices: list[np.ndarray]) -> Mesh:
    """A vertex for each instance, with its part's number and its matrix."""
    mesh: Any = bpy.data.meshes.new(name)
    numbers = np.repeat(np.arange(len(matrices), dtype=np.intc), [len(m) for m in matrices])
    columns = np.concatenate(matrices).swapaxes(1, 2).astype(np.float32)
    mesh.vertices.add(len(numbers))
    mesh.attributes.new(_PART, "INT", "POINT").data.foreach_set("value", numbers)
    mesh.attributes.new(_TRANSFORM, "FLOAT4X4", "POINT").data.foreach_set("value", columns.ravel())
    return mesh


def _tree(name: str, points: Object, parts: list[Object]) -> NodeTree:
    tree: Any = bpy.data.node_groups.new(name, "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")

    def node(
        kind: str, column: int, row: int, inputs: dict[str | int, Any], **settings: str
    ) -> Any:
        added = tree.nodes.new(kind)
        added.location, added.hide = (220 * column, -60 * row), True
        for key, value in settings.items():
            setattr(added, key, value)
        for socket, value in inputs.items():
            if isinstance(value, bpy.types.NodeSocket):
                tree.links.new(value, added.inputs[socket])
            else:
                added.inputs[socket].default_value = value
        return added.outputs

    places = node("GeometryNodeObjectInfo", 0, 0, {"Object": points})["Geometry"]
    number = node("GeometryNodeInputNamedAttribute", 0, 1, {"Name": _PART}, data_type="INT")[0]
    transform = node(
        "GeometryNodeInputNamedAttribute", 0, 2, {"Name": _TRANSFORM}, data_type="FLOAT4X4"
    )[0]
    joined = node("GeometryNodeJoinGeometry", 5, 0, {0: node("NodeGroupInput", 4, -1, {})[0]})[0]
    for row, part in enumerate(parts):
        info = node("GeometryNodeObjectInfo", 1, row, {"Object": part, "As Instance": True})
        is_own = node("FunctionNodeCompare", 2, row, {0: number, 1: row}, operation="EQUAL")[0]
        inputs: Any = {"Points": places, "Selection": is_own, "Instance": info["Geometry"]}
        placed = node("GeometryNodeInstanceOnPoints", 3, row, inputs)[0]
        moved = node(
            "GeometryNodeSetInstanceTransform", 4, row, {0: placed, "Transform": transform}
        )
        tree.links.new(moved[0], joined.node.inputs[0])
    node("NodeGroupOutput", 6, 0, {0: joined})
    return tree
