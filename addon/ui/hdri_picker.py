"""Gets the scene an HDRI: one of Blender's own by its thumbnail, or a file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
import bpy.utils.previews
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, StringProperty
from bpy.types import Context, UILayout

from ..compat.stub_types import OperatorResult
from ..compat.versions import PATH_OPTIONS
from ..core.errors import PreviewError
from ..core.state import State
from ..hdri.files import open_hdri
from ..hdri.world import hdri_controls, replaced_world, use_hdri
from ..making.blocks import NewBlocks
from ..session.settings import scene_properties
from ..viewport.viewports import view_properties
from .widgets import is_narrow

_PATTERNS = "*.exr;*.hdr;*.pfm;*.png;*.jpg;*.jpeg;*.tif;*.tiff;*.tga;*.bmp;*.webp"
_EnumItem = tuple[str, str, str, str | int, int]


def _bundled(context: Context) -> list[str]:
    return [light.path for light in context.preferences.studio_lights if light.type == "WORLD"]


class _Thumbnails(State):
    def __init__(self) -> None:
        self._previews = bpy.utils.previews.new()
        # Kept, since Blender holds no reference to the strings of an enum's items.
        self._items: dict[tuple[str, ...], list[_EnumItem]] = {}

    def items(self, paths: tuple[str, ...]) -> list[_EnumItem]:
        if paths not in self._items:
            items = self._items[paths] = [
                ("OWN", "Your World", "The world that the scene had before", "WORLD", 0)
            ]
            for number, path in enumerate(paths, 1):
                preview = self._previews.get(path) or self._previews.load(path, path, "IMAGE")
                items.append(
                    (Path(path).name, Path(path).stem.title(), "", preview.icon_id, number)
                )
        return self._items[paths]

    def close(self) -> None:
        bpy.utils.previews.remove(self._previews)


class UseHdri(bpy.types.Operator):
    """Light the scene with a panorama or a cubemap, in a new world. Yours stays in the file"""

    bl_idname = "occt_preview.use_hdri"
    bl_label = "Use HDRI"
    bl_options = {"UNDO"}

    filepath: StringProperty(subtype="FILE_PATH", options=PATH_OPTIONS)
    files: CollectionProperty(
        type=bpy.types.OperatorFileListElement, options={"SKIP_SAVE", "HIDDEN"}
    )
    projection: EnumProperty(
        name="Layout",
        items=[
            ("AUTO", "Automatic", "Tell by the image's proportions and its name"),
            ("PANORAMA", "Panorama", "One equirectangular image"),
            ("CUBEMAP", "Cubemap", "Six faces in one image, or in six files"),
        ],
        options={"SKIP_SAVE"},
    )
    relative_path: BoolProperty(
        name="Relative Path",
        description="Find the file from the .blend file's folder",
        default=True,
        options={"SKIP_SAVE"},
    )
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})
    # Blender's own filter for images would hide PFM files.
    filter_glob: StringProperty(default=_PATTERNS, options={"HIDDEN"})

    def invoke(self, context: Context, event: bpy.types.Event) -> OperatorResult:
        if self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Context) -> OperatorResult:
        is_relative = context.preferences.filepaths.use_relative_paths
        if self.properties.is_property_set("relative_path"):
            is_relative = self.relative_path
        path = Path(bpy.path.abspath(self.filepath))
        chosen = [path.parent / file.name for file in self.files if file.name]
        try:
            with NewBlocks() as new:
                found = open_hdri(chosen if len(chosen) > 1 else [path], self.projection, new)
                new.keep(found.images)
        except PreviewError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        for image in found.images:
            if self.filepath in _bundled(context) and not image.packed_file:
                image.pack()  # the next Blender keeps it somewhere else
            elif is_relative and image in found.loaded and not image.packed_file:
                _make_relative(image)
        use_hdri(context.scene, found.images, found.columns)
        scene_properties(context.scene).environment = "WORLD"
        if found.doubt:
            self.report({"WARNING"}, found.doubt)
        return {"FINISHED"}


class UseOwnWorld(bpy.types.Operator):
    """Go back to the world that the scene had before an HDRI was picked"""

    bl_idname = "occt_preview.use_own_world"
    bl_label = "Use Your World"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return replaced_world(context.scene.world) is not None

    def execute(self, context: Context) -> OperatorResult:
        context.scene.world = replaced_world(context.scene.world)
        return {"FINISHED"}


def _make_relative(image: bpy.types.Image) -> None:
    if bpy.data.filepath:  # otherwise the first save does it
        with suppress(ValueError):  # it is on another drive
            image.filepath_raw = bpy.path.relpath(image.filepath_raw)


def _get_choice(_owner: object) -> int:
    controls, paths = hdri_controls(bpy.context.scene.world), _bundled(bpy.context)
    image = controls.texture.image if controls else None
    names = [Path(path).name for path in paths]
    return names.index(image.name) + 1 if image and image.name in names else 0


def _set_choice(_owner: object, number: int) -> None:
    operators: Any = bpy.ops
    if number:
        operators.occt_preview.use_hdri(
            "EXEC_DEFAULT", True, filepath=_bundled(bpy.context)[number - 1]
        )
    elif UseOwnWorld.poll(bpy.context):
        operators.occt_preview.use_own_world("EXEC_DEFAULT", True)


def hdri_property() -> object:
    return EnumProperty(
        name="HDRI",
        description="One of Blender's own HDRIs, in a world of its own",
        items=lambda _owner, _context: _Thumbnails.current().items(tuple(_bundled(bpy.context))),
        get=_get_choice,
        set=_set_choice,
    )


def draw_studio_button(layout: UILayout, context: Context) -> None:
    """A button that lights the scene with one of Blender's own HDRIs."""
    paths = sorted(_bundled(context), key=lambda path: Path(path).stem != "courtyard")
    button = layout.operator(UseHdri.bl_idname, text="Use an HDRI", icon="WORLD")
    button.filepath = paths[0] if paths else ""


def draw_picker(layout: UILayout, context: Context) -> None:
    controls = hdri_controls(context.scene.world)
    image = controls.texture.image if controls else None
    # In a narrow sidebar the numbers go below the thumbnail, where their names have room.
    is_stacked = is_narrow(context)
    row = layout.split(factor=0.27 if is_stacked else 0.38)
    row.template_icon_view(
        view_properties(context),
        "hdri",
        show_labels=True,
        scale=2 if is_stacked else 3,
        scale_popup=6,
    )
    column = row.column(align=True)
    column.operator(
        UseHdri.bl_idname, text=image.name if image else "Open HDRI", icon="FILEBROWSER"
    )
    if controls is None:
        column.label(text="or pick one", icon="BACK")
    elif is_stacked:
        column = layout.column(align=True)
    if controls and controls.rotation and not controls.rotation.is_linked:
        column.prop(controls.rotation, "default_value", index=2, text="Rotation")
    if controls and not controls.strength.is_linked:
        column.prop(controls.strength, "default_value", text="Strength")


CLASSES = (UseHdri, UseOwnWorld)
