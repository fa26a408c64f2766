"""The base of operators that take a while."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import bpy
from bpy.types import Context, Event

from ..audit.latest import latest
from ..compat.stub_types import OperatorResult
from ..core.errors import PreviewError, explain
from ..core.state import FileState
from ..core.steps import POLL_SECONDS, Steps, Waiting, finish
from ..session.modes import object_mode
from ..session.session import session
from ..viewport import status, viewports
from ..viewport.draw_handlers import follow_viewports

_SLICE = 0.04
_SHOWN_WARNINGS = 10


@dataclass(eq=False)
class _Run:
    """A task's work in the interface. It can be ended from outside, whatever its operator does."""

    steps: Steps[None]
    timer: bpy.types.Timer
    operator: str  # as a script calls it
    label: str
    progress: float = 0.0

    def end(self) -> None:
        if self not in running():
            return
        running().remove(self)
        manager = bpy.context.window_manager
        manager.event_timer_remove(self.timer)
        if bpy.context.workspace:
            bpy.context.workspace.status_text_set(None)
        self.steps.close()


class _Runs(FileState):
    def __init__(self) -> None:
        self.running: list[_Run] = []

    def close(self) -> None:
        for run in list(self.running):
            run.end()


def running() -> list[_Run]:
    return _Runs.current().running


class Task(bpy.types.Operator):
    """From a script it returns when done. From the interface it shows progress, and Esc cancels.

    The artist works on meanwhile, and may undo. So `steps` reads the scene before it first yields,
    and keeps no reference to Blender's data after that.
    """

    is_interactive = False
    _run: _Run | None = None

    def steps(self, context: Context) -> Steps[None]:
        raise NotImplementedError

    def _steps_in_a_fit_mode(self) -> Steps[None]:
        """The steps, with Sculpt Mode left for the first of them, which reads the scene."""
        # They get `bpy.context`, since an operator's own is not valid in later events.
        with closing(self.steps(bpy.context)) as steps:
            with latest().unaffected(), object_mode():
                first = next(steps, 1.0)
            yield first
            yield from steps

    def invoke(self, context: Context, event: Event) -> OperatorResult:
        self.is_interactive = True
        return self.execute(context)

    def execute(self, context: Context) -> OperatorResult:
        steps = self._steps_in_a_fit_mode()
        if bpy.app.background or not self.is_interactive:
            return self._attempt(context, lambda: finish(steps))
        if running():
            self.report(
                {"ERROR"}, f"{running()[0].label} is still running. Wait, or press Esc there."
            )
            return {"CANCELLED"}
        manager = context.window_manager
        self._run = _Run(
            steps,
            manager.event_timer_add(POLL_SECONDS, window=context.window),
            type(self).bl_idname,
            self.bl_label,
        )
        running().append(self._run)
        manager.modal_handler_add(self)
        self._show_progress(context, self._run)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> OperatorResult:
        run = self._run
        if run is None or run not in running():
            return {"CANCELLED", "PASS_THROUGH"}
        is_escape = event.type == "ESC" and event.value == "PRESS"
        if not (is_escape or event.type == "TIMER"):
            return {"PASS_THROUGH"}
        try:
            if is_escape:
                self.report({"INFO"}, f"{self.bl_label}: cancelled")
                result: OperatorResult = {"CANCELLED"}
            else:
                result = self._attempt(context, lambda: self._advance(context, run))
        except Exception:
            self.cancel(context)
            raise
        if result == {"RUNNING_MODAL"}:
            return {"PASS_THROUGH"}  # the timer may be another tool's
        self.cancel(context)
        return result

    def cancel(self, context: Context) -> None:
        if self._run:  # there is none if only a file browser or a dialog was dismissed
            self._run.end()
            _settle(context)

    def report_warnings(self, context: Context) -> None:
        for message in status.messages(context)[:_SHOWN_WARNINGS]:
            self.report({"WARNING"}, message)

    def _show_progress(self, context: Context, run: _Run) -> None:
        context.workspace.status_text_set(f"{run.label}: {run.progress:.0%}. Esc cancels")
        viewports.redraw("UI")

    def _advance(self, context: Context, run: _Run) -> bool:
        """True while there is more to do."""
        deadline = time.monotonic() + _SLICE
        shown = round(100 * run.progress)
        for progress in run.steps:
            run.progress = progress
            if isinstance(progress, Waiting) or time.monotonic() > deadline:
                if round(100 * progress) != shown:
                    self._show_progress(context, run)
                return True
        return False

    def _attempt(self, context: Context, work: Callable[[], bool | None]) -> OperatorResult:
        try:
            if work():
                return {"RUNNING_MODAL"}
            result: OperatorResult = {"FINISHED"}
        except (PreviewError, MemoryError, ReferenceError) as error:
            self.report({"ERROR"}, explain(error))
            result = {"CANCELLED"}
        _settle(context)
        return result


def _settle(context: Context) -> None:
    """Keep what the panel needs, and let go of the scene unless a viewport shows it."""
    if layer := session().cached_layer(context.scene, context.view_layer):
        status.results().problems = layer.problems
        status.results().old_adjustments = layer.matched.old
    follow_viewports()
    viewports.redraw()
