"""Copy Bug Report: all that a developer needs to know, on the clipboard and nowhere else."""

from bpy.types import Context, Operator

from ..compat.stub_types import OperatorResult
from ..core.log import RecentLog
from ..gpu_check.system import system_lines
from ..viewport.status import results
from ..worker.process import WorkerTraces


def bug_report() -> str:
    traces = WorkerTraces.current()
    sections = {
        "System": "\n".join(system_lines()),
        "Check This GPU": results().gpu_check,
        "Recent log": "\n".join(RecentLog.current().lines),
        "The background Blender's last output": traces.output,
        "The background Blender's last crash": traces.crash,
    }
    return "\n\n".join(f"== {title} ==\n{text.strip()}" for title, text in sections.items() if text)


class CopyBugReport(Operator):
    """Copy the versions, the GPU and the recent log to the clipboard. Nothing is sent anywhere"""

    bl_idname = "occt_preview.copy_bug_report"
    bl_label = "Copy Bug Report"

    def execute(self, context: Context) -> OperatorResult:
        context.window_manager.clipboard = bug_report()
        self.report(
            {"INFO"}, "Copied. It names your files and objects, so read it before you post it"
        )
        return {"FINISHED"}
