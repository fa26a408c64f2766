"""The sidebar's OCCT tab, in the order of the work: look, light, compare, cure, hand over."""

import bpy
from bpy.types import Context, UILayout

from ..core.message import Message
from ..core.model import Lights
from ..jobs.runner import BAKE
from ..scene.plain_view import alters_colors
from ..session.settings import read_settings, scene_properties
from ..viewport import fair_comparison, status, viewports
from ..viewport.even_light import EvenLightCure, even_light_cure
from ..viewport.viewports import ViewMode, view_properties
from .hdri_picker import draw_picker, draw_studio_button
from .job_widgets import draw_failure, draw_job, job_button, job_row
from .match_properties import has_match
from .presets import draw_application_menu
from .widgets import SidebarPanel, form, is_narrow, paragraph

_EVEN_LIGHT_REASONS = {
    EvenLightCure.MATCH: "OCCT has no area lights. What is left is the world's even light.",
    EvenLightCure.FIX: "OCCT skips procedural nodes. In even light, what is left may vanish.",
    EvenLightCure.HDRI: "OCCT's light comes evenly from all sides, so shapes look flat.",
}


def draw_switch(layout: UILayout, context: Context, text: str) -> None:
    """The preview's button. It is down whenever OCCT's picture shows, also by the render engine."""
    is_on = view_properties(context).enabled
    if is_on or not viewports.uses_engine(context):
        layout.operator("occt_preview.toggle", text=text, depress=is_on)
    else:
        layout.operator("occt_preview.leave_engine", text=text, depress=True)


class PreviewPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_preview"
    bl_label = "Look"

    def draw_header_preset(self, context: Context) -> None:
        # On a small screen, the last panel and its own button are out of sight.
        job_button(self.layout, "occt_preview.export", "EXPORT", "Export")

    def draw(self, context: Context) -> None:
        layout = self.layout
        draw_application_menu(layout, context)
        row = layout.row(align=True)
        draw_switch(row, context, "Show OCCT")
        job_button(row, "occt_preview.render", "RENDER_STILL", text="")
        draw_job(layout, context, "occt_preview.render")
        draw_failure(layout, context, "occt_preview.render")
        if messages := status.messages(context):
            box = layout.box()
            paragraph(box, context, messages[0], "ERROR")
            if messages[1:]:
                more = Message("{count} more: press Audit Scene", count=len(messages) - 1)
                paragraph(box, context, more, "BLANK1")
            if status.has_failure(context):
                box.operator("occt_preview.copy_bug_report", icon="COPYDOWN")
        if cure := even_light_cure(context, viewports.find(context.space_data)):
            _draw_even_light(layout.box(), context, cure)
        if viewports.uses_engine(context):
            _draw_view_transform_warning(layout, context)


def _draw_even_light(box: UILayout, context: Context, cure: EvenLightCure) -> None:
    paragraph(box, context, _EVEN_LIGHT_REASONS[cure])
    if cure == EvenLightCure.MATCH:
        job_button(box, "occt_preview.match_eevee", "SHADERFX")
    elif cure == EvenLightCure.FIX:
        job_button(box, "occt_preview.fix", "MODIFIER")
    else:
        draw_studio_button(box, context)


class LookPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_look"
    bl_parent_id = PreviewPanel.bl_idname
    bl_label = "Application Settings"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        draw_look(self.layout, context)
        column, settings = form(self.layout), scene_properties(context.scene)
        column.prop(settings, "application")
        if settings.model != "PHONG" or settings.channel != "COMBINED":
            row = column.row()
            row.enabled = view_properties(context).mode != ViewMode.DIFFERENCE
            row.prop(settings, "channel")


def _draw_view_transform_warning(layout: UILayout, context: Context) -> None:
    is_altered = alters_colors(context.scene)
    if is_altered or context.scene.render.dither_intensity:
        box = layout.box()
        text = (
            "The view transform alters OCCT's picture."
            if is_altered
            else "The dither alters OCCT's picture."
        )
        paragraph(box, context, text, "INFO")
        box.operator("occt_preview.plain_colors")


def draw_look(layout: UILayout, context: Context) -> None:
    column, settings = form(layout), scene_properties(context.scene)
    for name in ("model", "lights", "background"):
        column.prop(settings, name)
    if settings.background == "GRADIENT":
        column.prop(settings, "background_color", text="Top")
        column.prop(settings, "background_color_bottom")
    elif settings.background == "COLOR" or context.scene.world is None:
        column.prop(settings, "background_color")
    if settings.lights == Lights.SCENE:
        column.prop(settings, "shadows")
    column.prop(settings, "edges")
    if settings.edges or settings.visible_edges != "ALL":  # it also counts for the export
        column.prop(settings, "visible_edges", text="Visible")
    column.prop(settings, "antialiasing")


def _uses_environment(context: Context) -> bool:
    look = read_settings(context.scene).look
    return look.shows_environment or not look.model.is_phong


