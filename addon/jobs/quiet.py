"""Tells whether a result can be applied now, without disturbing what the artist is doing."""

from collections.abc import Iterator

import bpy
from bpy.types import Context, Operator, Window

from ..compat.stub_types import is_rendering
from ..core.message import Message
from ..scene.blocks import find_by_uid
from .job import Job


def main_windows() -> list[Window]:
    """The windows that can show a scene, unlike the preferences, a file browser or a render's."""
    windows = bpy.context.window_manager.windows
    return [window for window in windows if not window.screen.is_temporary]


def _modal_operators() -> Iterator[Operator]:
    """The running modal operators, but for a render's: that lasts until the pointer moves."""
    for window in bpy.context.window_manager.windows:
        running = filter(None, window.modal_operators)
        yield from (operator for operator in running if operator.bl_idname != "RENDER_OT_render")


def running_tool() -> str:
    """The name of one of Blender's own tools that is under way, or "".

    Such a tool holds on to the mode's data, so a change of mode under it crashes Blender.
    """
    for operator in _modal_operators():
        if Operator.bl_rna_get_subclass_py(operator.bl_idname) is None:  # it is no add-on's
            return operator.name
    return ""


def why_unsafe() -> str:
    """Why no result may be applied now, even if the artist asks for it; or ""."""
    if is_rendering() or is_rendering("OBJECT_BAKE"):
        return "A render is running"
    return Message("{tool} is running", tool=tool) if (tool := running_tool()) else ""


def why_not_quiet(job: Job, is_undoable: bool) -> str:
    """Why the job's result should not be applied unasked; or "". Call it with a window."""
    if reason := why_unsafe():
        return reason
    # An add-on's tool cannot be told from a helper that runs for ever, such as a key display.
    if operator := next(_modal_operators(), None):
        return Message("{name} is running", name=operator.name)
    if not is_undoable:
        return ""
    windows = main_windows()
    if any(window.screen.is_animation_playing for window in windows):
        return "The animation is playing"
    # In other modes an undo step records only that mode's data, and not the result.
    layers = [window.view_layer for window in windows]
    if find_by_uid(bpy.data.scenes, job.scene_uid):
        layers.append(job.place(bpy.context)[1])
    if any(layer.objects.active and layer.objects.active.mode != "OBJECT" for layer in layers):
        return "It needs Object Mode"
    if bpy.ops.ed.redo.poll():  # type: ignore[call-arg]
        return "It would end your chance to redo"
    return "A value is under the pointer" if _is_on_a_value(bpy.context, windows) else ""


def _is_on_a_value(context: Context, windows: list[Window]) -> bool:
    """True while a property's button is active, which is all that Python can see of a drag on it.

    An undo step in the middle of that drag would keep the half-set value.
    """
    for window in windows:
        for area in window.screen.areas:
            for region in area.regions:
                with context.temp_override(window=window, area=area, region=region):
                    if context.property:
                        return True
    return False
