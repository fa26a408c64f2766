"""The sidebar's OCCT tab, and the entries in the header, the Overlays popover and File > Export."""

import textwrap
from itertools import groupby

import bpy

from ..audit.audit import Entry
from ..audit.latest import latest
from ..compat.stub_types import Icon
from ..core.findings import FINDING_TYPES, FIXABLE
from ..session.settings import scene_properties
from ..viewport import jobs, matching, status
from ..viewport.status import results
from ..viewport.viewports import ViewMode, view_properties
from .task import running

_SHOWN_MESSAGES = 6
_SHOWN_FINDINGS = 12  # of one cause
_CHARACTER_WIDTH = 6.2


def _paragraph(
    layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: Icon = "NONE"
) -> None:
    """Labels do not wrap by themselves."""
    room = context.region.width / context.preferences.system.ui_scale - (
        60 if icon == "NONE" else 82
    )
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in textwrap.wrap(text, max(int(room / _CHARACTER_WIDTH), 12)):
        column.label(text=line, icon=icon, translate=False)
        icon = icon if icon == "NONE" else "BLANK1"


def _form(layout: bpy.types.UILayout) -> bpy.types.UILayout:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


class _Panel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "OCCT"


class PreviewPanel(_Panel):
    bl_idname = "OCCT_PREVIEW_PT_preview"
    bl_label = "Preview"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        is_on = view_properties(context).enabled
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("occt_preview.toggle", icon="SHADING_RENDERED", depress=is_on)
        row.operator("occt_preview.render", text="", icon="RENDER_STILL")
        for run in running:
            layout.progress(
                factor=run.progress, text=f"{run.label} {run.progress:.0%}. Esc cancels"
            )
        messages = status.messages(context)
        for message in messages[:_SHOWN_MESSAGES]:
            _paragraph(layout.box(), context, message, "ERROR")
        if len(messages) > _SHOWN_MESSAGES:
            layout.label(text=f"{len(messages) - _SHOWN_MESSAGES} more: run the audit")
        form = _form(layout)
        for name in ("model", "lights", "background"):
            form.prop(settings, name)
        if settings.background == "COLOR" or context.scene.world is None:
            form.prop(settings, "background_color")
        form.prop(settings, "shadows")
        form.prop(settings, "antialiasing")


class EnvironmentPanel(_Panel):
    bl_idname = "OCCT_PREVIEW_PT_environment"
    bl_label = "Environment"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        form = _form(layout)
        for name in ("environment", "cubemap", "auto_bake"):
            form.prop(settings, name)
        row = layout.row(align=True)
        if job := jobs.state.job:
            row.progress(factor=job.progress, text=f"Baking {job.progress:.0%}")
            row.operator("occt_preview.cancel_bake", text="", icon="X")
        else:
            is_baked = status.bake_status(context) == "BAKED"
            row.label(
                text="Baked" if is_baked else "Out of date",
                icon="CHECKMARK" if is_baked else "TIME",
            )
            row.operator("occt_preview.bake", text="Rebake").force = True
        header, body = layout.panel("occt_preview_bake", default_closed=True)
        header.label(text="Bake Settings")
        if body:
            column = body.column(align=True)
            for name in (
                "size_power",
                "levels",
                "diffuse_samples",
                "specular_samples",
                "probability",
            ):
                column.prop(settings, f"bake_{name}")
            body.menu(InspectMenu.bl_idname, icon="IMAGE_DATA")


class InspectMenu(bpy.types.Menu):
    bl_idname = "OCCT_PREVIEW_MT_inspect"
    bl_label = "Inspect Bake"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"  # only then does the picture open
        levels = range(status.current_request(context).settings.levels)
        for name in ("BRDF LUT", "Irradiance", *(f"Specular {level}" for level in levels)):
            self.layout.operator("occt_preview.inspect_bake", text=name).show = f"OCCT {name}"


