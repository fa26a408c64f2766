"""Short texts that change only when a material or world does, and not by saving or renaming."""

import hashlib
import os

import bpy
from bpy.types import ID, Image, Material

from .fingerprint import node_settings
from .images import ImageWatch, file_path
from .nodes import all_trees, uses_nodes

_MATERIAL_SETTINGS = "use_backface_culling", "surface_render_method", "use_raytrace_refraction"


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def material_digest(material: Material, images: ImageWatch) -> str:
    settings = [getattr(material, name) for name in _MATERIAL_SETTINGS]
    if uses_nodes(material):
        return digest((settings, nodes_digest(material.node_tree, images)))
    return digest((settings, material.diffuse_color[:], material.metallic, material.roughness))


def nodes_digest(tree: bpy.types.NodeTree, images: ImageWatch) -> str:
    def describe(block: ID) -> object:
        return image_content(block, images) if isinstance(block, Image) else block.id_type

    parts: list[object] = []
    for each in all_trees(tree):
        nodes = (node for node in each.nodes if node.type != "FRAME")
        own = {node: digest(node_settings(node, describe, has_name=False)) for node in nodes}
        parts += own.values()
        for link in each.links:
            ends = link.from_socket.identifier, link.to_socket.identifier
            parts.append(digest((own[link.from_node], own[link.to_node], ends, link.is_muted)))
    return digest(sorted(map(str, parts)))


def image_content(image: Image, images: ImageWatch) -> object:
    """Its files count by their size, which outlasts packing them and moving the project."""
    image = image.original
    if image.is_dirty or image.source == "GENERATED":
        return images.stamp(image)[1:]  # all but its uid
    sizes = [entry.packed_file.size for entry in image.packed_files]
    paths = (file_path(image, tile.number) for tile in image.tiles)
    sizes = sizes or [os.path.getsize(path) for path in paths if os.path.isfile(path)]
    return sizes, image.colorspace_settings.name, image.alpha_mode
