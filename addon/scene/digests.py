"""Sums materials and node trees up in short texts, to tell later whether they have changed."""

import hashlib
import os
from collections.abc import Callable, Sequence
from typing import cast

import bpy
from bpy.types import ID, Image, Material

from .blocks import uid_of
from .images import ImageWatch, file_path
from .nodes import all_trees, uses_nodes

_MATERIAL_SETTINGS = "use_backface_culling", "surface_render_method", "use_raytrace_refraction"
LAYOUT_PROPERTIES = frozenset(
    [prop.identifier for prop in bpy.types.Node.bl_rna.properties] + ["image_user"]
) - {"mute", "name"}
# Gives what counts of a data-block that a node uses.
_Describe = Callable[[ID], object]


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def material_digest(material: Material, images: ImageWatch) -> str:
    """What matches of formats 1 and 2 know a material by. Each Blender gives another."""
    settings = [getattr(material, name) for name in _MATERIAL_SETTINGS]
    if uses_nodes(material):
        return digest((settings, nodes_digest(material.node_tree, images)))
    return digest((settings, material.diffuse_color[:], material.metallic, material.roughness))


def nodes_digest(tree: bpy.types.NodeTree, images: ImageWatch) -> str:
    """A digest that outlasts saving, renaming and moving the file, but not a change of Blender."""

    def describe(block: ID) -> object:
        return image_content(block, images) if isinstance(block, Image) else block.id_type

    return _trees_digest(all_trees(tree), describe, has_names=False)


def session_digest(trees: set[bpy.types.NodeTree], images: ImageWatch) -> str:
    """A digest that also changes with what the nodes use. It holds until the file is closed."""

    def describe(block: ID) -> object:
        if isinstance(block, Image):
            return images.stamp(block)
        return uid_of(block), str(getattr(block, "matrix_world", ""))

    return _trees_digest(trees, describe, has_names=True)


def _trees_digest(trees: set[bpy.types.NodeTree], describe: _Describe, has_names: bool) -> str:
    parts: list[str] = []
    for tree in trees:
        nodes = (node for node in tree.nodes if node.type != "FRAME")
        of_node = {node: digest(_node_settings(node, describe, has_names)) for node in nodes}
        parts += of_node.values()
        for link in tree.links:
            ends = link.from_socket.identifier, link.to_socket.identifier
            parts.append(
                digest((of_node[link.from_node], of_node[link.to_node], ends, link.is_muted))
            )
    return digest(sorted(parts))


def _node_settings(node: bpy.types.Node, describe: _Describe, has_name: bool) -> object:
    """Every setting and value of a node, but not where it is drawn."""
    layout = LAYOUT_PROPERTIES if has_name else LAYOUT_PROPERTIES | {"name"}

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


def image_content(image: Image, images: ImageWatch) -> object:
    """Sum an image up for a digest.

    Its files count by their size, which outlasts packing them and moving the project.
    """
    image = image.original
    if image.is_dirty or image.source == "GENERATED":
        return images.stamp(image)[1:]  # all but its uid
    sizes = [entry.packed_file.size for entry in image.packed_files]
    paths = (file_path(image, tile.number) for tile in image.tiles)
    sizes = sizes or [os.path.getsize(path) for path in paths if os.path.isfile(path)]
    return sizes, image.colorspace_settings.name, image.alpha_mode
