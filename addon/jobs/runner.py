"""Advances the jobs from a timer, and has an operator apply each result at a quiet moment.

Nothing here is modal: Blender puts autosave off for as long as any modal operator runs.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import bpy
from bpy.types import Context, Operator

from ..core.errors import explain
from ..core.log import log
from ..core.state import FileState
from ..core.steps import POLL_SECONDS
from ..render.device import has_context
from .job import Job, Outcome, Pending
from .quiet import main_windows, why_not_quiet
from .redraw import redraw_jobs

BAKE = "occt_preview.bake"  # the one kind of job that runs beside the others
_SLICE_SECONDS = 0.04
_IDLE_SECONDS = 0.05
_REDRAW_SECONDS = 0.2  # the least time between two redraws of progress
_NOTICE_SECONDS = 10  # for which the status bar tells of a job that has ended well


class Runner(FileState):
    def __init__(self) -> None:
        self.jobs: list[Job] = []  # those that run or wait to be applied, oldest first
        self.outcomes: dict[str, Outcome] = {}  # the last of each kind
        self.notice: Job | None = None  # an ended job, while the status bar tells of it
        self._shown: object = None
        self._shown_at = 0.0

    def find(self, kind: str) -> Job | None:
        return next((job for job in self.jobs if job.kind == kind), None)

    def main_job(self) -> Job | None:
        """The job for which the other buttons have to wait."""
        return next((job for job in self.jobs if job.kind != BAKE), None)

    def add(self, job: Job) -> None:
        """Take a job on. From the next timer tick on it advances by itself, unless it has ended."""
        log.info("%s: started", job.label)
        self.jobs.append(job)
        if job.kind != BAKE:
            self.notice = None
        if not (bpy.app.background or bpy.app.timers.is_registered(_tick)):
            bpy.app.timers.register(_tick, persistent=True)
        redraw_jobs()

    def step(self, job: Job) -> None:
        """Take one step. After the last, the job has ended or its result is pending."""
        with self._ending_on_error(job):
            try:
                progress = job.progress.then(next(job.steps))
            except StopIteration as done:
                if isinstance(done.value, Pending):
                    job.pending = done.value
                else:
                    self._end(job, done.value)
                return
            if progress.stage != job.progress.stage:
                log.info("%s: %s", job.label, progress.stage)
            job.progress = progress

    def complete(self, job: Job) -> None:
        """Take the job to its end at once, as a script expects."""
        try:
            while job in self.jobs and job.pending is None:
                if job.progress.is_waiting:
                    time.sleep(POLL_SECONDS)
                self.step(job)
            if job.pending:
                self.call_operator(job)
        finally:
            self.cancel(job)  # if it is still there, Ctrl C has interrupted it

    def call_operator(self, job: Job) -> None:
        """Call the operator that applies the job's result. That calls `apply`."""
        with self._ending_on_error(job):
            getattr(bpy.ops.occt_preview, job.pending.operator)("EXEC_DEFAULT", True)  # type: ignore[attr-defined]

    def waiting_for(self, operator: str) -> Job | None:
        """The newest job whose result is for this operator. A script's comes after the artist's."""
        ready = (job for job in reversed(self.jobs) if job.pending)
        return next((job for job in ready if job.pending.operator == operator), None)

    def apply(self, job: Job, context: Context) -> None:
        """Put the pending result into the scene that it was made for. For operators only."""
        with self._ending_on_error(job):
            scene, view_layer = job.place(context)
            with context.temp_override(scene=scene, view_layer=view_layer):
                outcome = job.pending.apply(bpy.context)
            self._end(job, outcome)

    def cancel(self, job: Job) -> None:
        """Stop the job, or discard its result. The outcome of the one before stays."""
        self._end(job, None)

    def dismiss_notice(self) -> None:
        self.notice = None
        redraw_jobs()

    def close(self) -> None:
        for job in list(self.jobs):
            self.cancel(job)
        for timer in (_tick, _expire_notice):
            if bpy.app.timers.is_registered(timer):
                bpy.app.timers.unregister(timer)

    def tick(self) -> float | None:
        """Give each job a slice of time. Gives the pause before the next, as a timer does."""
        # Just after a window closes there is no GPU context until the next redraw.
        for job in list(self.jobs) if has_context() else []:
            deadline = time.monotonic() + _SLICE_SECONDS
            while job in self.jobs and job.pending is None and time.monotonic() < deadline:
                self.step(job)
                if job.progress.is_waiting:
                    break
            if job in self.jobs and job.pending:
                self._apply_if_quiet(job)
        self._show_progress()
        if not self.jobs:
            return None
        has_work = any(not (job.pending or job.progress.is_waiting) for job in self.jobs)
        return 0.0 if has_work and has_context() else _IDLE_SECONDS

    def _apply_if_quiet(self, job: Job) -> None:
        windows = main_windows()
        window = next((w for w in windows if w.scene.session_uid == job.scene_uid), windows[0])
        operator = Operator.bl_rna_get_subclass_py(f"OCCT_PREVIEW_OT_{job.pending.operator}")
        with self._ending_on_error(job), bpy.context.temp_override(window=window):
            job.delay = why_not_quiet(job, "UNDO" in operator.bl_options)
            if not job.delay:
                self.call_operator(job)

    def _show_progress(self) -> None:
        shown = [(round(job.progress.share, 2), job.progress.stage, job.delay) for job in self.jobs]
        if shown != self._shown and time.monotonic() > self._shown_at + _REDRAW_SECONDS:
            self._shown, self._shown_at = shown, time.monotonic()
            redraw_jobs()

    @contextmanager
    def _ending_on_error(self, job: Job) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            job.error = error
            self._end(job, Outcome("Failed", explain(error), has_failed=True))

    def _end(self, job: Job, outcome: Outcome | None) -> None:
        if job not in self.jobs:
            return
        self.jobs.remove(job)
        job.steps.close()
        job.outcome, job.pending = outcome, None
        lines = [outcome.summary or outcome.title, *outcome.warnings] if outcome else ["cancelled"]
        seconds = time.monotonic() - job.started_at
        log.info("%s, after %.1f s: %s", job.label, seconds, "\n".join(lines))
        if outcome:
            self.outcomes[job.kind] = outcome
            self._give_notice(job)
        job.on_end(job)
        redraw_jobs()

    def _give_notice(self, job: Job) -> None:
        """Tell of the job in the status bar: briefly, unless it has something to be read."""
        needs_reading = job.outcome.has_failed or bool(job.outcome.warnings)
        if bpy.app.background or (job.kind == BAKE and not job.outcome.has_failed):
            return
        self.notice = job
        if bpy.app.timers.is_registered(_expire_notice):
            bpy.app.timers.unregister(_expire_notice)
        if not needs_reading:
            bpy.app.timers.register(_expire_notice, first_interval=_NOTICE_SECONDS)


def runner() -> Runner:
    return Runner.current()


def _tick() -> float | None:
    return runner().tick()


def _expire_notice() -> None:
    runner().dismiss_notice()
