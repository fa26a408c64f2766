"""Turns the scene's properties into the plain values that baking and drawing take."""

from typing import Any

import bpy

from .core.model import MODELS, BakeRecipe, Channel, Look, ShadingModel
from .scene.world import WorldSource, studio_source


def look_of(scene: Any) -> Look:
    settings = scene.occt_preview
    return Look(
        MODELS[settings.model],
        settings.lights,
        settings.shadows,
        settings.background == "ENVIRONMENT",
        settings.background_color[:],
        settings.antialiasing,
        Channel[settings.channel],
    )


def recipe_of(scene: Any, model: ShadingModel) -> BakeRecipe:
    settings = scene.occt_preview
    return BakeRecipe(
        settings.bake_size_power,
        min(settings.bake_levels, settings.bake_size_power + 1),
        settings.bake_diffuse_samples,
        settings.bake_specular_samples,
        settings.bake_probability,
        settings.cubemap == "SRGB8",
    ).for_model(model)


def studio_of(context: Any) -> WorldSource:
    """The studio HDRI of the current viewport, or else of the first that shows one."""
    spaces = [context.space_data] + [a.spaces.active for s in bpy.data.screens for a in s.areas]
    shadings = [space.shading for space in spaces if space and space.type == "VIEW_3D"]
    # Blender tells which HDRI is chosen only while a viewport uses it.
    for shading in shadings:
        light = shading.selected_studio_light
        if shading.type in ("MATERIAL", "RENDERED") and light and light.type == "WORLD":
            return studio_source(
                light.path, shading.studiolight_rotate_z, shading.studiolight_intensity
            )
    lights = [light for light in context.preferences.studio_lights if light.type == "WORLD"]
    default = next((light for light in lights if light.name == "forest.exr"), None)
    return studio_source(default.path, 0, 1) if default else WorldSource()
