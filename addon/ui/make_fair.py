"""Make Comparison Fair: gives Blender OCCT's lights and plain colors, and takes that back."""

import json

import bpy
from bpy.app.handlers import persistent

from ..compat.stub_types import view_3d
from ..core.state import FileState
from ..scene.plain_view import NEUTRAL_SETTINGS, plain_view
from ..session.app_handlers import set_handlers
from ..session.settings import scene_properties
from ..viewport import viewports
from ..viewport.comparison import Values, fair_shading, set_values
from ..viewport.fair_comparison import has_unfair_headlight


class _FairViewports(FileState):
    """Lets a viewport's shading follow an undo, which in Blender leaves it alone."""

    def __init__(self) -> None:
        self.shadings: dict[int, tuple[Values, Values]] = {}  # before and after, by viewport
        self.scenes: set[int] = set()  # the uids of those that were made fair

    def close(self) -> None:
        set_handlers(_HANDLERS, False)


def _fair_values(context: bpy.types.Context) -> dict[str, Values]:
    """By group of settings, the values under which both sides see the same."""
    plain = plain_view()
    return {
        "shading": fair_shading(context.scene, view_3d(context)),
        "display": {"display_device": plain.display} if plain else {},
        "view": ({"view_transform": plain.view_transform} if plain else {}) | NEUTRAL_SETTINGS,
        "preview": {"lights": "SCENE"} if has_unfair_headlight(context.scene) else {},
    }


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


def make_fair(context: bpy.types.Context) -> None:
    settings = scene_properties(context.scene)
    current, fair = _current_values(context), _fair_values(context)
    if (viewport := viewports.find(context.space_data)) and viewport.own_shading:
        current["shading"] |= viewport.own_shading  # not what the comparison has set
    # A second press must not forget the values from before the first.
    earlier = json.loads(settings.before_match or "{}")
    settings.before_match = json.dumps(
        {g: values | earlier.get(g, {}) for g, values in current.items()}
    )
    for group, owner in _groups(context).items():
        set_values(owner, fair[group])
    _FairViewports.current().shadings[context.space_data.as_pointer()] = (
        current["shading"],
        fair["shading"],
    )
    _FairViewports.current().scenes.add(context.scene.session_uid)
    set_handlers(_HANDLERS, True)


def restore(context: bpy.types.Context) -> None:
    saved = json.loads(scene_properties(context.scene).before_match or "{}")
    if (viewport := viewports.find(context.space_data)) and viewport.own_shading:
        viewport.own_shading |= saved.pop("shading", {})  # it comes back when the comparison ends
    for group, owner in _groups(context).items():
        set_values(owner, saved.get(group, {}))
    scene_properties(context.scene).before_match = ""
    _FairViewports.current().scenes.discard(context.scene.session_uid)


@persistent
def _follow_undo(*_: object) -> None:
    made_fair = {
        scene.session_uid for scene in bpy.data.scenes if scene_properties(scene).before_match
    }
    fair_viewports = _FairViewports.current()
    for window, area in viewports.on_screen():
        steps, uid = (
            fair_viewports.shadings.get(area.spaces.active.as_pointer()),
            window.scene.session_uid,
        )
        if steps and (uid in made_fair) != (uid in fair_viewports.scenes):
            set_values(view_3d(area).shading, steps[uid in made_fair])
    fair_viewports.scenes = made_fair


_HANDLERS = {"undo_post": _follow_undo, "redo_post": _follow_undo}
