"""The base of the operators that start a job."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import bpy
from bpy.types import Context, Event, Operator, OperatorProperties

from ..audit.latest import latest
from ..compat.stub_types import OperatorResult
from ..core.errors import explain, is_expected
from ..core.message import Message
from ..core.steps import Result, Steps
from ..jobs.job import Job, JobSteps, Outcome
from ..jobs.quiet import running_tool
from ..jobs.runner import runner
from ..session.modes import object_mode
from ..session.session import session
from ..viewport import status, viewports
from ..viewport.draw_handlers import follow_viewports


def why_wait() -> str:
    """Why no other job can be started from the interface now, or ""."""
    if (job := runner().main_job()) is None:
        return ""
    if job.pending:
        return Message("The result of {job} is ready. Apply or discard it first", job=job.label)
    return Message("{job} is running. Wait for its end, or cancel it", job=job.label)


class JobOperator(Operator):
    """Starts a job. From a script it also waits until the job is done.

    It has no `poll` for a job that is running, since that would refuse scripts too. Nor is it
    undoable: the operator that applies the result is.
    """

    is_interactive = False

    def steps(self, context: Context) -> JobSteps:
        """The job's work.

        Blender frees the operator after the first step, so later ones must not use `self`.
        """
        raise NotImplementedError

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return f"{cls.__doc__}.\n\n{reason}" if (reason := why_wait()) else cls.__doc__

    def invoke(self, context: Context, event: Event) -> OperatorResult:
        self.is_interactive = not bpy.app.background
        return {"CANCELLED"} if self._refuses(context) else self.ask(context)

    def ask(self, context: Context) -> OperatorResult:
        """Open the dialog or file browser that comes before the job, if there is one."""
        return self.execute(context)

    def execute(self, context: Context) -> OperatorResult:
        if self._refuses(context):
            return {"CANCELLED"}
        place = context.scene.session_uid, context.view_layer.name
        # The steps get `bpy.context`, since an operator's own ends with it.
        steps = self.steps(bpy.context)
        job = Job(
            type(self).bl_idname,
            Message(self.bl_label),
            steps,
            *place,
            lambda _: _release_scene(*place),
        )
        runner().add(job)
        with latest().unaffected(), object_mode():
            runner().step(job)
        if job.pending or not self.is_interactive:
            runner().complete(job)
        if job.error and not (self.is_interactive or is_expected(job.error)):
            raise job.error
        return report_outcome(self, job.outcome) if job.outcome else {"FINISHED"}

    def _refuses(self, context: Context) -> bool:
        """Report why the artist has to wait, if so. A script never has to."""
        if not self.is_interactive:
            return False
        reason = why_wait()
        # Reading the scene may leave the mode for a moment, which a tool in another window minds.
        if context.mode != "OBJECT" and (tool := running_tool()):
            reason = Message("{tool} is running. Finish that first", tool=tool)
        if reason:
            self.report({"WARNING"}, reason)
        return bool(reason)


def report_outcome(operator: Operator, outcome: Outcome) -> OperatorResult:
    if outcome.has_failed:
        operator.report({"ERROR"}, outcome.summary)
        return {"CANCELLED"}
    if outcome.summary:
        operator.report({"INFO"}, outcome.summary)
    for warning in outcome.warnings:
        operator.report({"WARNING"}, warning)
    return {"FINISHED"}


def with_warnings(context: Context, steps: Steps[Result]) -> Steps[tuple[Result, list[str]]]:
    """Run steps that read the scene and bake its world. Also give what is broken in either."""

    def at_least_one_step() -> Steps[Result]:
        result = yield from steps
        yield 1.0
        return result

    with closing(at_least_one_step()) as rest:
        first = next(rest)
        # Taken now: by the end, the artist may have edited the scene or gone to another.
        problems = session().cached_layer(context.scene, context.view_layer).problems
        yield first
        result = yield from rest
    found = *problems, *status.last_bake_problems()
    return result, list(dict.fromkeys(finding.message for finding in found))


@contextmanager
def reading_scene(operator: Operator, context: Context) -> Iterator[None]:
    """Let an operator read the scene without a job. Bad input becomes its report."""
    try:
        with latest().unaffected(), object_mode():
            yield
    except Exception as error:
        if not is_expected(error):
            raise
        operator.report({"ERROR"}, explain(error))
    finally:
        _release_scene(context.scene.session_uid, context.view_layer.name)


def _release_scene(scene_uid: int, view_layer: str) -> None:
    """Keep what the panels need, and let go of the scene unless a viewport shows it."""
    if layer := session().layers.get((scene_uid, view_layer)):
        status.results().problems = layer.problems
        status.results().old_adjustments = layer.matched.old
    follow_viewports()
    viewports.redraw()
