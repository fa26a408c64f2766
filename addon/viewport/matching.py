"""Makes Blender's side of a comparison fair, and takes that back."""

import json

import bpy
from bpy.app.handlers import persistent

from ..compat import versions
from ..compat.stub_types import view_3d
from ..core.model import Lights
from ..scene.plain_view import NEUTRAL_SETTINGS, plain_view
from ..scene.scratch import find_by_uid
from ..session.session import set_handlers
from ..session.settings import read_settings, scene_properties
from . import viewports

Values = dict[str, object]
# Undo leaves viewports alone, so for each: its shading before and after the match.
_shading_steps: dict[int, tuple[Values, Values]] = {}
_matched_scenes: set[int] = set()


def engine_label(context: bpy.types.Context) -> str:
    kind, engine = view_3d(context).shading.type, context.scene.render.engine
    if kind == "MATERIAL" or (kind == "RENDERED" and engine == versions.EEVEE):
        return "EEVEE"
    if kind == "RENDERED" and engine == viewports.ENGINE:
        return "OCCT engine"
    return (engine if kind == "RENDERED" else kind).removeprefix("BLENDER_").title()


def _fair_values(context: bpy.types.Context) -> dict[str, Values]:
    """By group of settings, the values under which both sides see the same."""
    settings, shading = read_settings(context.scene), view_3d(context).shading
    is_rendered = shading.type == "RENDERED" and context.scene.render.engine == versions.EEVEE
    suffix = "_render" if is_rendered else ""
    plain = plain_view()
    # Phong's headlight is part of the application's look, and has no counterpart to match.
    is_headlit = settings.look.lights == Lights.VIEWER and not settings.look.model.is_phong
    fair: dict[str, Values] = {
        "shading": {
            "type": "RENDERED" if is_rendered else "MATERIAL",
            "render_pass": "COMBINED",
            f"use_scene_world{suffix}": not settings.uses_studio_light,
            f"use_scene_lights{suffix}": settings.look.lights != Lights.NONE,
        },
        "display": {"display_device": plain.display} if plain else {},
        "view": ({"view_transform": plain.view_transform} if plain else {}) | NEUTRAL_SETTINGS,
        "preview": {"lights": "SCENE"} if is_headlit else {},
    }
    if settings.uses_studio_light:
        fair["shading"] |= {
            "use_studiolight_view_rotation": True,  # True locks the HDRI to the world
            "studiolight_background_alpha": 1.0,
            "studiolight_background_blur": 0.0,
        }
    return fair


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
    topics = {
        "type": "engine",
        "render_pass": "engine",
        "world": "world",
        "studio": "world",
        "lights": "lamps",
    }
    current = _current_values(context)
    found = [
        next((topic for word, topic in topics.items() if word in name), "view transform")
        if group in ("shading", "preview")
        else "view transform"
        for group, values in _fair_values(context).items()
        for name, value in values.items()
        if current[group][name] != value
    ]
    return list(dict.fromkeys(found))


def _assign(owner: object, values: Values) -> None:
    for name, value in values.items():
        try:
            setattr(owner, name, value)
        except (AttributeError, TypeError):
            continue  # saved by a Blender that has other settings or looks


def match(context: bpy.types.Context) -> None:
    settings = scene_properties(context.scene)
    current, fair = _current_values(context), _fair_values(context)
    # A second match must not forget the values from before the first.
    earlier = json.loads(settings.before_match or "{}")
    settings.before_match = json.dumps(
        {g: values | earlier.get(g, {}) for g, values in current.items()}
    )
    for group, owner in _groups(context).items():
        _assign(owner, fair[group])
    _shading_steps[context.space_data.as_pointer()] = current["shading"], fair["shading"]
    _matched_scenes.add(context.scene.session_uid)
    set_handlers(_HANDLERS, True)


def restore(context: bpy.types.Context) -> None:
    saved = json.loads(scene_properties(context.scene).before_match or "{}")
    for group, owner in _groups(context).items():
        _assign(owner, saved.get(group, {}))
    scene_properties(context.scene).before_match = ""
    _matched_scenes.discard(context.scene.session_uid)


def begin_comparison(context: bpy.types.Context, viewport: viewports.Viewport) -> None:
    """Like `match`, but until `end_comparison`, and without touching OCCT's side."""
    stored, uid = scene_properties(context.scene), context.scene.session_uid
    is_matched_by_hand = bool(stored.before_match) and not _is_compared(uid)
    shading, lights = _current_values(context)["shading"], stored.lights
    match(context)
    stored.lights = lights
    if not is_matched_by_hand:
        viewport.before_comparison = viewport.before_comparison or (uid, shading)


def end_comparison(viewport: viewports.Viewport, space: bpy.types.Space | None) -> None:
    if viewport.before_comparison is None:
        return
    (uid, shading), viewport.before_comparison = viewport.before_comparison, None
    if isinstance(space, bpy.types.SpaceView3D):
        _assign(space.shading, shading)
    scene = find_by_uid(bpy.data.scenes, uid)
    if scene and not _is_compared(uid):
        saved = json.loads(scene_properties(scene).before_match or "{}")
        _assign(scene.display_settings, saved.get("display", {}))
        _assign(scene.view_settings, saved.get("view", {}))
        scene_properties(scene).before_match = ""
        _matched_scenes.discard(uid)


def _is_compared(scene_uid: int) -> bool:
    before = (viewport.before_comparison for viewport in viewports.active.values())
    return any(each and each[0] == scene_uid for each in before)


@persistent
def _follow_undo(*_: object) -> None:
    matched = {
        scene.session_uid for scene in bpy.data.scenes if scene_properties(scene).before_match
    }
    for window, area in viewports.on_screen():
        steps, uid = _shading_steps.get(area.spaces.active.as_pointer()), window.scene.session_uid
        if steps and (uid in matched) != (uid in _matched_scenes):
            _assign(view_3d(area).shading, steps[uid in matched])
    _matched_scenes.clear()
    _matched_scenes.update(matched)


def forget() -> None:
    _shading_steps.clear()
    _matched_scenes.clear()
    set_handlers(_HANDLERS, False)


_HANDLERS = {"undo_post": _follow_undo, "redo_post": _follow_undo}
