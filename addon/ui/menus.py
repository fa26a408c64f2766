"""Our entries in Blender's own interface: header, Overlays popover, File > Export, status bar."""

import bpy
from bpy.types import Context, Header, UILayout

from ..compat.stub_types import view_3d
from ..session.settings import scene_properties
from ..viewport.viewports import ViewMode, view_properties
from .job_widgets import draw_in_status_bar, job_button
from .match_properties import has_match
from .panels import draw_look, draw_modes, draw_switch
from .presets import draw_application_menu

_FULL_HEADER = 1500  # at UI scale 1, what Blender's buttons and ours need in the fullest mode


class PopoverPanel(bpy.types.Panel):
    bl_idname = "OCCT_PREVIEW_PT_popover"
    bl_label = "OCCT Preview"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"
    bl_ui_units_x = 13

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene)
        layout.label(text=self.bl_label)
        draw_modes(layout, context)
        draw_application_menu(layout, context)
        draw_look(layout, context)
        if has_match(context.scene):
            layout.prop(settings, "use_match")


def _is_in_main_header(context: Context) -> bool:
    """False if the buttons go into the row below. The mode has no say, so that they never jump.

    In either row they come last, where a row that is too long loses them and none of Blender's.
    """
    has_room = context.area.width >= _FULL_HEADER * context.preferences.system.ui_scale
    return has_room or not view_3d(context).show_region_tool_header


def _draw_in_header(self: Header, context: Context) -> None:
    if _is_in_main_header(context):
        _draw_buttons(self.layout, context)


def _draw_in_tool_header(self: Header, context: Context) -> None:
    if not _is_in_main_header(context):
        _draw_buttons(self.layout, context)


def _draw_buttons(layout: UILayout, context: Context) -> None:
    row, is_wipe = layout.row(align=True), view_properties(context).mode == ViewMode.WIPE
    draw_switch(row, context, "OCCT")
    row.operator("occt_preview.wipe", text="", icon="SPLIT_VERTICAL", depress=is_wipe)
    row.popover(PopoverPanel.bl_idname, text="")


def _draw_overlay(self: bpy.types.Panel, context: Context) -> None:
    self.layout.prop(view_properties(context), "enabled")


def _draw_export(self: bpy.types.Menu, context: Context) -> None:
    job_button(self.layout, "occt_preview.export", "NONE", "Open CASCADE Scene (folder)")


CLASSES = (PopoverPanel,)
ADDITIONS = {
    "VIEW3D_HT_header": _draw_in_header,
    "VIEW3D_HT_tool_header": _draw_in_tool_header,
    "VIEW3D_PT_overlay": _draw_overlay,
    "STATUSBAR_HT_header": draw_in_status_bar,
    "TOPBAR_MT_file_export": _draw_export,
}
