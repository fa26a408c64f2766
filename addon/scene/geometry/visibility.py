"""Which objects the preview shows."""

from contextlib import nullcontext

import bpy
import numpy as np
from bpy.types import Depsgraph, Object, SpaceView3D, ViewLayer

from .meshes import read_array

_FILTERED_TYPES = ("mesh", "curve", "surf", "meta", "font", "light", "empty")


def filters_of(space: SpaceView3D) -> tuple[bool, ...]:
    """A value for each way in which one viewport can hide what the others show."""
    types = (not getattr(space, f"show_object_viewport_{kind}") for kind in _FILTERED_TYPES)
    return space.local_view is not None, space.use_local_collections, *types


def visible_objects(view_layer: ViewLayer) -> dict[int, Object]:
    """The visible objects by uid, whatever the viewport in the context hides of them."""
    context = bpy.context
    space, window = context.space_data, context.window
    is_filtered = isinstance(space, SpaceView3D) and any(filters_of(space))
    with context.temp_override(area=None, region=None) if is_filtered else nullcontext():
        # The context lists them three times as fast, but only for its window's view layer.
        if window and window.view_layer == view_layer == context.view_layer:
            return {member.session_uid: member for member in context.visible_objects}
        # Until the view layer is updated, Blender lists a deleted object as None.
        members = filter(None, view_layer.objects.values())
        return {o.session_uid: o for o in members if o.visible_get(view_layer=view_layer)}


def visibility_switches(depsgraph: Depsgraph) -> object:
    """Changes with any switch that may show or hide an instance.

    An object that is hidden already can still be instanced, and Blender reports nothing of it.
    Keys on its visibility alone decide whether Blender evaluates it, hence the list of blocks.
    """
    layers = [depsgraph.view_layer.layer_collection]
    for layer in layers:
        layers += layer.children
    blocks = bpy.data.objects, bpy.data.collections
    names = "hide_viewport", "hide_render"
    return (
        [(layer.exclude, layer.hide_viewport) for layer in layers],
        [read_array(block, name, bool).tobytes() for block in blocks for name in names],
        np.sort(read_array(depsgraph.ids, "session_uid", np.intc)).tobytes(),
    )


def is_for_render(depsgraph: Depsgraph) -> bool:
    """True for a render's depsgraph. That has a frame of its own, unlike the original blocks."""
    return depsgraph.mode == "RENDER"


def visible_in(depsgraph: Depsgraph) -> dict[int, Object]:
    """The originals of the objects that may be drawn, by uid."""
    if not is_for_render(depsgraph):
        return visible_objects(depsgraph.view_layer)
    objects = (block for block in depsgraph.ids if isinstance(block, Object))
    return {o.original.session_uid: o.original for o in objects if not o.hide_render}


def is_outlined(original: Object) -> bool:
    return original.display_type in ("WIRE", "BOUNDS") and original.type != "LIGHT"


def is_helper(original: Object) -> bool:
    """A boolean cutter or the like: an outline in the viewport, and absent from renders."""
    if not is_outlined(original):
        return False
    return original.hide_render or _only_in_unrendered_collections(original)


def _only_in_unrendered_collections(original: Object) -> bool:
    unrendered = [collection for collection in bpy.data.collections if collection.hide_render]
    unrendered += [child for collection in unrendered for child in collection.children_recursive]
    return bool(unrendered) and set(original.users_collection) <= set(unrendered)


def shown_objects(view_layer: ViewLayer) -> dict[int, Object]:
    return {uid: o for uid, o in visible_objects(view_layer).items() if not is_helper(o)}
