"""The sidebar's OCCT tab, and the entries in the header, the Overlays popover and File > Export."""

from itertools import groupby

import bpy

from ..audit.audit import Entry
from ..audit.latest import latest
from ..compat.stub_types import Icon
from ..core.findings import FINDING_TYPES
from ..core.model import Lights
from ..scene.plain_view import alters_colors
from ..session.settings import read_settings, scene_properties
from ..viewport import jobs, matching, status, viewports
from ..viewport.status import results
from ..viewport.viewports import ViewMode, view_properties
from .cure_panels import CLASSES as CURE_CLASSES
from .hdri_picker import draw_picker
from .presets import draw_application_menu
from .task import running
from .widgets import SidebarPanel, form, paragraph

_SHOWN_MESSAGES = 6
_SHOWN_FINDINGS = 12  # of one cause
_OBJECT_HEADER_WIDTH, _OTHER_HEADER_WIDTH = 1000, 1500


class PreviewPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_preview"
    bl_label = "Preview"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        draw_application_menu(layout, context)
        is_on = view_properties(context).enabled
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("occt_preview.toggle", icon="SHADING_RENDERED", depress=is_on)
        row.operator("occt_preview.render", text="", icon="RENDER_STILL")
        for run in running():
            layout.progress(
                factor=run.progress, text=f"{run.label} {run.progress:.0%}. Esc cancels"
            )
        messages = status.messages(context)
        for message in messages[:_SHOWN_MESSAGES]:
            paragraph(layout.box(), context, message, "ERROR")
        if len(messages) > _SHOWN_MESSAGES:
            layout.label(text=f"{len(messages) - _SHOWN_MESSAGES} more: run the audit")
        if viewports.uses_engine(context):
            _draw_view_transform_warning(layout, context)
        _draw_look(layout, context)


