"""The sidebar's last panel: the audit, the export, and the list of findings."""

import bpy
from bpy.types import Context, UILayout

from ..audit.audit import Entry
from ..audit.latest import latest
from ..compat.stub_types import Icon
from ..core.finding_types import Rank
from ..core.message import Message, capitalized
from ..jobs.runner import runner
from ..viewport.viewports import view_properties
from .job_widgets import job_row
from .properties import FindingItem
from .widgets import SidebarPanel, paragraph

_ICONS: dict[Rank, Icon] = {
    Rank.BROKEN: "ERROR",
    Rank.LARGE: "RADIOBUT_ON",
    Rank.USUAL: "RADIOBUT_OFF",
    Rank.SMALL: "DOT",
    Rank.CURED: "CHECKMARK",
}


def _entry(item: FindingItem) -> Entry | None:
    entries = latest().entries or []
    return entries[item.index] if item.index < len(entries) else None


class FindingList(bpy.types.UIList):
    bl_idname = "OCCT_PREVIEW_UL_findings"

    def draw_item(  # type: ignore[override]
        self,
        _context: Context,
        layout: UILayout,
        _data: object,
        item: FindingItem,
        _icon: int,
        _owner: object,
        _name: str,
    ) -> None:
        if entry := _entry(item):
            layout.label(text=item.name, icon=_ICONS[entry.rank], translate=False)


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
            view = view_properties(context)
            layout.template_list(
                FindingList.bl_idname, "", view, "findings", view, "finding", rows=4
            )
            if 0 <= view.finding < len(view.findings):
                _draw_details(layout, context, view.findings[view.finding])


def _draw_details(layout: UILayout, context: Context, item: FindingItem) -> None:
    if (entry := _entry(item)) is None:
        return
    paragraph(layout, context, f"{capitalized(entry.finding.loss)}.")
    paragraph(layout, context, entry.cure.text, "LIGHT")
    if count := len(entry.objects):
        template = "Select {count} Objects" if count > 1 else "Select {name}"
        text = Message(template, count=count, name=entry.objects[0])
        button = layout.operator(
            "occt_preview.select_finding", text=text, icon="RESTRICT_SELECT_OFF", translate=False
        )
        button.index = item.index


CLASSES = (FindingList, HandOverPanel)
