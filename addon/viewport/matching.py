"""Make Comparison Fair: gives Blender OCCT's lights and plain colors, and takes that back."""

import json

import bpy
from bpy.app.handlers import persistent

from ..compat import versions
from ..compat.stub_types import view_3d
from ..core.model import Lights
from ..core.state import FileState
from ..scene.plain_view import NEUTRAL_SETTINGS, plain_view
from ..session.app_handlers import set_handlers
from ..session.settings import read_settings, scene_properties
from . import viewports
from .comparison import Values, fair_shading, set_values

_TOPICS = {"world": "world", "studio": "world", "lights": "lights"}  # by a word in a setting's name


class _Matches(FileState):
    """Lets a viewport's shading follow the undo of a match. Blender's undo leaves it alone."""

    def __init__(self) -> None:
        self.shadings: dict[int, tuple[Values, Values]] = {}  # before and after, by viewport
        self.scenes: set[int] = set()  # the uids of those that are matched

    def close(self) -> None:
        set_handlers(_HANDLERS, False)


def engine_label(context: bpy.types.Context) -> str:
    kind, engine = view_3d(context).shading.type, context.scene.render.engine
    if kind == "MATERIAL" or (kind == "RENDERED" and engine == versions.EEVEE):
        return "EEVEE"
    if kind == "RENDERED" and engine == viewports.ENGINE:
        return "OCCT engine"
    return (engine if kind == "RENDERED" else kind).removeprefix("BLENDER_").title()


def _fair_values(context: bpy.types.Context) -> dict[str, Values]:
    """By group of settings, the values under which both sides see the same."""
    plain = plain_view()
    return {
        "shading": fair_shading(context.scene, view_3d(context)),
        "display": {"display_device": plain.display} if plain else {},
        "view": ({"view_transform": plain.view_transform} if plain else {}) | NEUTRAL_SETTINGS,
        "preview": {"lights": "SCENE"} if _has_unfair_headlight(context.scene) else {},
    }


def _has_unfair_headlight(scene: bpy.types.Scene) -> bool:
    """True for the headlight in PBR. In Phong it is part of the application's look, and stays."""
    look = read_settings(scene).look
    return look.lights == Lights.VIEWER and not look.model.is_phong


def _groups(context: bpy.types.Context) -> dict[str, object]:
    scene = context.scene
    return {
        "shading": view_3d(context).shading,
        "display": scene.display_settings,
        "view": scene.view_settings,
        "preview": scene_properties(scene),
    }


def _current_values(context: bpy.types.Context) -> dict[str, Values]:
    groups = _groups(context)
    fair = _fair_values(context).items()
    return {
        group: {name: getattr(groups[group], name) for name in values} for group, values in fair
    }


def viewport_state(context: bpy.types.Context) -> object:
    """Changes with any setting that alters Blender's picture without an edit to the scene."""
    shading = view_3d(context).shading
    names = [prop.identifier for prop in shading.bl_rna.properties if prop.type != "POINTER"]
    values = [getattr(shading, name) for name in names]
    return _current_values(context), [v[:] if hasattr(v, "__getitem__") else v for v in values]


def differences(context: bpy.types.Context) -> list[str]:
    """What Blender's side does not share with OCCT's, apart from the view transform."""
    space = view_3d(context)
    found = [
        next((topic for word, topic in _TOPICS.items() if word in name), "engine")
        for name, value in fair_shading(context.scene, space).items()
        if getattr(space.shading, name) != value
    ]
    if _has_unfair_headlight(context.scene):
        found.append("lights")
    return list(dict.fromkeys(found))


def match(context: bpy.types.Context) -> None:
    settings = scene_properties(context.scene)
    current, fair = _current_values(context), _fair_values(context)
    if (viewport := viewports.find(context.space_data)) and viewport.own_shading:
        current["shading"] |= viewport.own_shading  # not what the comparison has set
    # A second match must not forget the values from before the first.
    earlier = json.loads(settings.before_match or "{}")
    settings.before_match = json.dumps(
        {g: values | earlier.get(g, {}) for g, values in current.items()}
    )
    for group, owner in _groups(context).items():
        set_values(owner, fair[group])
    _Matches.current().shadings[context.space_data.as_pointer()] = (
        current["shading"],
        fair["shading"],
    )
    _Matches.current().scenes.add(context.scene.session_uid)
    set_handlers(_HANDLERS, True)


def restore(context: bpy.types.Context) -> None:
    saved = json.loads(scene_properties(context.scene).before_match or "{}")
    if (viewport := viewports.find(context.space_data)) and viewport.own_shading:
        viewport.own_shading |= saved.pop("shading", {})  # it comes back when the comparison ends
    for group, owner in _groups(context).items():
        set_values(owner, saved.get(group, {}))
    scene_properties(context.scene).before_match = ""
    _Matches.current().scenes.discard(context.scene.session_uid)


@persistent
def _follow_undo(*_: object) -> None:
    matched = {
        scene.session_uid for scene in bpy.data.scenes if scene_properties(scene).before_match
    }
    matches = _Matches.current()
    for window, area in viewports.on_screen():
        steps, uid = matches.shadings.get(area.spaces.active.as_pointer()), window.scene.session_uid
        if steps and (uid in matched) != (uid in matches.scenes):
            set_values(view_3d(area).shading, steps[uid in matched])
    matches.scenes = matched


_HANDLERS = {"undo_post": _follow_undo, "redo_post": _follow_undo}
