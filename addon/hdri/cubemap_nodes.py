"""Shader nodes that look a direction up in a cubemap as OCCT does. Blender has no node for it."""

from functools import partial

import bpy
import numpy as np
from bpy.types import Image, NodeSocket, NodeTree

from ..core.cubemap import FACE_AXES
from ..making.nodes import add_node, node_output

# Of a face's half side. At the very edge, a lookup could fall into the next tile.
_INSIDE = 1 - 2e-5
_node = partial(node_output, hide=True)


def add_cubemap(
    tree: NodeTree, direction: NodeSocket, images: list[Image], columns: int
) -> NodeSocket:
    """Add nodes that give the cubemap's color in a direction.

    `images` are six faces, or one with `columns` faces across.
    """
    rows = 6 // (columns * len(images))
    group = _lookup_group(columns, rows)
    lookup = add_node(tree, "Group", [direction], node_tree=group, location=(-800, 300))
    color = None
    for face, image in enumerate(images):
        y = 300 - 60 * face
        # OCCT takes the nearest texel too, and EEVEE's mips would show the cube's edges.
        texture = add_node(tree, "TexImage", [lookup.outputs["Vector"]], image=image, hide=True)
        texture.interpolation, texture.extension, texture.location = "Closest", "EXTEND", (-620, y)
        if color is None:
            color = texture.outputs[0]
            continue
        is_own = _node(tree, "Math", lookup.outputs["Face"], face - 0.5, operation="GREATER_THAN")
        color = _node(tree, "Mix", is_own, color, texture.outputs[0], data_type="RGBA")
        is_own.node.location, color.node.location = (-350, y), (-180, y)
    return color


def _lookup_group(columns: int, rows: int) -> NodeTree:
    """A node group that gives a direction's face, and its place in an image of such tiles."""
    tree = bpy.data.node_groups.new(f"Cubemap {columns} x {rows}", "ShaderNodeTree")
    tree.interface.new_socket("Vector", in_out="INPUT", socket_type="NodeSocketVector")
    tree.interface.new_socket("Vector", in_out="OUTPUT", socket_type="NodeSocketVector")
    tree.interface.new_socket("Face", in_out="OUTPUT", socket_type="NodeSocketFloat")
    direction = node_output(tree, "NodeGroupInput")
    sizes = _node(tree, "SeparateXYZ", _node(tree, "VectorMath", direction, operation="ABSOLUTE"))
    x, y, z = sizes.node.outputs[:]
    reach = _node(
        tree, "Math", _node(tree, "Math", x, y, operation="MAXIMUM"), z, operation="MAXIMUM"
    )
    best: list[NodeSocket] = []  # the depth, place and number of the face that it points at most
    half = np.array([0.5 / columns, 0.5 / rows, 0])
    upright_axes = FACE_AXES * [[1], [-1], [1]]  # Blender's images start at the bottom
    for face, axes in enumerate(upright_axes):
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
    add_node(tree, "NodeGroupOutput", best[1:])
    for index, node in enumerate(tree.nodes):
        node.location = 200 * (index // 10), -50 * (index % 10)
    return tree
