"""Hands data-blocks to the worker as the artist sees them now.

Blender writes the blocks, with all that they use, to a file. That file has the current value of
every keyed or driven property, unkeyed edits included, so the worker drops all keys and drivers
before anything is evaluated. What a file does not hold travels beside it.
"""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
from bpy.app.handlers import persistent
from bpy.types import ID, Image, Material, Object, World
from mathutils import Matrix

from ..core.errors import PreviewError
from ..core.held_files import keep_open
from ..core.message import Message
from ..making.image_files import check_room
from ..scene.animation import animated_values
from ..scene.blocks import BlocksByUid, uid_of
from ..scene.nodes import all_trees
from .calls import private_folder, writing_temporary_files
from .custom_groups import CustomGroups, find_custom_groups, register_custom_groups
from .linked_blocks import BlockName, block_name, link_roots, look_digest
from .simulations import has_simulated_pose, stop_simulations
from .unsaved_images import UnsavedImage, is_unsaved, restore_image, save_image

# The blocks that decide how a thing looks, and what to call them. Shapes are checked apart.
_SHADING = {
    "MATERIAL": "The material '{name}'",
    "WORLD": "The world '{name}'",
    "NODETREE": "The node group '{name}'",
    "IMAGE": "The image '{name}'",
    "LIGHT": "The light '{name}'",
    "SCENE": "The scene '{name}'",
}


@dataclass(frozen=True)
class DataCopy:
    """A file of data-blocks, and what it lacks. Each dictionary goes by the artist's uids."""

    path: Path
    names: dict[int, BlockName]
    values: dict[int, dict[str, object]]  # by data path; those that the file has wrong
    poses: dict[int, np.ndarray]  # world matrices that the worker could not work out
    images: dict[int, UnsavedImage]
    roots: frozenset[int]
    needed: dict[int, str]  # the blocks that must arrive; a linked one with its `look_digest`
    custom_groups: CustomGroups


@contextmanager
def copy_data(roots: Collection[ID], used: Collection[ID]) -> Iterator[DataCopy]:
    """Copy `roots`. `used` lists the blocks behind them whose present state matters.

    A block may be an evaluated one, from a render's depsgraph. The copy then has its values.
    There must be at least one root: Blender 4.2 crashes on writing none.
    """
    blocks = {uid_of(block): block for block in (*roots, *used) if not block.is_embedded_data}
    is_whole_scene = any(isinstance(root, bpy.types.Scene) for root in roots)
    with private_folder() as folder, ExitStack() as open_files:
        with writing_temporary_files():
            path = _write_blend(folder, {root.original for root in roots})
            open_files.enter_context(keep_open(path))
            check_room(folder / "room")
            images = {
                uid: save_image(block, folder / str(uid), open_files)
                for uid, block in blocks.items()
                if isinstance(block, Image) and is_unsaved(block)
            }
        values = {
            uid: animated_values(block)
            for uid, block in blocks.items()
            if block.is_evaluated or block.library or block.override_library
        }
        poses = {
            uid: np.array(block.matrix_world)
            for uid, block in blocks.items()
            if isinstance(block, Object) and (has_simulated_pose(block) or not is_whole_scene)
        }
        names = {uid: block_name(block.original) for uid, block in blocks.items()}
        needed = {
            uid: look_digest(block.original) if block.library and not values[uid] else ""
            for uid, block in blocks.items()
            if block.id_type in _SHADING and not block.original.is_missing
        }
        root_uids, custom_groups = (
            frozenset(map(uid_of, roots)),
            find_custom_groups(blocks.values()),
        )
        yield DataCopy(path, names, values, poses, images, root_uids, needed, custom_groups)


def _write_blend(folder: Path, roots: set[ID]) -> Path:
    path, draft = folder / "copy.blend", folder / "copy.blend@"
    try:
        bpy.data.libraries.write(str(path), roots, path_remap="ABSOLUTE", fake_user=True)
    except (OSError, RuntimeError) as error:
        # Blender deletes a draft that is not whole. One that stays was held, and so not renamed.
        if not draft.exists():
            raise OSError(str(error).strip()) from error
        return draft
    return path


