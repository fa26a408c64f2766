"""The world that the HDRI picker makes. An artist's own is never rewired."""

from typing import NamedTuple

import bpy
from bpy.types import Image, NodeSocket, Scene, ShaderNodeTexEnvironment, World

from ..compat.stub_types import add_node
from .blocks import with_nodes
from .nodes import Graph, SocketRef, uses_nodes

_MARK = "occt_preview_hdri"
_OUR_NODES = 5


class HdriControls(NamedTuple):
    texture: ShaderNodeTexEnvironment
    strength: NodeSocket
    rotation: NodeSocket | None


def hdri_controls(world: World | None) -> HdriControls | None:
    """The image node, strength and rotation of a world that is a plain HDRI; else None."""
    output = world.node_tree.get_output_node("EEVEE") if world and uses_nodes(world) else None
    if output is None:
        return None
    graph = Graph(world.node_tree)
    background = graph.source(SocketRef(output.inputs["Surface"]), "BACKGROUND")
    texture = graph.source(background.input("Color"), "TEX_ENVIRONMENT") if background else None
    if texture is None:
        return None
    mapping = graph.source(texture.input("Vector"), "MAPPING")
    rotation = mapping.input("Rotation").socket if mapping else None
    return HdriControls(texture.node, background.input("Strength").socket, rotation)


def use_hdri(scene: Scene, image: Image) -> None:
    world = scene.world
    is_ours = world and world.get(_MARK) and not world.library and hdri_controls(world)
    if not (is_ours and len(world.node_tree.nodes) == _OUR_NODES):
        if world and not world.library:
            world.use_fake_user = True  # or else saving would drop it
        scene.world = new_hdri_world()
        scene.world[_MARK] = True
    hdri_controls(scene.world).texture.image = image


def new_hdri_world() -> World:
    world = with_nodes(bpy.data.worlds.new("HDRI"))
    tree = world.node_tree
    chain = [add_node(tree, kind) for kind in ("TexCoord", "Mapping", "TexEnvironment")]
    chain.append(next(node for node in tree.nodes if node.type == "BACKGROUND"))
    for before, after, x in zip(chain, chain[1:], (-800, -600, -380), strict=False):
        before.location = x, 300
        tree.links.new(before.outputs[0], after.inputs[0])
    return world
