"""Installs the draw handlers while any viewport previews, and none otherwise."""

from collections.abc import Callable

import bpy
from bpy.app.handlers import persistent

from ..core.errors import explain
from ..scene.plain_view import plain_view
from ..session.app_handlers import set_handlers
from ..session.session import session
from . import jobs, status, viewports
from .drawing import draw_preview
from .labels import draw_labels

_draw_handles: list[object] = []
_before_load: dict[int, viewports.Viewport] = {}  # by the viewport's place on the screen


def set_enabled(space: bpy.types.Space | None, is_on: bool) -> None:
    if space is None or space.type != "VIEW_3D":
        return
    if is_on:
        plain_view()  # the panel needs it, and may not work it out
        viewports.active.setdefault(space.as_pointer(), viewports.Viewport())
    else:
        viewports.active.pop(space.as_pointer(), None)
    follow_viewports()
    viewports.redraw()


def follow_viewports() -> None:
    if viewports.active:
        viewports.forget_closed()
    space = bpy.types.SpaceView3D
    if viewports.active and not _draw_handles:
        for draw, stage in ((draw_preview, "POST_VIEW"), (draw_labels, "POST_PIXEL")):
            _draw_handles.append(space.draw_handler_add(_guarded, (draw,), "WINDOW", stage))
    elif not viewports.active:
        while _draw_handles:
            space.draw_handler_remove(_draw_handles.pop(), "WINDOW")
        # Scripts without a window call operators in a row, and gain from the caches.
        if not bpy.app.background:
            session().forget_scenes()
    set_handlers(
        {"load_pre": _remember_places, "load_post": _restore_places}, bool(viewports.active)
    )


def _guarded(draw: Callable[[bpy.types.Context, viewports.Viewport], None]) -> None:
    context = bpy.context
    viewport = viewports.find(context.space_data)
    if viewport is None:
        # A new viewport may get the address of a closed one, and must not inherit its preview.
        viewports.forget_closed()
        if not viewports.active:
            bpy.app.timers.register(follow_viewports)  # a draw handler cannot remove itself
        return
    try:
        draw(context, viewport)
        if draw is draw_preview:
            viewport.error = ""
        elif (messages := status.messages(context)) != viewport.messages:
            viewport.messages, jobs.state.sidebar_is_stale = messages, True
            jobs.wake()
    except Exception as error:
        viewport.error = explain(error, viewport.error)


@persistent
def _remember_places(*_: object) -> None:
    _before_load.clear()
    for place, (_window, area) in enumerate(viewports.on_screen()):
        if viewport := viewports.find(area.spaces.active):
            _before_load[place] = viewports.Viewport(viewport.mode, viewport.wipe)


@persistent
def _restore_places(*_: object) -> None:
    """A file brings its own viewports. The preview stays on, in the nearest counterparts."""
    spaces = [area.spaces.active for _window, area in viewports.on_screen()]
    viewports.active.clear()
    for place, viewport in _before_load.items() if spaces else ():
        viewports.active[spaces[min(place, len(spaces) - 1)].as_pointer()] = viewport
    _before_load.clear()
    follow_viewports()