def _draw_view_transform_warning(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    is_altered = alters_colors(context.scene)
    if is_altered or context.scene.render.dither_intensity:
        box = layout.box()
        what = "view transform" if is_altered else "dither"
        paragraph(box, context, f"The {what} alters OCCT's picture.", "INFO")
        box.operator("occt_preview.plain_colors")


def _draw_look(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    row, settings = layout.row(align=True), scene_properties(context.scene)
    for model in ("OCCT", "PHONG"):
        row.prop_enum(settings, "model", model)
    column = form(layout)
    for name in ("lights", "background"):
        column.prop(settings, name)
    if settings.background == "GRADIENT":
        column.prop(settings, "background_color", text="Top")
        column.prop(settings, "background_color_bottom")
    elif settings.background == "COLOR" or context.scene.world is None:
        column.prop(settings, "background_color")
    if settings.lights == Lights.SCENE:
        column.prop(settings, "shadows")
    column.prop(settings, "edges")
    column.prop(settings, "antialiasing")


def _uses_environment(context: bpy.types.Context) -> bool:
    look = read_settings(context.scene).look
    return look.shows_environment or not look.model.is_phong


class RenderPanel(bpy.types.Panel):
    bl_idname = "OCCT_PREVIEW_PT_render"
    bl_label = "OCCT"
    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"
    bl_context = "render"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return context.scene.render.engine == viewports.ENGINE

    def draw(self, context: bpy.types.Context) -> None:
        draw_application_menu(self.layout, context)
        _draw_view_transform_warning(self.layout, context)
        _draw_look(self.layout, context)
        form(self.layout).prop(context.scene.render, "film_transparent")


class EnvironmentPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_environment"
    bl_label = "Environment"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _uses_environment(context)

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        if settings.environment == "WORLD":
            draw_picker(layout, context)
        form(layout).prop(settings, "environment")
        form(layout).prop(settings, "cubemap")
        row, viewport = layout.row(align=True), viewports.find(context.space_data)
        if job := jobs.state().job:
            row.progress(factor=job.progress, text=f"Baking {job.progress:.0%}")
            row.operator("occt_preview.cancel_bake", text="", icon="X")
        elif viewport is None or viewport.request is None:
            return  # only the preview follows the world
        elif not viewport.is_out_of_date:
            row.label(text="Baked", icon="CHECKMARK")
        elif not settings.auto_bake or jobs.state().stopped:
            row.label(text="Out of date", icon="TIME")
            row.operator("occt_preview.bake", text="Rebake").force = True


class AdvancedPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_advanced"
    bl_label = "For Developers"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        column = form(layout)
        column.prop(settings, "model")
        column.prop(settings, "application")
        if not _uses_environment(context):
            return
        column.prop(settings, "cubemap_filter")
        row = layout.row()
        row.prop(settings, "auto_bake")
        row.operator("occt_preview.bake", text="Rebake").force = True
        column = layout.column(align=True)
        column.prop(settings, "bake_size_power")
        if settings.model == "PHONG":
            return
        for name in ("levels", "diffuse_samples", "specular_samples", "probability"):
            column.prop(settings, f"bake_{name}")
        layout.menu(InspectMenu.bl_idname, icon="IMAGE_DATA")


class InspectMenu(bpy.types.Menu):
    bl_idname = "OCCT_PREVIEW_MT_inspect"
    bl_label = "Inspect Bake"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"  # only then does the picture open
        levels = range(read_settings(context.scene).bake.levels)
        for name in ("BRDF LUT", "Irradiance", *(f"Specular {level}" for level in levels)):
            self.layout.operator("occt_preview.inspect_bake", text=name).show = f"OCCT {name}"


class ComparePanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_compare"
    bl_label = "Compare with EEVEE"

    def draw(self, context: bpy.types.Context) -> None:
        layout, view = self.layout, view_properties(context)
        layout.grid_flow(columns=2, row_major=True, align=True).prop(view, "mode", expand=True)
        if view.mode == ViewMode.WIPE:
            layout.prop(view, "wipe")
        if view.mode != ViewMode.OCCT and (differences := matching.differences(context)):
            box = layout.box()
            paragraph(
                box,
                context,
                f"Not a fair comparison. Differs in: {', '.join(differences)}.",
                "INFO",
            )
            box.operator("occt_preview.match")
        if view.mode != ViewMode.OCCT and alters_colors(context.scene):
            box = layout.box()
            paragraph(box, context, "EEVEE has your view transform. OCCT has none.", "INFO")
            box.operator("occt_preview.plain_colors")
        if scene_properties(context.scene).before_match:
            layout.operator("occt_preview.restore", icon="LOOP_BACK")
        settings, channel = scene_properties(context.scene), form(layout)
        channel.enabled = view.mode != ViewMode.DIFFERENCE
        if settings.model != "PHONG" or settings.channel != "COMBINED":
            channel.prop(settings, "channel")
        button = layout.operator("occt_preview.compare", icon="FILE_TEXT")
        button.view = "CAMERA" if context.scene.camera else "VIEWPORT"
        if results().report_path:
            box = layout.box()
            paragraph(box, context, results().report_summary)
            box.operator(
                "wm.path_open", text="Open Report", icon="URL"
            ).filepath = results().report_path


class HandOverPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_hand_over"
    bl_label = "Hand Over"

    def draw(self, context: bpy.types.Context) -> None:
        layout, entries = self.layout, latest().entries or []
        layout.operator("occt_preview.audit", icon="VIEWZOOM")
        if latest().is_stale(context):
            layout.label(text="Scene changed; audit again", icon="TIME")
        elif latest().entries == []:
            layout.label(text="Nothing will be lost", icon="CHECKMARK")
        for code, group in groupby(enumerate(entries), lambda item: item[1].finding.code):
            self._draw_findings(context, code, list(group))
        if any(entry.is_fixable for entry in entries):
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
            paragraph(body, context, f"{loss[0].upper()}{loss[1:]}.")
        if len(entries) > _SHOWN_FINDINGS:
            body.label(text=f"and {len(entries) - _SHOWN_FINDINGS} more")
        for cure in dict.fromkeys(entry.cure for _, entry in entries[:_SHOWN_FINDINGS]):
            paragraph(body, context, cure, "LIGHT")


def _header_has_room(context: bpy.types.Context) -> bool:
    """True if our switches fit at the right end, where Blender cuts a long header off."""
    needed = _OBJECT_HEADER_WIDTH if context.mode == "OBJECT" else _OTHER_HEADER_WIDTH
    return context.area.width >= needed * context.preferences.system.ui_scale


def _draw_at_header_end(self: bpy.types.Header, context: bpy.types.Context) -> None:
    if _header_has_room(context):
        _draw_switches(self.layout, context)


def _draw_after_menus(self: bpy.types.Menu, context: bpy.types.Context) -> None:
    if not _header_has_room(context):
        _draw_switches(self.layout, context)


def _draw_switches(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    view = view_properties(context)
    row = layout.row(align=True)
    row.emboss = "NORMAL"
    row.operator("occt_preview.toggle", text="OCCT", depress=view.enabled)
    row.operator(
        "occt_preview.wipe", text="", icon="SPLIT_VERTICAL", depress=view.mode == ViewMode.WIPE
    )


def _draw_overlay(self: bpy.types.Panel, context: bpy.types.Context) -> None:
    self.layout.prop(view_properties(context), "enabled")


def _draw_export(self: bpy.types.Menu, context: bpy.types.Context) -> None:
    self.layout.operator("occt_preview.export", text="Open CASCADE Scene (folder)")


CLASSES = (
    InspectMenu,
    PreviewPanel,
    EnvironmentPanel,
    ComparePanel,
    *CURE_CLASSES,
    HandOverPanel,
    AdvancedPanel,
    RenderPanel,
)
ADDITIONS = {
    "VIEW3D_HT_header": _draw_at_header_end,
    "VIEW3D_MT_editor_menus": _draw_after_menus,
    "VIEW3D_PT_overlay": _draw_overlay,
    "TOPBAR_MT_file_export": _draw_export,
}