def _draw_environment(layout: UILayout, context: Context) -> None:
    if scene_properties(context.scene).environment == "WORLD":
        draw_picker(layout, context)
    else:
        layout.label(text="Material Preview's studio HDRI", icon="SHADING_TEXTURE")
    if draw_job(layout, context, BAKE):
        return
    row = layout.row(align=True)
    # Only a preview follows the world, so only then is it known whether the bake still holds.
    following = [viewport for _, _, viewport in viewports.previewing() if viewport.request]
    if not following:
        row.label(text="Bakes when shown", icon="DOT")
    elif any(viewport.is_out_of_date for viewport in following):
        row.label(text="Out of date", icon="TIME")
    else:
        row.label(text="Baked", icon="CHECKMARK")
    text = "Rebake" if following and not is_narrow(context) else ""  # the label needs the room
    row.operator("occt_preview.bake", text=text, icon="FILE_REFRESH").force = True


def _draw_bake_settings(layout: UILayout, context: Context) -> None:
    column, settings = form(layout), scene_properties(context.scene)
    if len(bpy.data.worlds) > 1 and settings.environment == "WORLD":
        column.prop(context.scene, "world")
    for name in ("environment", "cubemap", "cubemap_filter", "auto_bake"):
        column.prop(settings, name)
    column = layout.column(align=True)
    column.prop(settings, "bake_size_power")
    if settings.model != "PHONG":
        for name in ("levels", "diffuse_samples", "specular_samples", "probability"):
            column.prop(settings, f"bake_{name}")
        layout.menu(InspectMenu.bl_idname, icon="IMAGE_DATA")
        draw_job(layout, context, "occt_preview.inspect_bake")
        draw_failure(layout, context, "occt_preview.inspect_bake")


class EnvironmentPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_environment"
    bl_label = "Environment"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return _uses_environment(context)

    def draw(self, context: Context) -> None:
        _draw_environment(self.layout, context)


class BakePanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_advanced"
    bl_parent_id = EnvironmentPanel.bl_idname
    bl_label = "Bake Settings"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        _draw_bake_settings(self.layout, context)


class InspectMenu(bpy.types.Menu):
    bl_idname = "OCCT_PREVIEW_MT_inspect"
    bl_label = "Inspect Bake"

    def draw(self, context: Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"  # only then does the picture open
        levels = range(read_settings(context.scene).bake.levels)
        for name in ("BRDF LUT", "Irradiance", *(f"Specular {level}" for level in levels)):
            job_button(self.layout, "occt_preview.inspect_bake", "NONE", name).show = f"OCCT {name}"


def draw_modes(layout: UILayout, context: Context) -> None:
    view = view_properties(context)
    grid = layout.grid_flow(columns=2, row_major=True, align=True)
    for mode in ViewMode:
        grid.prop_enum(view, "shown_mode", mode)


class ComparePanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_compare"
    bl_label = "Compare with EEVEE"

    def draw(self, context: Context) -> None:
        layout, view = self.layout, view_properties(context)
        draw_modes(layout, context)
        if view.mode != ViewMode.OCCT and (differences := fair_comparison.differences(context)):
            box = layout.box()
            paragraph(
                box,
                context,
                Message("The two sides differ in {topics}.", topics=", ".join(differences)),
                "INFO",
            )
            box.operator("occt_preview.match")
        if scene_properties(context.scene).before_match:
            layout.operator("occt_preview.restore", icon="LOOP_BACK")
        if button := job_row(layout, context, "occt_preview.compare", "FILE_TEXT", opens="URL"):
            button.view = "CAMERA" if context.scene.camera else "VIEWPORT"


class ComparisonPanel(SidebarPanel):
    bl_idname = "OCCT_PREVIEW_PT_comparison"
    bl_parent_id = ComparePanel.bl_idname
    bl_label = "Details"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return view_properties(context).mode != ViewMode.OCCT

    def draw(self, context: Context) -> None:
        layout, view = self.layout, view_properties(context)
        if view.mode == ViewMode.WIPE:
            layout.prop(view, "wipe")
        if view.mode != ViewMode.OCCT and alters_colors(context.scene):
            paragraph(layout, context, "EEVEE has your view transform. OCCT has none.", "INFO")
            layout.operator("occt_preview.plain_colors")


class _EnginePanel(bpy.types.Panel):
    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"
    bl_context = "render"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.scene.render.engine == viewports.ENGINE


class RenderPanel(_EnginePanel):
    bl_idname = "OCCT_PREVIEW_PT_render"
    bl_label = "OCCT"

    def draw(self, context: Context) -> None:
        draw_application_menu(self.layout, context)
        _draw_view_transform_warning(self.layout, context)
        draw_look(self.layout, context)
        column, settings = form(self.layout), scene_properties(context.scene)
        column.prop(context.scene.render, "film_transparent")
        if has_match(context.scene):
            column.prop(settings, "use_match")


class RenderEnvironmentPanel(_EnginePanel):
    bl_idname = "OCCT_PREVIEW_PT_render_environment"
    bl_label = "Environment"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return super().poll(context) and _uses_environment(context)

    def draw(self, context: Context) -> None:
        _draw_environment(self.layout, context)
        header, body = self.layout.panel("occt_preview_bake", default_closed=True)
        header.label(text=BakePanel.bl_label)
        if body:
            _draw_bake_settings(body, context)


CLASSES = (
    InspectMenu,
    PreviewPanel,
    LookPanel,
    EnvironmentPanel,
    BakePanel,
    ComparePanel,
    ComparisonPanel,
    RenderPanel,
    RenderEnvironmentPanel,
)
