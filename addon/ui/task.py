"""The base of operators that take a while."""

import time
from collections.abc import Callable
from typing import Any

import bpy

from ..core.errors import PreviewError
from ..core.steps import Steps, finish
from ..session import session
from . import status, viewports
from .handlers import follow_viewports

_SLICE = 0.1


class Task(bpy.types.Operator):
    """From a script it returns when done. From the interface it shows progress, and Esc cancels."""

    is_interactive = False
    _timer: Any = None

    def steps(self, context: Any) -> Steps[None]:
        raise NotImplementedError

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.is_interactive = True
        return self.execute(context)

    def execute(self, context: Any) -> set[Any]:
        # The context given here is not valid in later events; this one always is.
        self._steps = self.steps(bpy.context)
        if bpy.app.background or not self.is_interactive:
            return self._attempt(context, lambda: finish(self._steps))
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        context.window_manager.modal_handler_add(self)
        context.window_manager.progress_begin(0, 100)
        self._show_progress(context, 0)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        result = {"RUNNING_MODAL"}
        if event.type == "ESC":
            self.report({"INFO"}, f"{self.bl_label}: cancelled")
            result = {"CANCELLED"}
        elif event.type == "TIMER":
            try:
                result = self._attempt(context, lambda: self._advance(context))
            except Exception:
                self.cancel(context)
                raise
        if result != {"RUNNING_MODAL"}:
            self.cancel(context)
        return result

    def cancel(self, context: Any) -> None:
        if self._timer is None:
            return  # only a file browser or a dialog was dismissed
        self._steps.close()
        context.window_manager.event_timer_remove(self._timer)
        context.window_manager.progress_end()
        if context.workspace:
            context.workspace.status_text_set(None)
        _settle(context)

    def _show_progress(self, context: Any, progress: float) -> None:
        context.window_manager.progress_update(100 * progress)
        context.workspace.status_text_set(f"{self.bl_label}: {progress:.0%}. Esc cancels")

    def _advance(self, context: Any) -> bool:
        """True while there is more to do."""
        deadline = time.monotonic() + _SLICE
        for progress in self._steps:
            if time.monotonic() > deadline:
                self._show_progress(context, progress)
                return True
        return False

    def _attempt(self, context: Any, work: Callable[[], bool | None]) -> set[Any]:
        try:
            if work():
                return {"RUNNING_MODAL"}
            result = {"FINISHED"}
        except PreviewError as error:
            self.report({"ERROR"}, str(error))
            result = {"CANCELLED"}
        _settle(context)
        return result


def _settle(context: Any) -> None:
    """Keep what the panel needs, and let go of the scene unless a viewport shows it."""
    if stage := session().known_stage(context.scene, context.view_layer):
        status.results.problems = stage.reader.problems
    follow_viewports()
    viewports.redraw()
