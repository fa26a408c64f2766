"""The world that the HDRI picker makes. An artist's own is never rewired."""

from typing import NamedTuple

import bpy
from bpy.types import Image, NodeSocket, Scene, ShaderNodeTexEnvironment, ShaderNodeTexImage, World

from ..making.blocks import with_nodes
from ..making.nodes import add_node, feed, node_output
from ..scene.nodes import Graph, SocketRef, uses_nodes
from .cubemap_nodes import add_cubemap

_MARK = "occt_preview_hdri"  # on our worlds, their number of nodes; on our images, True
_REPLACED = "occt_preview_replaced"
_PANORAMA_NODES = 5


class HdriControls(NamedTuple):
    texture: ShaderNodeTexEnvironment | ShaderNodeTexImage  # of six faces, the first
    strength: NodeSocket
    rotation: NodeSocket | None


def hdri_controls(world: World | None) -> HdriControls | None:
    """The image node, strength and rotation of a plain HDRI or of our cubemap; else None."""
    output = world.node_tree.get_output_node("EEVEE") if world and uses_nodes(world) else None
    if output is None:
        return None
    graph = Graph(world.node_tree)
    background = graph.source(SocketRef(output.inputs["Surface"]), "BACKGROUND")
    if background is None:
        return None
    texture = graph.source(background.input("Color"), "TEX_ENVIRONMENT")
    mapping = graph.source(texture.input("Vector"), "MAPPING") if texture else None
    if texture is None and world.get(_MARK):
        behind = [path[-1] for path in graph.upstream(background.input("Color"))]
        texture = next((ref for ref in behind if ref.node.type == "TEX_IMAGE"), None)
        mapping = next((ref for ref in behind if ref.node.type == "MAPPING"), None)
    if texture is None:
        return None
    rotation = mapping.input("Rotation").socket if mapping else None
    return HdriControls(texture.node, background.input("Strength").socket, rotation)


def mark_as_ours(image: Image) -> None:
    """Allow the picker to remove the image once it has replaced it."""
    image[_MARK] = True


def use_hdri(scene: Scene, images: list[Image], columns: int = 0) -> None:
    """Light the scene with a panorama, or with a cubemap of `columns` faces across an image."""
    world = scene.world
    if not _is_ours(world):
        artists_world, world = world, _world_without_texture()
        if artists_world:
            world[_REPLACED] = artists_world
        if artists_world and not artists_world.library:
            artists_world.use_fake_user = True  # or else it would be lost with the picker's world
        scene.world = world
    elif world.users > 1 + world.use_fake_user:  # another scene has it too, and keeps its HDRI
        world = scene.world = world.copy()
    tree, kept = world.node_tree, ("TEX_COORD", "MAPPING", "BACKGROUND", "OUTPUT_WORLD")
    old = [node for node in tree.nodes if node.type not in kept]
    replaced = {getattr(node, name, None) for node in old for name in ("image", "node_tree")}
    for node in old:
        tree.nodes.remove(node)
    _add_texture(world, images, columns)
    world[_MARK] = len(tree.nodes)
    for block in (used for used in replaced if used and not used.users):
        if isinstance(block, Image) and block.is_dirty:
            continue
        if isinstance(block, Image) and not block.get(_MARK):
            block.buffers_free()
        else:
            bpy.data.batch_remove([block])


def replaced_world(world: World | None) -> World | None:
    """The artist's world whose place the picker's has taken."""
    replaced = world.get(_REPLACED) if world else None
    return replaced if isinstance(replaced, World) else None


def _is_ours(world: World | None) -> bool:
    """True if the picker made it, and the artist has added no nodes."""
    is_local = world and not (world.library or world.override_library)
    if not (is_local and world.get(_MARK) and hdri_controls(world)):
        return False
    nodes = world.node_tree.nodes
    count = max(world[_MARK], _PANORAMA_NODES)  # earlier releases stored True
    return len(nodes) == count and any(node.type == "MAPPING" for node in nodes)


def new_hdri_world(image: Image) -> World:
    world = _world_without_texture()
    _add_texture(world, [image], 0)
    return world


def _world_without_texture() -> World:
    world = with_nodes(bpy.data.worlds.new("HDRI"))
    coordinates = node_output(world.node_tree, "TexCoord", location=(-1200, 300))
    add_node(world.node_tree, "Mapping", [coordinates], location=(-1000, 300))
    return world


def _add_texture(world: World, images: list[Image], columns: int) -> None:
    tree = world.node_tree
    mapping, background = (
        next(node for node in tree.nodes if node.type == kind) for kind in ("MAPPING", "BACKGROUND")
    )
    if columns:
        color = add_cubemap(tree, mapping.outputs[0], images, columns)
    else:
        color = node_output(
            tree, "TexEnvironment", mapping.outputs[0], image=images[0], location=(-500, 300)
        )
    feed(background.inputs[0], color)
