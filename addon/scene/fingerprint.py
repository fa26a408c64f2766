"""Sums node trees up in a value that compares equal for as long as they are unchanged."""

from collections.abc import Callable, Sequence
from typing import cast

import bpy

from .blocks import uid_of
from .images import ImageWatch, Stamp

_LAYOUT_PROPERTIES = frozenset(
    [prop.identifier for prop in bpy.types.Node.bl_rna.properties] + ["image_user"]
) - {"mute", "name"}


def node_settings(
    node: bpy.types.Node, describe: Callable[[bpy.types.ID], object], has_name: bool = True
) -> object:
    """Every setting and value of a node, but not where it is drawn."""
    layout = _LAYOUT_PROPERTIES if has_name else _LAYOUT_PROPERTIES | {"name"}

    def settings(struct: object, depth: int) -> object:
        if isinstance(struct, bpy.types.ID):
            return describe(struct)
        if isinstance(struct, bpy.types.bpy_struct):
            ignored = layout if depth == 0 else ("rna_type", "select")
            names = [p.identifier for p in struct.bl_rna.properties if p.identifier not in ignored]
            return tuple(settings(getattr(struct, name), depth + 1) for name in names if depth < 6)
        if hasattr(struct, "__len__") and not isinstance(struct, str):
            return tuple(settings(item, depth + 1) for item in cast(Sequence[object], struct))
        return struct

    values = [getattr(socket, "default_value", None) for socket in (*node.inputs, *node.outputs)]
    return node.bl_idname, settings(node, 0), settings(values, 1)


def fingerprint(trees: set[bpy.types.NodeTree], images: ImageWatch) -> Stamp:
    """Every setting and link of the trees. It holds only until the file is closed."""

    def describe(block: bpy.types.ID) -> object:
        if isinstance(block, bpy.types.Image):
            return images.stamp(block)
        return uid_of(block), str(getattr(block, "matrix_world", ""))

    prints: list[object] = []
    for tree in trees:
        prints += [node_settings(node, describe) for node in tree.nodes]
        for link in tree.links:
            prints.append(
                (link.from_socket.path_from_id(), link.to_socket.path_from_id(), link.is_muted)
            )
    return (frozenset(prints),)
