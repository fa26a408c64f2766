"""The add-on's entry in the preferences: Check This GPU."""

import bpy
from bpy.props import BoolProperty
from bpy.types import Context

from ..core.steps import Steps
from ..gpu_check.check import check_gpu
from ..viewport.status import results
from .task import Task


class CheckGpu(Task):
    """Compile the shaders, draw pictures of known value, and copy the result for a bug report"""

    bl_idname = "occt_preview.check_gpu"
    bl_label = "Check This GPU"

    all_variants: BoolProperty(
        name="All Variants", description="Takes minutes, not seconds", options={"SKIP_SAVE"}
    )

    def steps(self, context: Context) -> Steps[None]:
        result = yield from check_gpu(self.all_variants)
        results().gpu_check = result.text
        print(result.text, flush=True)
        if self.is_interactive:
            context.window_manager.clipboard = result.text
            for window in context.window_manager.windows:
                for area in window.screen.areas:
                    area.tag_redraw()
        if result.has_passed:
            self.report({"INFO"}, "This GPU passes")
        else:
            self.report({"ERROR"}, "This GPU fails. Send the result with a bug report")


class OcctPreferences(bpy.types.AddonPreferences):
    bl_idname = __package__.removesuffix(".addon.ui")

    def draw(self, context: Context) -> None:
        self.layout.operator(CheckGpu.bl_idname, icon="SYSTEM")
        if results().gpu_check:
            column = self.layout.box().column(align=True)
            for line in results().gpu_check.splitlines():
                column.label(text=line, translate=False)
            self.layout.label(text="The check copies this text to the clipboard.", icon="COPYDOWN")


CLASSES = (CheckGpu, OcctPreferences)
