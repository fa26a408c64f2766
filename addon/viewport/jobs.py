"""Work done between redraws, in slices: baking, heat maps and checks on painted images."""

import time
from dataclasses import dataclass

import bpy

from ..core.errors import explain
from ..core.state import FileState
from ..core.steps import Steps, Waiting
from ..render.device import has_context
from ..session.bake_cache import BakeRequest, BakeResult
from ..session.session import session
from . import heat_map, viewports
from .viewports import ViewMode

_SLICE = 0.04
_IDLE = 0.05
_BAKE_DELAY = 0.15  # a dragged slider changes the world faster than this


@dataclass
class _Job:
    request: BakeRequest
    steps: Steps[BakeResult]
    is_forced: bool
    progress: float = 0.0


class _Jobs(FileState):
    job: _Job | None = None  # the running bake
    stopped: tuple[BakeRequest, str] | None = None  # a bake not to start again unasked, and why
    sidebar_is_stale = False

    def close(self) -> None:
        _drop_job()
        if bpy.app.timers.is_registered(_tick):
            bpy.app.timers.unregister(_tick)


def state() -> _Jobs:
    return _Jobs.current()


def wake() -> None:
    """Start the timer that does the work. It stops by itself when none is left."""
    if not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, persistent=True)


def start_bake(request: BakeRequest, is_forced: bool) -> None:
    _drop_job()
    state().job = _Job(request, session().bake_cache.provide(request, is_forced), is_forced)
    state().stopped = None
    wake()


def cancel_bake(why: str = "") -> None:
    if state().job:
        state().stopped = state().job.request, why
    _drop_job()
    viewports.redraw()


def _drop_job() -> None:
    if state().job:
        state().job.steps.close()
    state().job = None


def is_stopped(request: BakeRequest | None) -> bool:
    """True if this bake was cancelled or has failed."""
    stopped = state().stopped
    return stopped is not None and stopped[0] == request


def _tick() -> float | None:
    # Just after a window closes there is no context until the next redraw.
    if not has_context():
        return _IDLE
    if state().sidebar_is_stale:
        state().sidebar_is_stale = False
        viewports.redraw("UI")
    is_waiting = _choose_job()
    if state().job:
        _advance(state().job)
        if state().job is None or not isinstance(state().job.progress, Waiting):
            return 0.0
        is_waiting = True  # the worker is baking, so the other work goes on meanwhile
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


def _choose_job() -> bool:
    """Start the bake that a viewport wants. True while one is waiting for edits to end."""
    wanting = [
        (viewport, request)
        for _, _, viewport in viewports.previewing()
        if (request := viewport.wanted)
        and request not in session().bake_cache.entries
        and not is_stopped(request)
    ]
    if state().job and (
        state().job.is_forced or any(request == state().job.request for _, request in wanting)
    ):
        return False
    _drop_job()
    for viewport, request in wanting:
        is_quick = viewport.bake_result is None or request.world.kind in ("NONE", "COLOR")
        if is_quick or time.monotonic() > viewport.wanted_since + _BAKE_DELAY:
            start_bake(request, is_forced=False)
            return False
    return bool(wanting)


def _advance(job: _Job) -> None:
    shown, deadline = job.progress, time.monotonic() + _SLICE
    try:
        while time.monotonic() < deadline:
            job.progress = next(job.steps)
            if isinstance(job.progress, Waiting):
                break
    except StopIteration:
        state().job = None
        viewports.redraw()
    except Exception as error:
        cancel_bake(explain(error))
    if int(job.progress * 10) != int(shown * 10):
        viewports.redraw("UI")
