"""The operators that apply a job's result, discard it, or cancel the job."""

from bpy.types import Context, Event, Operator

from ..compat.stub_types import OperatorResult
from ..core.message import Message
from ..jobs.quiet import main_windows, why_unsafe
from ..jobs.runner import runner
from ..session.modes import set_mode_of_active
from .job_operator import report_outcome


class _ApplyResult(Operator):
    """The runner executes it at a quiet moment. The Apply button invokes it at any safe one."""

    name_in_ops: str

    @classmethod
    def poll(cls, context: Context) -> bool:
        return runner().waiting_for(cls.name_in_ops) is not None

    def invoke(self, context: Context, event: Event) -> OperatorResult:
        if reason := why_unsafe():
            self.report({"WARNING"}, Message("{reason}. Wait for its end", reason=Message(reason)))
            return {"CANCELLED"}
        job = runner().waiting_for(self.name_in_ops)
        if "UNDO" in type(self).bl_options:
            # Only in Object Mode does the undo step record the result.
            for window in main_windows():
                with context.temp_override(window=window):
                    set_mode_of_active("OBJECT")
        self.execute(context)
        return report_outcome(self, job.outcome)

    def execute(self, context: Context) -> OperatorResult:
        job = runner().waiting_for(self.name_in_ops)
        runner().apply(job, context)
        return {"FINISHED"} if job.outcome.has_edited else {"CANCELLED"}  # which pushes no step


# Blender names an undo step after its operator, so each kind of edit has its own.
class ApplyFix(_ApplyResult):
    """Put the baked copies in the place of their originals. This switches to Object Mode"""

    name_in_ops = "apply_fix"
    bl_idname = f"occt_preview.{name_in_ops}"
    bl_label = "Fix for OCCT"
    bl_options = {"UNDO", "INTERNAL"}


class ApplyMatch(_ApplyResult):
    """Store the match, and switch it on. This switches to Object Mode"""

    name_in_ops = "apply_match"
    bl_idname = f"occt_preview.{name_in_ops}"
    bl_label = "Match EEVEE"
    bl_options = {"UNDO", "INTERNAL"}


class ApplyPictures(_ApplyResult):
    """Show the picture in an Image Editor"""

    name_in_ops = "apply_pictures"
    bl_idname = f"occt_preview.{name_in_ops}"
    bl_label = "Show Picture"
    bl_options = {"INTERNAL"}  # like Blender's own renders, a picture gets no undo step


class _EndJob(Operator):
    @classmethod
    def poll(cls, context: Context) -> bool:
        return runner().main_job() is not None

    def execute(self, context: Context) -> OperatorResult:
        job = runner().main_job()
        runner().cancel(job)
        self.report({"INFO"}, Message("{job}: cancelled", job=job.label))
        return {"FINISHED"}


class CancelJob(_EndJob):
    """Stop this work. Nothing is changed or written"""

    bl_idname = "occt_preview.cancel_job"
    bl_label = "Cancel OCCT Job"


class DiscardResult(_EndJob):
    """Throw this result away, and leave the scene as it is"""

    bl_idname = "occt_preview.discard_result"
    bl_label = "Discard"
    bl_options = {"INTERNAL"}


class DismissNotice(Operator):
    """Take this off the status bar. It stays in its panel"""

    bl_idname = "occt_preview.dismiss_notice"
    bl_label = "Dismiss"
    bl_options = {"INTERNAL"}

    def execute(self, context: Context) -> OperatorResult:
        runner().dismiss_notice()
        return {"FINISHED"}


CLASSES = (ApplyFix, ApplyMatch, ApplyPictures, CancelJob, DiscardResult, DismissNotice)