def used_by_nodes(owners: Collection[Material | World]) -> list[ID]:
    """The node groups, images and objects that these materials or worlds read."""
    trees = set().union(*(all_trees(owner.node_tree) for owner in owners))
    nodes = (node for tree in trees for node in tree.nodes)
    read = (getattr(node, name, None) for node in nodes for name in ("image", "object"))
    return [*trees, *filter(None, read)]


def open_copy(copy: DataCopy, packs_images: bool = True) -> BlocksByUid:
    """In the worker: open the copy, and give its blocks by the artist's uids.

    Cycles sees painted pixels only in packed images. The exporter needs them left unpacked.
    """
    register_custom_groups(copy.custom_groups)
    bpy.app.handlers.version_update.append(_stop_time)
    try:
        bpy.ops.wm.open_mainfile(filepath=str(copy.path), load_ui=False, use_scripts=False)
    except RuntimeError as error:
        if Path(bpy.data.filepath) != copy.path:  # if it did open, data was merely missing
            raise PreviewError(
                "Blender cannot read its copy: {reason}", reason=str(error).strip()
            ) from error
    finally:
        bpy.app.handlers.version_update.remove(_stop_time)
    blocks = _find_blocks(copy)
    if absent := copy.roots - blocks.keys():
        link_roots(copy.names[uid] for uid in absent)
        _stop_time()
        blocks = _find_blocks(copy)
    _check_arrival(copy, blocks)
    for uid, block in blocks.items():
        for path, value in copy.values.get(uid, {}).items():
            _set_value(block, path, value)
        if uid in copy.poses:
            block.parent = None
            block.constraints.clear()
            block.matrix_world = Matrix(copy.poses[uid].tolist())
        if uid in copy.images:
            restore_image(block, copy.images[uid], packs_images)
    return blocks


def _find_blocks(copy: DataCopy) -> BlocksByUid:
    by_name = {block_name(block): block for block in bpy.data.user_map()}
    return {uid: by_name[name] for uid, name in copy.names.items() if name in by_name}


def _check_arrival(copy: DataCopy, blocks: dict[int, ID]) -> None:
    """Raise for a block that is not here as the artist sees it. A default would pass unnoticed."""
    for uid, expected in copy.needed.items():
        kind, name, library = copy.names[uid]
        what, block = Message(_SHADING[kind], name=name), blocks.get(uid)
        if (block is None or block.is_missing) and not library:
            raise PreviewError(
                "{what} did not reach the background Blender. Save and reopen the file.", what=what
            )
        if block is None or block.is_missing:
            raise PreviewError(
                "{what} cannot be read from its library '{library}' any more. Relocate or reload "
                "that in the Outliner's Blender File view.",
                what=what,
                library=library,
            )
        if expected and look_digest(block) != expected:
            raise PreviewError(
                "{what} is no longer as its library '{library}' has it. Reload that in the "
                "Outliner's Blender File view.",
                what=what,
                library=library,
            )


@persistent
def _stop_time(*_: object) -> None:
    """Drop all keys, drivers and simulations from a file that was read but not yet evaluated."""
    for block in bpy.data.user_map():
        for owner in (block, getattr(block, "node_tree", None)):
            if getattr(owner, "animation_data", None):
                owner.animation_data_clear()
    stop_simulations()


def _set_value(block: ID, path: str, value: object) -> None:
    # A path that cannot be set leaves a difference, which the check of the geometry reports.
    with suppress(ValueError, TypeError, AttributeError):
        if path.endswith('"]'):  # a custom property
            owner, _, name = path[:-2].rpartition('["')
            holder = block.path_resolve(owner) if owner else block
            holder[bpy.utils.unescape_identifier(name)] = value
            block.update_tag()
        else:
            owner, _, name = path.rpartition(".")
            setattr(block.path_resolve(owner) if owner else block, name, value)
