"""What the viewports need between redraws: bakes, heat maps and checks on painted images."""

import time

import bpy

from ..core.state import FileState
from ..render.device import has_context
from ..session.session import session
from . import heat_map, viewports
from .baking import start_wanted_bake
from .viewports import ViewMode

_IDLE = 0.05


class _Upkeep(FileState):
    sidebar_is_stale = False

    def close(self) -> None:
        if bpy.app.timers.is_registered(_tick):
            bpy.app.timers.unregister(_tick)


def wake() -> None:
    """Start the timer that does the work. It stops by itself when none is left."""
    _Upkeep.current()  # which stops the timer when the file or the add-on goes
    if not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, persistent=True)


def redraw_sidebar_soon() -> None:
    """Redraw the sidebar from a timer, since Blender ignores that request in a draw handler."""
    _Upkeep.current().sidebar_is_stale = True
    wake()


def _tick() -> float | None:
    # Just after a window closes there is no context until the next redraw.
    if not has_context():
        return _IDLE
    if _Upkeep.current().sidebar_is_stale:
        _Upkeep.current().sidebar_is_stale = False
        viewports.redraw("UI")
    is_waiting = start_wanted_bake()
    is_waiting |= heat_map.refresh_resting()
    for window, area, viewport in viewports.previewing():
        for cache in viewport.regions.values():
            if cache.exact_due is not None:
                is_waiting = True
                if time.monotonic() > cache.exact_due and not window.screen.is_animation_playing:
                    cache.exact_due = None
                    area.tag_redraw()
        layer = session().cached_layer(window.scene, window.view_layer)
        if (
            layer
            and layer.reader.images.suspects_edit
            and viewport.mode != ViewMode.BLENDER
            and viewport.is_drawing
        ):
            is_waiting = True
            if layer.reader.images.has_rested and not viewport.error:
                area.tag_redraw()
    return _IDLE if is_waiting else None