class ComparePanel(_Panel):
    bl_idname = "OCCT_PREVIEW_PT_compare"
    bl_label = "Compare with EEVEE"

    def draw(self, context: bpy.types.Context) -> None:
        layout, view = self.layout, view_properties(context)
        layout.grid_flow(columns=2, row_major=True, align=True).prop(view, "mode", expand=True)
        if view.mode == ViewMode.WIPE:
            layout.prop(view, "wipe")
        if view.mode != ViewMode.OCCT and (differences := matching.differences(context)):
            box = layout.box()
            _paragraph(
                box,
                context,
                f"Not a fair comparison. Differs in: {', '.join(differences)}.",
                "INFO",
            )
            box.operator("occt_preview.match")
        if scene_properties(context.scene).before_match:
            layout.operator("occt_preview.restore", icon="LOOP_BACK")
        _form(layout).prop(scene_properties(context.scene), "channel")
        button = layout.operator("occt_preview.compare", icon="FILE_TEXT")
        button.view = "CAMERA" if context.scene.camera else "VIEWPORT"
        if results.report_path:
            box = layout.box()
            _paragraph(box, context, results.report_summary)
            box.operator(
                "wm.path_open", text="Open Report", icon="URL"
            ).filepath = results.report_path


class HandOverPanel(_Panel):
    bl_idname = "OCCT_PREVIEW_PT_hand_over"
    bl_label = "Hand Over"

    def draw(self, context: bpy.types.Context) -> None:
        layout, entries = self.layout, latest.entries
        layout.operator("occt_preview.audit", icon="VIEWZOOM")
        if latest.is_stale(context):
            layout.label(text="The scene has changed since", icon="TIME")
        elif entries == []:
            layout.label(text="Nothing will be lost", icon="CHECKMARK")
        for code, group in groupby(enumerate(entries or ()), lambda item: item[1].finding.code):
            self._draw_findings(context, code, list(group))
        if any(entry.finding.code in FIXABLE for entry in entries or ()):
            layout.operator("occt_preview.fix", icon="MODIFIER")
        layout.operator("occt_preview.export", icon="EXPORT")

    def _draw_findings(
        self, context: bpy.types.Context, code: str, entries: list[tuple[int, Entry]]
    ) -> None:
        kind = FINDING_TYPES[code]
        header, body = self.layout.panel(f"occt_preview_{code}")
        header.label(text=f"{kind.title} ({len(entries)})")
        if body is None:
            return
        for index, entry in entries[:_SHOWN_FINDINGS]:
            finding = entry.finding
            if entry.objects:
                icon: Icon = "MATERIAL" if finding.material else "OBJECT_DATA"
                name = finding.material or finding.object
                if not finding.material and len(entry.objects) > 1:
                    name += f" and {len(entry.objects) - 1} more"
                body.operator(
                    "occt_preview.select_finding", text=name, icon=icon, translate=False
                ).index = index
            loss = kind.loss.format(finding.detail)
            _paragraph(body, context, f"{loss[0].upper()}{loss[1:]}.")
        if len(entries) > _SHOWN_FINDINGS:
            body.label(text=f"and {len(entries) - _SHOWN_FINDINGS} more")
        _paragraph(body, context, kind.cure, "LIGHT")


def _draw_header(self: bpy.types.Header, context: bpy.types.Context) -> None:
    view = view_properties(context)
    row = self.layout.row(align=True)
    row.operator("occt_preview.toggle", text="OCCT", depress=view.enabled)
    row.operator(
        "occt_preview.wipe", text="", icon="SPLIT_VERTICAL", depress=view.mode == ViewMode.WIPE
    )


def _draw_overlay(self: bpy.types.Panel, context: bpy.types.Context) -> None:
    self.layout.prop(view_properties(context), "enabled")


def _draw_export(self: bpy.types.Menu, context: bpy.types.Context) -> None:
    self.layout.operator("occt_preview.export", text="Open CASCADE Scene (folder)")


CLASSES = (InspectMenu, PreviewPanel, EnvironmentPanel, ComparePanel, HandOverPanel)
ADDITIONS = {
    "VIEW3D_HT_header": _draw_header,
    "VIEW3D_PT_overlay": _draw_overlay,
    "TOPBAR_MT_file_export": _draw_export,
}
