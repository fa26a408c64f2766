"""The audit's findings: a row for each kind, and below it those of the chosen kind."""

import bpy
from bpy.props import IntProperty
from bpy.types import Context, UILayout

from ..audit.audit import Entry
from ..audit.latest import latest
from ..compat.stub_types import Icon
from ..core.finding_types import Rank
from ..core.message import Message, capitalized
from ..viewport.viewports import view_properties
from .widgets import counted_label, is_narrow, paragraph

_ICONS: dict[Rank, Icon] = {
    Rank.BROKEN: "ERROR",
    Rank.LARGE: "RADIOBUT_ON",
    Rank.USUAL: "RADIOBUT_OFF",
    Rank.SMALL: "DOT",
    Rank.CURED: "CHECKMARK",
}
_KIND_ROWS, _ROWS = 8, 4


class FindingItem(bpy.types.PropertyGroup):
    index: IntProperty()  # among the latest audit's entries
    kind: IntProperty()  # its row among the kinds


class FindingKindItem(bpy.types.PropertyGroup):
    first: IntProperty()  # the row of its first finding; the others follow
    count: IntProperty()  # of those rows
    culprits: IntProperty()  # the materials or objects that have it


def choose_first_of_kind(_owner: object, context: Context) -> None:
    view = view_properties(context)
    if 0 <= view.finding_kind < len(view.finding_kinds):
        view.finding = view.finding_kinds[view.finding_kind].first


def _entry(item: FindingItem) -> Entry | None:
    entries = latest().entries or []
    return entries[item.index] if item.index < len(entries) else None


class FindingKindList(bpy.types.UIList):
    bl_idname = "OCCT_PREVIEW_UL_finding_kinds"

    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        _data: object,
        item: FindingKindItem,
        _icon: int,
        _owner: object,
        _name: str,
    ) -> None:
        if entry := _entry(view_properties(context).findings[item.first]):
            icon = _ICONS[entry.rank]
            if is_narrow(context):  # the title needs the icon's room, so its color tells the rank
                icon = "NONE"
                layout.alert, layout.active = entry.rank == Rank.BROKEN, entry.rank != Rank.CURED
            counted_label(layout, item.name, item.culprits, icon)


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
            finding = entry.finding
            icon: Icon = "MATERIAL" if finding.material else "OBJECT_DATA"
            layout.label(text=finding.culprit or finding.loss, icon=icon, translate=False)

    def filter_items(  # type: ignore[override]
        self, context: Context, _data: object, _name: str
    ) -> tuple[list[int], list[int]]:
        view = view_properties(context)
        shown = self.bitflag_filter_item
        return [shown * (item.kind == view.finding_kind) for item in view.findings], []


def draw_findings(layout: UILayout, context: Context) -> None:
    view = view_properties(context)
    # It grows rather than scrolls, since a scroll bar cuts the titles off in a narrow sidebar.
    rows, listed = len(view.finding_kinds), (view, "finding_kinds", view, "finding_kind")
    layout.template_list(FindingKindList.bl_idname, "", *listed, rows=min(rows, _KIND_ROWS))
    if not 0 <= view.finding < len(view.findings):
        return
    item = view.findings[view.finding]
    if (count := view.finding_kinds[item.kind].count) > 1:
        rows = min(count, _ROWS)
        layout.template_list(
            FindingList.bl_idname, "", view, "findings", view, "finding", rows=rows, maxrows=rows
        )
    if entry := _entry(item):
        _draw_details(layout, context, entry, item.index)


def _draw_details(layout: UILayout, context: Context, entry: Entry, index: int) -> None:
    loss, culprit = entry.finding.loss, entry.finding.culprit
    paragraph(layout, context, f"{culprit}: {loss}." if culprit else f"{capitalized(loss)}.")
    paragraph(layout, context, entry.cure.text, "LIGHT")
    if count := len(entry.objects):
        template = "Select {count} Objects" if count > 1 else "Select {name}"
        text = Message(template, count=count, name=entry.objects[0])
        button = layout.operator(
            "occt_preview.select_finding", text=text, icon="RESTRICT_SELECT_OFF", translate=False
        )
        button.index = index


CLASSES = (FindingKindList, FindingList)
