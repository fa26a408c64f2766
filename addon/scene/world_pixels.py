"""Fetches the light of a world: as a panorama where it is one, else through Cycles."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from mathutils import Matrix

from ..compat.stub_types import add_node
from ..core.color import srgb_to_linear
from ..core.cubemap import FACE_AXES
from ..core.errors import PreviewError
from ..core.panorama import Panorama, box_reduce, repair_radiance
from ..core.steps import Steps
from .color_management import to_rec709
from .images import Stamp, file_path, file_stamp, float_pixels, opened
from .nodes import all_trees, uses_nodes
from .scratch import NAME, Scratch, find_by_uid
from .world import WorldSource

_ROWS_PER_STEP = 256
_first_stamps: dict[tuple[int, object], Stamp] = {}  # by image and path


@contextmanager
def _current_image(source: WorldSource) -> Iterator[bpy.types.Image | None]:
    """Blender's own copy saves loading it twice, but is stale once the file has changed."""
    image = find_by_uid(bpy.data.images, next(iter(source.image_uids), 0))
    path = source.path
    if image and image.source == "FILE" and not (image.is_dirty or image.packed_file):
        stamp = file_stamp(file_path(image))
        if _first_stamps.setdefault((image.session_uid, stamp[0]), stamp) != stamp:
            path = file_path(image)
    if not path:
        yield image
        return
    with opened(path, like=image) as fresh:
        yield fresh


def read_panorama(source: WorldSource, width_limit: int) -> Steps[tuple[Panorama, int]]:
    """The panorama, reduced to `width_limit`, and the number of its broken pixels."""
    with _current_image(source) as image:
        name, pixels = source.path or getattr(image, "name", ""), float_pixels(image)
        is_encoded = image and not (image.is_float or image.colorspace_settings.is_data)
        has_alpha = is_encoded and image.depth == 32 and image.alpha_mode == "STRAIGHT"
    if pixels is None:
        raise PreviewError(f"The HDRI '{name}' cannot be read. Relink or replace it, then Rebake.")

    height, width = pixels.shape[:2]
    factor = max(1, min(-(-width // width_limit), height))
    # Strip by strip, so that no step copies a huge image or takes long.
    rows = height // factor
    reduced = pixels if factor == 1 else np.empty((rows, width // factor, 4), np.float32)
    step, broken = max(1, _ROWS_PER_STEP // factor**2), 0
    for start in range(0, rows, step):
        strip = pixels[start * factor : min(start + step, rows) * factor]
        broken += repair_radiance(strip)
        alpha = strip[..., 3:] if has_alpha else 1  # EEVEE premultiplies
        strip = srgb_to_linear(strip) * alpha if is_encoded else to_rec709(strip)
        reduced[start : start + step] = box_reduce(strip, factor)
        yield start / rows
    return Panorama(reduced, np.reshape(source.mapping, (4, 4)), source.tint), broken


def render_cube(source: WorldSource, size: int) -> Steps[tuple[np.ndarray, int]]:
    """The world's cubemap, and the number of its broken texels."""
    cube = np.empty((6, size, size, 4), np.float32)
    for face in range(6):
        world = find_by_uid(bpy.data.worlds, source.uid)
        if world is None:
            raise PreviewError("The world was removed during the bake. Rebake.")
        cube[face] = _render_face(world, FACE_AXES[face], size)
        yield (face + 1) / 6
    return cube, repair_radiance(cube)


def _render_face(world: bpy.types.World, axes: np.ndarray, size: int) -> np.ndarray:
    """Seen in a mirror, since many worlds show the camera something else than they light with."""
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
    feeds = active.inputs["Surface"].links if active else ()
    source = next((feed.from_socket for feed in feeds if not feed.is_muted), None)
    for output in [node for node in tree.nodes if node.type == "OUTPUT_WORLD"]:
        tree.nodes.remove(output)
    surface = add_node(tree, "OutputWorld", is_active_output=True).inputs["Surface"]
    if source:
        tree.links.new(source, surface)
    # Cycles would show an empty slot as magenta.
    black = scratch.own(bpy.data.images.new(NAME, 1, 1))
    for node in (node for each in all_trees(tree) for node in each.nodes):
        if getattr(node, "image", black) is None:
            scratch.override(node, image=black)
    return world


def _mirror_material(scratch: Scratch) -> bpy.types.Material:
    material = scratch.material()
    glossy = add_node(material.node_tree, "BsdfAnisotropic")
    glossy.inputs["Color"].default_value = (1, 1, 1, 1)
    glossy.inputs["Roughness"].default_value = 0
    output = material.node_tree.get_output_node("ALL")
    material.node_tree.links.new(glossy.outputs[0], output.inputs["Surface"])
    return material
