"""The sidebar's Cure panel: Fix, Match EEVEE, its score and its adjustments."""

from typing import Any

import bpy
from bpy.types import Context, UILayout

from ..compat.stub_types import Icon
from ..core.model import Lights
from ..session.settings import read_settings, scene_properties
from ..session.stored_match import StoredAdjustment, name_of
from ..viewport import status
from .job_widgets import job_row
from .widgets import SidebarPanel, paragraph

_ICONS: dict[str, Icon] = {"LIGHT": "LIGHT", "WORLD": "WORLD"}


class CurePanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_cure"
    bl_label = "Cure"

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        job_row(layout, context, "occt_preview.fix", "MODIFIER")
        job_row(layout, context, "occt_preview.match_eevee", "SHADERFX")
        match = settings.eevee_match
        if not match.format:
            return
        if match.adjustments:
            text = f"Use Match: {match.score_before:.1f} to {match.score_after:.1f}"
            layout.prop(settings, "use_match", text=text, translate=False)
        else:
            layout.label(text=f"Nothing helps: {match.score_before:.1f}", icon="INFO")
        if settings.use_match and status.old_adjustments(context):
            layout.label(text="Out of date. Match again", icon="TIME")


class AdjustmentList(bpy.types.UIList):
    bl_idname = "OCCT_PREVIEW_UL_adjustments"

    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        _data: Any,
        item: Any,
        _icon: int,
        _owner: Any,
        _name: str,
    ) -> None:
        row, is_old = layout.row(align=True), _is_old(context, item)
        row.prop(item, "enabled", text="")
        icon: Icon = "TIME" if is_old else _ICONS.get(item.kind, "MATERIAL")
        text = f"{name_of(item)}: {'out of date' if is_old else item.summary}"
        row.label(text=text, icon=icon, translate=False)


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
        if match.adjustments:
            rows = layout.column()
            rows.active = settings.use_match
            rows.template_list(
                AdjustmentList.bl_idname, "", match, "adjustments", match, "active_index", rows=4
            )
            if 0 <= match.active_index < len(match.adjustments):
                chosen = match.adjustments[match.active_index]
                paragraph(rows, context, f"{name_of(chosen)}: {chosen.summary}")
        paragraph(
            layout,
            context,
            f"The difference from EEVEE was measured at {match.score_after:.1f} from the camera, "
            f"and {match.sides_after:.1f} from other sides. Under 1 nobody sees it; over 5 "
            "everybody does.",
            "INFO",
        )
        for line in match.remains.splitlines():
            paragraph(layout, context, f"What remains: {line}.", "DOT")
        look = read_settings(context.scene).look
        needs = "The materials travel in scene.glb."
        if look.lights == Lights.SCENE and not look.model.is_phong:
            needs += " They look right only if the application also loads our lights and cubemap."
        paragraph(layout, context, needs, "EXPORT")


CLASSES = (AdjustmentList, CurePanel, MatchPanel)
