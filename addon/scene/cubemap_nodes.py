"""Shader nodes that look a direction up in a cubemap as OCCT does. Blender has no node for it."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Image, NodeSocket, NodeTree

from ..compat.stub_types import add_node
from ..core.cubemap import FACE_AXES

_INSIDE = (
    1 - 2e-5
)  # of a face's half side; at the very edge, a lookup could fall into the next tile


def add_cubemap(
    tree: NodeTree, direction: NodeSocket, images: list[Image], columns: int
) -> NodeSocket:
    """Gives the color. `images` are six faces, or one with `columns` faces across."""
    rows = 6 // (columns * len(images))
    lookup = add_node(tree, "Group", node_tree=_lookup_group(columns, rows), location=(-800, 300))
    tree.links.new(direction, lookup.inputs[0])
    color = None
    for face, image in enumerate(images):
        y = 300 - 60 * face
        # OCCT takes the nearest texel too, and EEVEE's mips would show the cube's edges.
        texture = add_node(tree, "TexImage", image=image, interpolation="Closest", hide=True)
        texture.extension, texture.location = "EXTEND", (-620, y)
        tree.links.new(lookup.outputs["Vector"], texture.inputs[0])
        if color is None:
            color = texture.outputs[0]
            continue
        is_own = _node(tree, "Math", lookup.outputs["Face"], face - 0.5, operation="GREATER_THAN")
        color = _node(tree, "Mix", is_own, color, texture.outputs[0], data_type="RGBA")
        is_own.node.location, color.node.location = (-350, y), (-180, y)
    return color


def _lookup_group(columns: int, rows: int) -> NodeTree:
    """From a direction, the number of its face and its place in an image of such tiles."""
    tree: Any = bpy.data.node_groups.new(f"Cubemap {columns} x {rows}", "ShaderNodeTree")
    tree.interface.new_socket("Vector", in_out="INPUT", socket_type="NodeSocketVector")
    tree.interface.new_socket("Vector", in_out="OUTPUT", socket_type="NodeSocketVector")
    tree.interface.new_socket("Face", in_out="OUTPUT", socket_type="NodeSocketFloat")
    direction = tree.nodes.new("NodeGroupInput").outputs[0]
    sizes = _node(tree, "SeparateXYZ", _node(tree, "VectorMath", direction, operation="ABSOLUTE"))
    x, y, z = sizes.node.outputs[:]
    reach = _node(
        tree, "Math", _node(tree, "Math", x, y, operation="MAXIMUM"), z, operation="MAXIMUM"
    )
    best: list[NodeSocket] = []  # the depth, place and number of the face that it points at most
    half = np.array([0.5 / columns, 0.5 / rows, 0])
    for face, axes in enumerate(
        FACE_AXES * [[1], [-1], [1]]
    ):  # Blender's images start at the bottom
        s, t, depth = (
            _node(tree, "VectorMath", direction, axis, operation="DOT_PRODUCT")
            for axis in axes.tolist()
        )
        place = _node(tree, "CombineXYZ", s, t)
        place = _node(tree, "VectorMath", place, reach, operation="DIVIDE")
        row, column = divmod(face % (columns * rows), columns)
        center = half * (2 * column + 1, 2 * (rows - row) - 1, 0)
        scale = (half * _INSIDE).tolist()
        place = _node(tree, "VectorMath", place, scale, center.tolist(), operation="MULTIPLY_ADD")
        if not best:
            best = [depth, place, _node(tree, "Math", 0, 0)]
            continue
        is_better = _node(tree, "Math", depth, best[0], operation="GREATER_THAN")
        best = [
            _node(tree, "Math", depth, best[0], operation="MAXIMUM"),
            _node(tree, "Mix", is_better, best[1], place, data_type="VECTOR"),
            _node(tree, "Mix", is_better, best[2], face, data_type="FLOAT"),
        ]
    for source, target in zip(best[1:], tree.nodes.new("NodeGroupOutput").inputs, strict=False):
        tree.links.new(source, target)
    for index, node in enumerate(tree.nodes):
        node.location = 200 * (index // 10), -50 * (index % 10)
    return tree


def _node(tree: NodeTree, kind: str, *inputs: object, **settings: object) -> NodeSocket:
    """Add a node, with a value or an output for each input in use. Gives its output."""
    node = add_node(tree, kind, hide=True, **settings)
    for value, socket in zip(inputs, [each for each in node.inputs if each.enabled], strict=False):
        if isinstance(value, NodeSocket):
            tree.links.new(value, socket)
        else:
            socket.default_value = value
    return next(each for each in node.outputs if each.enabled)
