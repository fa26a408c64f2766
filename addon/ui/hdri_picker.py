"""Gets the scene an HDRI: one of Blender's own by its thumbnail, or a file."""

from functools import cache
from pathlib import Path

import bpy
import bpy.utils.previews
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, UILayout

from ..compat.stub_types import OperatorResult
from ..scene.hdri_world import hdri_controls, use_hdri
from ..scene.images import is_readable
from ..session.settings import scene_properties

_COLUMNS = 4


def _bundled(context: Context) -> list[str]:
    return [light.path for light in context.preferences.studio_lights if light.type == "WORLD"]


@cache
def _thumbnails() -> bpy.utils.previews.ImagePreviewCollection:
    return bpy.utils.previews.new()


def release_thumbnails() -> None:
    if _thumbnails.cache_info().currsize:
        bpy.utils.previews.remove(_thumbnails())
        _thumbnails.cache_clear()


class UseHdri(bpy.types.Operator):
    """Light the scene with this HDRI, in a world of its own. Your world stays in the file"""

    bl_idname = "occt_preview.use_hdri"
    bl_label = "Use HDRI"
    bl_options = {"UNDO"}

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"})
    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def invoke(self, context: Context, event: bpy.types.Event) -> OperatorResult:
        if self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Context) -> OperatorResult:
        try:
            image = bpy.data.images.load(self.filepath, check_existing=True)
        except RuntimeError:
            image = None
        if image is None or not is_readable(image):
            if image and not image.users:
                bpy.data.images.remove(image)
            self.report(
                {"ERROR"}, f"'{self.filepath}' is no image. Choose an .exr or .hdr panorama."
            )
            return {"CANCELLED"}
        if self.filepath in _bundled(context) and not image.packed_file:
            image.pack()  # the next Blender keeps it somewhere else
        use_hdri(context.scene, image)
        scene_properties(context.scene).environment = "WORLD"
        return {"FINISHED"}


class HdriPopover(bpy.types.Panel):
    bl_idname = "OCCT_PREVIEW_PT_hdri"
    bl_label = "HDRI"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"
    bl_ui_units_x = 22

    def draw(self, context: Context) -> None:
        grid, thumbnails = self.layout.grid_flow(row_major=True, columns=_COLUMNS), _thumbnails()
        for path in _bundled(context):
            if path not in thumbnails:
                thumbnails.load(path, path, "IMAGE")
            cell = grid.column(align=True)
            cell.template_icon(thumbnails[path].icon_id, scale=4)
            cell.operator(UseHdri.bl_idname, text=Path(path).stem.title()).filepath = path


def draw_picker(layout: UILayout, context: Context) -> None:
    controls = hdri_controls(context.scene.world)
    image = controls.texture.image if controls else None
    row = layout.row(align=True)
    row.popover(HdriPopover.bl_idname, text=image.name if image else "Choose an HDRI", icon="WORLD")
    row.operator(UseHdri.bl_idname, text="", icon="FILEBROWSER")
    column = layout.column(align=True)
    if controls and controls.rotation and not controls.rotation.is_linked:
        column.prop(controls.rotation, "default_value", index=2, text="Rotation")
    if controls and not controls.strength.is_linked:
        column.prop(controls.strength, "default_value", text="Strength")
    if len(bpy.data.worlds) > 1:
        layout.prop(context.scene, "world", text="")


CLASSES = (UseHdri, HdriPopover)
