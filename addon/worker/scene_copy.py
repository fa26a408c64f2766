"""Hands the worker the scene that the viewport shows, and checks there that it has arrived."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import bpy
from bpy.types import Context, Object

from ..compat.depsgraph import evaluated_depsgraph
from ..scene.blocks import BlocksByUid, uid_of
from ..scene.geometry.visibility import is_helper, shown_objects
from ..scene.layer_attributes import layer_attributes
from .cycles_device import CyclesDevice, artists_device, offer_device
from .data_copy import DataCopy, copy_data, open_copy
from .geometry_check import Summary, differing, summarize, summarize_render
from .mirroring import fix_context_nodes, render_as_viewport
from .scratch import LAYER_ATTRIBUTES, Scratch
from .simulations import Simulated, read_simulations, restore_simulations

OPENING_STAGE = "Opening a copy of the scene"  # how every job on a scene copy begins


@dataclass(frozen=True)
class SceneCopy:
    """All that the worker needs to show the viewport's scene. Blocks go by the artist's uids."""

    data: DataCopy
    scene: int
    view_layer: str
    shown: frozenset[int]
    in_edit_mode: frozenset[int]
    simulations: dict[int, Simulated]
    geometry: dict[int, Summary]
    layer_attributes: dict[str, object]
    cycles_device: CyclesDevice


@dataclass(frozen=True)
class OpenScene:
    """A scene copy in the worker, where it is the context's scene."""

    blocks: BlocksByUid
    shown: dict[Object, int]  # with the uid of the artist's object that each stands for
    differing: frozenset[int]  # the objects whose geometry is not the preview's


@contextmanager
def copy_scene(context: Context) -> Iterator[SceneCopy]:
    scene, view_layer = context.scene, context.view_layer
    edited = [member for member in view_layer.objects if member.mode == "EDIT"]
    for member in edited:
        member.update_from_editmode()  # as saving does; until then only the editor has the edits
    depsgraph, shown = evaluated_depsgraph(context), shown_objects(view_layer)

    def owner_of(owner: Object, source: Object) -> int | None:
        return owner.session_uid if owner.session_uid in shown and not is_helper(source) else None

    # Blender crashes on copying a view layer that is out of date. Reading one updates it.
    for each_layer in (layer for scene in bpy.data.scenes for layer in scene.view_layers):
        _ = each_layer.objects.active
    used = [*(block.original for block in depsgraph.ids), *shown.values()]
    trees = [block for block in used if isinstance(block, bpy.types.NodeTree)]
    with copy_data([scene], used) as data:
        yield SceneCopy(
            data,
            uid_of(scene),
            view_layer.name,
            frozenset(shown),
            frozenset(map(uid_of, edited)),
            read_simulations(depsgraph),
            summarize(depsgraph, owner_of),
            layer_attributes(trees, (view_layer, scene, scene.world)),
            artists_device(scene),
        )


def open_scene(copy: SceneCopy) -> OpenScene:
    """In the worker: open the copy, make renders of it match the viewport, and check that."""
    blocks, window = open_copy(copy.data), bpy.context.window_manager.windows[0]
    window.scene = scene = blocks[copy.scene]
    window.view_layer = scene.view_layers[copy.view_layer]
    window.view_layer[LAYER_ATTRIBUTES] = copy.layer_attributes
    for uid in copy.in_edit_mode & blocks.keys():
        for modifier in blocks[uid].modifiers:
            modifier.show_viewport &= modifier.show_in_editmode
    fix_context_nodes(scene.camera)
    offer_device(copy.cycles_device)
    simulations = {uid: simulated for uid, simulated in copy.simulations.items() if uid in blocks}
    instances = restore_simulations(simulations, blocks, copy.data.path.parent)
    replaced = {uid for uid, simulated in simulations.items() if simulated.shows_only_instances}
    shown = {blocks[uid]: uid for uid in (copy.shown - replaced) & blocks.keys()}
    shown |= {member: uid for member, uid in instances.items() if uid in copy.shown}
    render_as_viewport(evaluated_depsgraph(bpy.context), shown)
    with Scratch() as scratch:
        checked = scratch.scene()
        for member in shown:
            checked.collection.objects.link(member)
        found = summarize_render(scratch, checked, lambda owner, _: shown.get(owner))
    return OpenScene(blocks, shown, frozenset(differing(copy.geometry, found)))
