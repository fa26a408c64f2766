"""The sidebar's last panel: the audit, the export, and the list of findings."""

from bpy.types import Context

from ..audit.latest import latest
from ..jobs.runner import runner
from .finding_lists import draw_findings
from .job_widgets import job_row
from .widgets import SidebarPanel


class HandOverPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_hand_over"
    bl_label = "Hand Over"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator("occt_preview.audit", icon="VIEWZOOM")
        job_row(layout, context, "occt_preview.export", "EXPORT")
        if (outcome := runner().outcomes.get("occt_preview.export")) and outcome.path:
            button = layout.operator("wm.path_open", text="Open Folder", icon="FILE_FOLDER")
            button.filepath = outcome.path
        if latest().is_stale(context):
            layout.label(text="Scene changed; audit again", icon="TIME")
        elif latest().entries == []:
            layout.label(text="Nothing will be lost", icon="CHECKMARK")
        if latest().entries:
            draw_findings(layout, context)


CLASSES = (HandOverPanel,)
