"""Gives an object Geometry Nodes that put fixed instances where its own were."""

from typing import cast

import bpy
import numpy as np
from bpy.types import Mesh, NodeSocket, NodeTree, Object

from ..making.blocks import NewBlocks
from ..making.nodes import add_node, feed, node_output

_PART, _TRANSFORM = "occt_part", "occt_transform"


def freeze_instances(host: Object, parts: dict[Object, np.ndarray], new: NewBlocks) -> None:
    """Replace an object's instances with fixed ones.

    `parts` gives the matrices of each object to instance, in the host's space.
    """
    for particles in [m for m in host.modifiers if isinstance(m, bpy.types.ParticleSystemModifier)]:
        if particles.particle_system.settings.render_type in ("OBJECT", "COLLECTION"):
            host.modifiers.remove(particles)
    host.instance_type = "NONE"
    name = f"{host.name} Instances"
    points = new.own(bpy.data.objects.new(name, new.own(_points(name, list(parts.values())))))
    modifier = cast(bpy.types.NodesModifier, host.modifiers.new("Instances", "NODES"))
    modifier.node_group = new.own(_tree(name, points, list(parts)))


def _points(name: str, matrices: list[np.ndarray]) -> Mesh:
    """A vertex for each instance, with its part's number and its matrix."""
    mesh = bpy.data.meshes.new(name)
    numbers = np.repeat(np.arange(len(matrices), dtype=np.intc), [len(m) for m in matrices])
    columns = np.concatenate(matrices).swapaxes(1, 2).astype(np.float32)
    mesh.vertices.add(len(numbers))
    parts = cast(bpy.types.IntAttribute, mesh.attributes.new(_PART, "INT", "POINT"))
    parts.data.foreach_set("value", numbers)
    transforms = mesh.attributes.new(_TRANSFORM, "FLOAT4X4", "POINT")
    cast(bpy.types.Float4x4Attribute, transforms).data.foreach_set("value", columns.ravel())
    return mesh


def _tree(name: str, points: Object, parts: list[Object]) -> NodeTree:
    tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")

    def add(kind: str, column: int, row: int, *inputs: object, **settings: str) -> NodeSocket:
        return node_output(
            tree, kind, *inputs, location=(220 * column, -60 * row), hide=True, **settings
        )

    def geometry_of(source: Object, column: int, row: int, as_instance: bool) -> NodeSocket:
        info = add("GeometryNodeObjectInfo", column, row, source, as_instance)
        return info.node.outputs["Geometry"]

    places = geometry_of(points, 0, 0, as_instance=False)
    number = add("GeometryNodeInputNamedAttribute", 0, 1, _PART, data_type="INT")
    transform = add("GeometryNodeInputNamedAttribute", 0, 2, _TRANSFORM, data_type="FLOAT4X4")
    joined = add("GeometryNodeJoinGeometry", 5, 0, add("NodeGroupInput", 4, -1))
    for row, part in enumerate(parts):
        instance = geometry_of(part, 1, row, as_instance=True)
        is_part = add("FunctionNodeCompare", 2, row, number, row, operation="EQUAL")
        placed = add("GeometryNodeInstanceOnPoints", 3, row, places, is_part, instance)
        moved = add("GeometryNodeSetInstanceTransform", 4, row, placed)
        feed(moved.node.inputs["Transform"], transform)
        feed(joined.node.inputs[0], moved)
    add_node(tree, "NodeGroupOutput", [joined], location=(1320, 0), hide=True)
    return tree
