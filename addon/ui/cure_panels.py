"""The sidebar's Cure panel: Fix, Match EEVEE, its method, its score and its adjustments."""

import bpy
from bpy.types import Context, UILayout

from ..compat.stub_types import Icon
from ..core.difference import SEEN_BY_ALL
from ..core.message import Message
from ..eevee.labels import WorstPart
from ..session.settings import read_settings, scene_properties
from ..session.stored_match import StoredAdjustment, StoredMatch, name_of
from ..viewport import status
from .job_widgets import job_row
from .match_options import METHODS, chosen_method
from .match_properties import has_match
from .widgets import SidebarPanel, counted_label, is_narrow, paragraph

_GROUPS: dict[str, tuple[str, Icon]] = {
    "WORLD": ("World", "WORLD"),
    "LIGHT": ("Lights", "LIGHT"),
    "MATERIAL": ("Materials", "MATERIAL"),
}
_ROWS = 4


class CurePanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_cure"
    bl_label = "Cure"

    def draw_header_preset(self, context: Context) -> None:
        self.layout.popover(MethodPanel.bl_idname, text=METHODS[chosen_method(context.scene)][0])

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        job_row(layout, context, "occt_preview.fix", "MODIFIER")
        job_row(layout, context, "occt_preview.match_eevee", "SHADERFX")
        match = settings.eevee_match
        if not match.format:
            return
        if has_match(context.scene):
            text = Message(
                "Use Match: {score_before:.1f} to {score_after:.1f}",
                score_before=match.score_before,
                score_after=match.score_after,
            )
            if match.worst_name and not is_narrow(context):
                text = Message("{scores}, worst {worst:.1f}", scores=text, worst=match.worst_score)
            layout.prop(settings, "use_match", text=text, translate=False)
        else:
            layout.label(
                text=Message("Nothing helps: {score_before:.1f}", score_before=match.score_before),
                icon="INFO",
            )
        if settings.use_match and status.old_adjustments(context):
            layout.label(text="Out of date. Match again", icon="TIME")


class MethodPanel(bpy.types.Panel):
    """How Match EEVEE works"""

    bl_idname = "OCCT_PREVIEW_PT_method"
    bl_label = "Match EEVEE"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"  # which makes it a popover and nothing else
    bl_ui_units_x = 15

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        layout.label(text=self.bl_label)
        layout.row().prop(settings, "match_method", expand=True)
        for _, purpose in METHODS.values():
            layout.label(text=purpose)
        if chosen_method(context.scene) == "PAINT":
            layout.prop(settings, "paint_size")
            layout.prop(settings, "trim_backdrop")


class AdjustmentList(bpy.types.UIList):
    bl_idname = "OCCT_PREVIEW_UL_adjustments"

    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        _data: object,
        item: StoredAdjustment,
        _icon: int,
        _owner: object,
        _name: str,
    ) -> None:
        row, is_old = layout.row(align=True), _is_old(context, item)
        row.prop(item, "enabled", text="")
        text = name_of(item)
        if not is_narrow(context):
            text = f"{text}: {Message('out of date') if is_old else item.summary}"
        row.label(text=text, icon="TIME" if is_old else "NONE", translate=False)

    def filter_items(  # type: ignore[override]
        self, _context: Context, match: StoredMatch, _name: str
    ) -> tuple[list[int], list[int]]:
        """Each list shows the group that its id names."""
        shown = self.bitflag_filter_item
        return [shown * (_group_of(each) == self.list_id) for each in match.adjustments], []


def _group_of(stored: StoredAdjustment) -> str:
    return stored.kind if stored.kind in _GROUPS else "MATERIAL"


def _draw_adjustments(layout: UILayout, context: Context, match: StoredMatch) -> None:
    """A list for each group, and the words of the chosen adjustment below its own."""
    groups = [_group_of(stored) for stored in match.adjustments]
    chosen = groups[match.active_index] if 0 <= match.active_index < len(groups) else None
    for group, (title, icon) in _GROUPS.items():
        if count := groups.count(group):
            counted_label(layout, Message(title), count, icon)
            listed, rows = (match, "adjustments", match, "active_index"), min(count, _ROWS)
            layout.template_list(AdjustmentList.bl_idname, group, *listed, rows=rows, maxrows=rows)
        if group == chosen:
            stored = match.adjustments[match.active_index]
            paragraph(layout, context, f"{name_of(stored)}: {stored.summary}")


def _is_old(context: Context, stored: StoredAdjustment) -> bool:
    old = status.old_adjustments(context)
    uid = stored.material.session_uid if stored.material else 0
    return (stored.kind, uid) in old


class MatchPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_match"
    bl_parent_id = CurePanel.bl_idname
    bl_label = "What Is Matched"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(scene_properties(context.scene).eevee_match.format)

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        match = settings.eevee_match
        if match.paint_digest:
            _draw_paint(layout, context, match)
            return
        lists = layout.column()
        lists.active = settings.use_match
        _draw_adjustments(lists, context, match)
        paragraph(
            layout,
            context,
            Message(
                "The difference from EEVEE was measured at {score_after:.1f} from the camera, "
                "and {sides_after:.1f} from other sides. Under 1 nobody sees it; over 5 "
                "everybody does.",
                score_after=match.score_after,
                sides_after=match.sides_after,
            ),
            "INFO",
        )
        _draw_worst_part(layout, context, match)
        for line in match.remains.splitlines():
            paragraph(layout, context, Message("What remains: {line}.", line=line), "DOT")
        look = read_settings(context.scene).look
        needs = "The materials travel in scene.glb."
        if look.lets_lights_be_fitted:
            needs = (
                "The materials travel in scene.glb. They look right only if the application "
                "also loads our lights and cubemap."
            )
        paragraph(layout, context, needs, "EXPORT")


def _draw_worst_part(layout: UILayout, context: Context, match: StoredMatch) -> None:
    if match.worst_name:
        icon: Icon = "ERROR" if match.worst_score > SEEN_BY_ALL else "DOT"
        paragraph(layout, context, f"{WorstPart(match.worst_name, match.worst_score).text}.", icon)


def _draw_paint(layout: UILayout, context: Context, match: StoredMatch) -> None:
    scores = Message(
        "The difference from EEVEE was measured at {score_after:.1f} from the camera, and "
        "{sides_after:.1f} in a view that was not painted from. Under 1 nobody sees it; over 5 "
        "everybody does.",
        score_after=match.score_after,
        sides_after=match.sides_after,
    )
    paragraph(layout, context, scores, "INFO")
    _draw_worst_part(layout, context, match)
    for line in match.remains.splitlines():
        paragraph(layout, context, f"{line}.", "DOT")
    travels = "The paint travels in scene.glb. Its light neither moves nor follows your edits."
    paragraph(layout, context, travels, "EXPORT")


CLASSES = (AdjustmentList, CurePanel, MethodPanel, MatchPanel)
