"""The Application menu: our own presets, and the user's through Blender's preset system."""

from typing import NamedTuple

import bpy
import numpy as np
from bl_operators.presets import AddPresetBase
from bpy.props import EnumProperty, StringProperty
from bpy.types import Context, Event, Scene, UILayout

from ..compat.stub_types import OperatorResult
from ..core.color import from_srgb8
from ..core.state import State
from ..session.settings import scene_properties
from ..viewport import viewports
from .widgets import is_narrow

_FOLDER = "occt_preview"
_CUSTOM = "Custom"
_LOOK_SETTINGS = (
    *("application", "model", "lights", "shadows", "antialiasing", "edges"),
    *("background", "background_color", "background_color_bottom", "cubemap", "cubemap_filter"),
    *("bake_size_power", "bake_levels", "bake_probability"),
    *("bake_diffuse_samples", "bake_specular_samples"),
)


class _Preset(NamedTuple):
    label: str
    description: str
    changes: dict[str, object]  # from the defaults


_PHONG: dict[str, object] = {"model": "PHONG", "lights": "VIEWER"}
PRESETS = {
    "PBR": _Preset("OCCT in PBR", "OCCT's PBR mode, lit by your world and lights", {}),
    "DRAW": _Preset(
        "DRAW",
        "OCCT's test program as it starts",
        {**_PHONG, "application": "DRAW", "background": "COLOR"},
    ),
    "DRAW_PBR": _Preset(
        "DRAW in PBR",
        "OCCT's test program, switched to PBR and given your world and lights",
        {"application": "DRAW", "cubemap_filter": "BILINEAR"},
    ),
    "MAYO": _Preset(
        "Mayo",
        "The open-source CAD viewer, in its default theme",
        {
            **_PHONG,
            "application": "MAYO",
            "edges": True,
            "antialiasing": True,
            "background": "GRADIENT",
            "background_color": from_srgb8(np.full(3, 100)).tolist(),
            "background_color_bottom": from_srgb8(np.full(3, 200)).tolist(),
        },
    ),
    "PBR_VIEWER": _Preset(
        "PBR Viewer",
        "A viewer in PBR with its own light, such as CAD Assistant. We do not know that light: "
        "OCCT's headlight and your world stand in for it",
        {"lights": "VIEWER"},
    ),
}


def apply_preset(scene: Scene, name: str) -> None:
    stored = scene_properties(scene)
    for setting, value in _values(scene, name).items():
        setattr(stored, setting, value)
    ApplicationMenu.bl_label = _CUSTOM
    viewports.redraw()


def _values(scene: Scene, name: str) -> dict[str, object]:
    values = {}
    for setting in _LOOK_SETTINGS:
        prop = scene_properties(scene).bl_rna.properties[setting]
        values[setting] = getattr(
            prop, "default_array" if getattr(prop, "is_array", 0) else "default"
        )
    return values | PRESETS[name].changes


def _current_label(scene: Scene) -> str:
    stored = scene_properties(scene)
    for name, preset in PRESETS.items():
        values = _values(scene, name).items()
        if all(
            np.array_equal(getattr(stored, setting), np.array(value)) for setting, value in values
        ):
            return preset.label
    # Blender puts the name of a user's preset on the menu, and leaves it there.
    is_unchanged = _UsersPreset.current().values == _current_values(scene)
    return ApplicationMenu.bl_label if is_unchanged else _CUSTOM


def _current_values(scene: Scene) -> list[object]:
    return [np.array(getattr(scene_properties(scene), name)).tolist() for name in _LOOK_SETTINGS]


class _UsersPreset(State):
    values: list[object] | None = None  # of the one that was last used or saved


class UseSavedPreset(bpy.types.Operator):
    """Show the scene with these saved settings"""

    bl_idname = "occt_preview.saved_preset"
    bl_label = "Use Saved Preset"
    bl_options = {"UNDO", "INTERNAL"}

    filepath: StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"})

    def execute(self, context: Context) -> OperatorResult:
        bpy.ops.script.execute_preset(filepath=self.filepath, menu_idname=ApplicationMenu.bl_idname)
        _UsersPreset.current().values = _current_values(context.scene)
        return {"FINISHED"}


class UsePreset(bpy.types.Operator):
    """Show the scene as this application does. The camera stays as it is"""

    bl_idname = "occt_preview.preset"
    bl_label = "Use Application Preset"
    bl_options = {"UNDO"}

    name: EnumProperty(items=[(name, *preset[:2]) for name, preset in PRESETS.items()])

    def invoke(self, context: Context, event: Event) -> OperatorResult:
        """From the interface, an application with edges starts with the sharp ones alone."""
        stored = scene_properties(context.scene)
        if PRESETS[self.name].changes.get("edges") and not stored.is_property_set("visible_edges"):
            stored.visible_edges = "SHARP"
        return self.execute(context)

    def execute(self, context: Context) -> OperatorResult:
        apply_preset(context.scene, self.name)
        return {"FINISHED"}


class ApplicationMenu(bpy.types.Menu):
    bl_idname = "OCCT_PREVIEW_MT_application"
    bl_label = _CUSTOM
    preset_subdir = _FOLDER
    preset_operator = UseSavedPreset.bl_idname

    def draw(self, context: Context) -> None:
        ours = self.layout.column()
        ours.operator_context = "INVOKE_DEFAULT"
        ours.operator_enum(UsePreset.bl_idname, "name")
        if bpy.utils.preset_paths(_FOLDER):
            self.layout.separator()
            self.draw_preset(context)


class AddPreset(AddPresetBase, bpy.types.Operator):
    """Save these settings as an application's preset, or remove the one in use"""

    bl_idname = "occt_preview.add_preset"
    bl_label = "Add Application Preset"
    preset_menu = ApplicationMenu.bl_idname
    preset_subdir = _FOLDER
    preset_defines = ["settings = bpy.context.scene.occt_preview"]
    preset_values = [f"settings.{name}" for name in _LOOK_SETTINGS]

    def execute(self, context: Context) -> OperatorResult:  # type: ignore[override]
        result = super().execute(context)
        _UsersPreset.current().values = _current_values(context.scene)
        return result


def draw_application_menu(layout: UILayout, context: Context) -> None:
    row = layout
    if not is_narrow(context):
        row = layout.split(factor=0.36)
        row.label(text="Application")
    row, label = row.row(align=True), _current_label(context.scene)
    row.menu(ApplicationMenu.bl_idname, text=label)
    row.operator(AddPreset.bl_idname, text="", icon="ADD")
    if label == ApplicationMenu.bl_label != _CUSTOM:
        row.operator(AddPreset.bl_idname, text="", icon="REMOVE").remove_active = True


CLASSES = (UsePreset, UseSavedPreset, ApplicationMenu, AddPreset)
