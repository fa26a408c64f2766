"""Has Cycles render the cubemap of a world whose nodes only Blender can evaluate."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Scene
from mathutils import Matrix

from ..core.cubemap import FACE_AXES
from ..core.errors import PreviewError
from ..core.panorama import box_reduce, repair_radiance
from ..core.steps import Progress, Steps
from ..making.blocks import NAME
from ..making.nodes import add_node, feed, set_surface
from ..scene.blocks import find_by_uid, uid_of
from ..scene.color_management import to_rec709
from ..scene.layer_attributes import layer_attributes
from ..scene.nodes import all_trees, uses_nodes
from ..scene.world import WorldSource
from .data_copy import DataCopy, copy_data, open_copy, used_by_nodes
from .scratch import LAYER_ATTRIBUTES, Scratch


class WorldCopy(NamedTuple):
    data: DataCopy
    uid: int
    frame: int  # for image sequences
    layer_attributes: dict[str, object]


@contextmanager
def copy_node_world(source: WorldSource, scene: Scene) -> Iterator[WorldCopy | None]:
    """A copy of the world that `source` was read from; None if it needs no Cycles to be baked.

    If `scene` is an evaluated one, from a render, the copy has the values of that frame.
    """
    if source.kind != "RENDERED":
        yield None
        return
    world = scene.world
    if world is None or uid_of(world) != source.uid:
        world = find_by_uid(bpy.data.worlds, source.uid)
    if world is None:
        raise PreviewError("The world was removed before its bake. Rebake.")
    with copy_data([world], used_by_nodes([world])) as data:
        attributes = layer_attributes(all_trees(world.node_tree), (scene, world))
        yield WorldCopy(data, uid_of(world), scene.frame_current, attributes)


def render_cube(copy: WorldCopy, size: int) -> Steps[tuple[np.ndarray, int]]:
    """In the worker: the world's cubemap, and the number of its broken texels."""
    world = open_copy(copy.data)[copy.uid]
    bpy.context.scene.frame_current = copy.frame
    bpy.context.view_layer[LAYER_ATTRIBUTES] = copy.layer_attributes
    cube = np.empty((6, size, size, 4), np.float32)
    for face in range(6):
        yield Progress(face / 6, "Rendering the world")
        cube[face] = _render_face(world, FACE_AXES[face], size)
    return cube, repair_radiance(cube)


def _render_face(world: bpy.types.World, axes: np.ndarray, size: int) -> np.ndarray:
    """Render one face through a mirror: many worlds show the camera other light than objects."""
    with Scratch() as scratch:
        scene = scratch.cycles_scene()
        scene.world = world_for_cycles(world, scratch)
        scene.world.cycles.sampling_method = "NONE"  # its map would take most of the time
        scene.cycles.filter_width = 0.01
        scene.render.resolution_x = scene.render.resolution_y = max(size, 4)

        # The mirror undoes the flip of a left-handed face, or adds the one that it needs.
        handedness = np.linalg.det(axes)
        pose = Matrix((axes * [[handedness], [1], [1]]).T.tolist()).to_4x4()
        lens = scratch.camera(scene, pose)
        lens.lens = lens.sensor_width / 2
        mirror = scratch.own(bpy.data.meshes.new("OCCT Preview"))
        mirror.from_pydata([(-9, -3, -1), (9, -3, -1), (0, 9, -1)], [], [(0, 1, 2)])
        mirror.materials.append(_mirror_material(scratch))
        scratch.place(scene, mirror, pose)
        pixels = to_rec709(scratch.render(scene))
    return box_reduce(pixels[:, :: int(handedness)], len(pixels) // size)


def world_for_cycles(original: bpy.types.World, scratch: Scratch) -> bpy.types.World:
    """A copy that gives Cycles the light which the original gives EEVEE."""
    world = scratch.own(original.copy())
    world.cycles_visibility.glossy = world.cycles_visibility.diffuse = True
    if not uses_nodes(world):
        return world
    tree = world.node_tree
    active = tree.get_output_node("EEVEE")
    links = active.inputs["Surface"].links if active else ()
    source = next((link.from_socket for link in links if not link.is_muted), None)
    for output in [node for node in tree.nodes if node.type == "OUTPUT_WORLD"]:
        tree.nodes.remove(output)
    surface = add_node(tree, "OutputWorld", is_active_output=True).inputs["Surface"]
    if source:
        feed(surface, source)
    # Cycles would show an empty slot as magenta.
    black = scratch.own(bpy.data.images.new(NAME, 1, 1))
    for node in (node for nested in all_trees(tree) for node in nested.nodes):
        if getattr(node, "image", black) is None:
            scratch.override(node, image=black)
    return world


def _mirror_material(scratch: Scratch) -> bpy.types.Material:
    material = scratch.material()
    glossy = add_node(
        material.node_tree, "BsdfAnisotropic", {"Color": (1, 1, 1, 1), "Roughness": 0}
    )
    set_surface(material.node_tree, glossy.outputs[0])
    return material
