"""Chooses the bake that the viewports need, and runs it as a job."""

import time

from ..core.state import FileState
from ..core.steps import Steps, within
from ..jobs.job import Job, Outcome
from ..jobs.runner import BAKE, runner
from ..session.bake_cache import BakeRequest
from ..session.session import session
from . import viewports

_BAKE_DELAY = 0.15  # seconds; a dragged slider changes the world faster than this


class _Baking(FileState):
    request: BakeRequest | None = None  # of the last bake that was started
    is_asked_for: bool = False  # by the artist, so it goes on whatever the viewports want
    is_stopped: bool = False  # it was cancelled or has failed, and does not start again unasked
    failure: str = ""


def bake_steps(request: BakeRequest, is_forced: bool) -> Steps[Outcome]:
    result = yield from within(session().bake_cache.provide(request, is_forced), 0, 1)
    findings = *request.world.findings, *result.findings
    return Outcome("Baked", warnings=tuple(finding.message for finding in findings))


def start_bake(request: BakeRequest, is_forced: bool) -> Job:
    """Start this bake in the place of the one that runs."""
    _drop_bake()
    state = _Baking.current()
    state.request, state.is_asked_for = request, is_forced
    state.is_stopped, state.failure = False, ""
    job = Job(BAKE, "Bake Environment", bake_steps(request, is_forced), on_end=_after_bake)
    runner().add(job)
    return job


def _after_bake(job: Job) -> None:
    if job.outcome and job.outcome.has_failed:
        _Baking.current().is_stopped, _Baking.current().failure = True, job.outcome.summary
    if job.outcome:
        viewports.redraw()


def cancel_bake() -> None:
    _Baking.current().is_stopped |= runner().find(BAKE) is not None
    _drop_bake()
    viewports.redraw()


def _drop_bake() -> None:
    if job := runner().find(BAKE):
        runner().cancel(job)


def is_stopped(request: BakeRequest | None) -> bool:
    """True if this bake was cancelled or has failed."""
    return _Baking.current().is_stopped and _Baking.current().request == request


def bake_failure(viewport: viewports.Viewport | None) -> str:
    """Why the last bake has failed, unless this viewport has gone on to another world; or ""."""
    return _Baking.current().failure if viewport is None or is_stopped(viewport.request) else ""


def start_wanted_bake() -> bool:
    """Start the bake that a viewport wants. True while any viewport still waits for one."""
    wanting = [
        (viewport, request)
        for _, _, viewport in viewports.previewing()
        if (request := viewport.wanted)
        and request not in session().bake_cache.entries
        and not is_stopped(request)
    ]
    state = _Baking.current()
    if runner().find(BAKE) and (
        state.is_asked_for or any(request == state.request for _, request in wanting)
    ):
        return True
    _drop_bake()
    for viewport, request in wanting:
        is_quick = viewport.bake_result is None or request.world.is_one_color
        if is_quick or time.monotonic() > viewport.wanted_since + _BAKE_DELAY:
            start_bake(request, is_forced=False)
            break
    return bool(wanting)
