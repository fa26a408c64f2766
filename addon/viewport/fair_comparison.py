"""Tells what Blender's side of a comparison shows, and how that differs from OCCT's."""

import bpy

from ..compat import versions
from ..compat.stub_types import view_3d
from ..core.message import Message
from ..core.model import Lights
from ..scene.plain_view import NEUTRAL_SETTINGS
from ..session.settings import read_settings
from . import viewports
from .comparison import fair_shading

_TOPICS = {"world": "world", "studio": "world", "lights": "lights"}  # by a word in a setting's name


def engine_label(context: bpy.types.Context) -> str:
    kind, engine = view_3d(context).shading.type, context.scene.render.engine
    if kind == "MATERIAL" or (kind == "RENDERED" and engine == versions.EEVEE):
        return "EEVEE"
    if kind == "RENDERED" and engine == viewports.ENGINE:
        return "OCCT engine"
    return (engine if kind == "RENDERED" else kind).removeprefix("BLENDER_").title()


def has_unfair_headlight(scene: bpy.types.Scene) -> bool:
    """True for the headlight in PBR. In Phong it is part of the application's look, and stays."""
    look = read_settings(scene).look
    return look.lights == Lights.VIEWER and not look.model.is_phong


def viewport_state(context: bpy.types.Context) -> object:
    """Changes with any setting that alters Blender's picture without an edit to the scene."""
    shading = view_3d(context).shading
    names = [prop.identifier for prop in shading.bl_rna.properties if prop.type != "POINTER"]
    values = [getattr(shading, name) for name in names]
    scene, view = context.scene, context.scene.view_settings
    values += [getattr(view, name) for name in ("view_transform", *NEUTRAL_SETTINGS)]
    values += [scene.display_settings.display_device, has_unfair_headlight(scene)]
    return [value[:] if hasattr(value, "__getitem__") else value for value in values]


def differences(context: bpy.types.Context) -> list[str]:
    """What Blender's side does not share with OCCT's, apart from the view transform."""
    space = view_3d(context)
    found = [
        next((topic for word, topic in _TOPICS.items() if word in name), "engine")
        for name, value in fair_shading(context.scene, space).items()
        if getattr(space.shading, name) != value
    ]
    if has_unfair_headlight(context.scene):
        found.append("lights")
    return [Message(topic) for topic in dict.fromkeys(found)]
