"""Installs the draw handlers while any viewport previews, and none otherwise."""

from collections.abc import Callable

import bpy
from bpy.app.handlers import persistent

from ..core.errors import explain
from ..core.state import State
from ..session.app_handlers import set_handlers
from ..session.session import session
from . import status, upkeep, viewports
from .comparison import begin_comparison, end_comparison
from .drawing import draw_for_engine, draw_overlay
from .even_light import even_light_cure
from .labels import draw_labels
from .viewports import ViewMode, Viewport

_DRAWERS = {"PRE_VIEW": draw_for_engine, "POST_VIEW": draw_overlay, "POST_PIXEL": draw_labels}


class _Drawing(State):
    def __init__(self) -> None:
        self.handles: list[object] = []  # of the installed draw handlers
        self.before_load: dict[int, Viewport] = {}  # by the viewport's place on the screen

    def close(self) -> None:
        if viewports.active():
            _pause_comparisons()
        viewports.active().clear()
        follow_viewports()


def set_enabled(space: bpy.types.Space | None, is_on: bool) -> None:
    if not isinstance(space, bpy.types.SpaceView3D):
        return
    if is_on:
        viewports.active().setdefault(space.as_pointer(), Viewport()).has_overlay = True
    elif viewport := viewports.find(space):
        end_comparison(viewport, space)
        viewport.mode, viewport.is_on_to_compare = ViewMode.OCCT, False
        viewport.has_overlay = False  # it goes at its next redraw, unless the engine needs it
        if not any(scene.render.engine == viewports.ENGINE for scene in bpy.data.scenes):
            del viewports.active()[space.as_pointer()]
    follow_viewports()
    viewports.redraw()


def set_mode(space: bpy.types.Space | None, mode: ViewMode) -> None:
    """Show this mode, and switch the preview on for it. All but OCCT compare with EEVEE."""
    was_on = getattr(viewports.find(space), "has_overlay", False)
    set_enabled(space, True)
    if isinstance(space, bpy.types.SpaceView3D):
        viewport = viewports.find(space)
        viewport.mode = mode
        if mode == ViewMode.OCCT:
            viewport.is_on_to_compare = False
            end_comparison(viewport, space)
        else:
            viewport.is_on_to_compare |= not was_on
            begin_comparison(viewport, space, bpy.context.scene)


def leave_comparison(space: bpy.types.Space) -> None:
    """Put the viewport back as it was, the preview's switch included."""
    if viewports.find(space).is_on_to_compare:
        set_enabled(space, False)
    else:
        set_mode(space, ViewMode.OCCT)


def follow_viewports() -> None:
    """Forget closed viewports, and have our handlers installed exactly while any previews."""
    if viewports.active():
        for address in viewports.closed():
            del viewports.active()[address]
    space, handles = bpy.types.SpaceView3D, _Drawing.current().handles
    if viewports.active() and not handles:
        for moment, draw in _DRAWERS.items():
            handles.append(space.draw_handler_add(guarded, (draw,), "WINDOW", moment))
    elif not viewports.active():
        while handles:
            space.draw_handler_remove(handles.pop(), "WINDOW")
        # Scripts without a window call operators in a row, and gain from the caches.
        if not bpy.app.background:
            session().forget_scenes()
    set_handlers(_FILE_HANDLERS, bool(viewports.active()))


def guarded(draw: Callable[[bpy.types.Context, Viewport], object]) -> None:
    """Call `draw` if this viewport previews. An error becomes its message, and is not raised."""
    context = bpy.context
    viewport = viewports.find(context.space_data)
    if viewport and not (viewport.has_overlay or viewports.uses_engine(context)):
        del viewports.active()[context.space_data.as_pointer()]
        viewport = None
    if viewport is None:
        # A new viewport may get the address of a closed one, and must not inherit its preview.
        is_due = viewports.closed() or not viewports.active()
        if is_due and not bpy.app.timers.is_registered(follow_viewports):
            bpy.app.timers.register(follow_viewports)  # a draw handler cannot remove itself
        return
    try:
        if draw is draw_for_engine:
            viewport.last_error, viewport.error = viewport.error, ""
        draw(context, viewport)
        if draw is draw_labels:
            _follow_messages(context, viewport)
    except Exception as error:
        viewport.error = explain(error, viewport.error or viewport.last_error)


def _follow_messages(context: bpy.types.Context, viewport: Viewport) -> None:
    """Have the sidebar redrawn if this picture has changed what it should say."""
    cache = viewport.regions.get(context.region.as_pointer())
    if cache and cache.keeps_last_label:
        return
    shown = status.messages(context), even_light_cure(context, viewport)
    if shown != (viewport.messages, viewport.even_light_cure):
        viewport.messages, viewport.even_light_cure = shown
        upkeep.redraw_sidebar_soon()


@persistent
def _pause_comparisons(*_: object) -> None:
    """Give viewports their own shading back, so that it is what a saved file holds."""
    for space in viewports.all_spaces():
        if viewport := viewports.find(space):
            end_comparison(viewport, space)


@persistent
def _resume_comparisons(*_: object) -> None:
    for space in viewports.all_spaces():
        if (viewport := viewports.find(space)) and viewport.mode != ViewMode.OCCT:
            begin_comparison(viewport, space, bpy.context.scene)


@persistent
def _remember_places(*_: object) -> None:
    _pause_comparisons()
    before_load = _Drawing.current().before_load = {}
    for place, (_window, area) in enumerate(viewports.on_screen()):
        if (viewport := viewports.find(area.spaces.active)) and viewport.has_overlay:
            before_load[place] = Viewport(
                viewport.mode, viewport.wipe, is_on_to_compare=viewport.is_on_to_compare
            )


@persistent
def _restore_places(*_: object) -> None:
    """Switch the preview on in the new file's viewports that stand where the old ones did."""
    spaces = [area.spaces.active for _window, area in viewports.on_screen()]
    viewports.active().clear()
    before_load = _Drawing.current().before_load
    if spaces:
        for place, viewport in before_load.items():
            viewports.active()[spaces[min(place, len(spaces) - 1)].as_pointer()] = viewport
    before_load.clear()
    _resume_comparisons()
    follow_viewports()


_FILE_HANDLERS = {
    "load_pre": _remember_places,
    "load_post": _restore_places,
    "load_post_fail": _resume_comparisons,
    "save_pre": _pause_comparisons,
    "save_post": _resume_comparisons,
    "save_post_fail": _resume_comparisons,
}
