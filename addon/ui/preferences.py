"""The add-on's entry in the preferences: Check This GPU, and Copy Bug Report."""

import bpy
from bpy.props import BoolProperty
from bpy.types import Context

from ..core.steps import Steps
from ..gpu_check.check import check_gpu
from ..jobs.job import Outcome
from ..viewport.status import results
from .bug_report import CopyBugReport
from .job_operator import JobOperator
from .job_widgets import draw_job, job_button


class CheckGpu(JobOperator):
    """Compile the shaders, draw pictures of known value, and copy the result for a bug report"""

    bl_idname = "occt_preview.check_gpu"
    bl_label = "Check This GPU"

    all_variants: BoolProperty(
        name="All Variants", description="Takes minutes, not seconds", options={"SKIP_SAVE"}
    )

    def steps(self, context: Context) -> Steps[Outcome]:
        is_interactive = self.is_interactive
        result = yield from check_gpu(self.all_variants)
        results().gpu_check = result.text
        print(result.text, flush=True)
        if is_interactive:
            context.window_manager.clipboard = result.text
        if result.has_passed:
            return Outcome("Passed", "This GPU passes")
        return Outcome(
            "Failed", "This GPU fails. Send the result with a bug report", has_failed=True
        )


class OcctPreferences(bpy.types.AddonPreferences):
    bl_idname = __package__.removesuffix(".addon.ui")

    def draw(self, context: Context) -> None:
        row = self.layout.row()
        if not draw_job(row, context, CheckGpu.bl_idname):
            job_button(row, CheckGpu.bl_idname, "SYSTEM")
        row.operator(CopyBugReport.bl_idname, icon="COPYDOWN")
        if results().gpu_check:
            column = self.layout.box().column(align=True)
            for line in results().gpu_check.splitlines():
                column.label(text=line, translate=False)
            self.layout.label(text="The check copies this text to the clipboard.", icon="COPYDOWN")


CLASSES = (CheckGpu, CopyBugReport, OcctPreferences)
