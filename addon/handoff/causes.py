"""Finds why OCCT's picture differs, by undoing its habits one after another and redrawing."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..bakery import Order
from ..core.steps import Steps, within
from ..scene.world import WorldSource
from ..session import Shot, session

# The one cause that is undone in EEVEE too: its picture is judged against a flat render.
EEVEE_SHADOWS = "EEVEE_SHADOWS"

# Each ends the sentence "It looks different, because ...". Undone in this order.
REASONS = {
    "NO_WORLD": "OCCT lights a scene without a world in plain white",
    "CUBEMAP_8BIT": "an 8-bit cubemap cuts off the brightest light",
    "REFLECTION_CLAMP": "OCCT clamps reflections",
    "SINGLE_SCATTERING": "OCCT loses light on rough metal",
    "PARTIAL_METAL": "OCCT darkens surfaces that are only partly metal",
    "EMISSION_STRENGTH": "OCCT ignores emission strength",
    "IOR": "OCCT ignores the index of refraction",
    "FRESNEL": "OCCT's Fresnel term is weaker at glancing angles",
    "SAMPLING": "OCCT samples the environment coarsely",
    "SHADOWS": "OCCT's shadows are switched off",
    EEVEE_SHADOWS: "EEVEE has shadows or bounced light that OCCT lacks",
}
_MODEL_CHANGES: dict[str, dict[str, Any]] = {
    "REFLECTION_CLAMP": {"clamps_reflections": False},
    "SINGLE_SCATTERING": {"scatters_many_times": True},
    "PARTIAL_METAL": {"shades_metal_apart": True},
    "EMISSION_STRENGTH": {"uses_emission_strength": True},
    "IOR": {"uses_material_ior": True},
    "FRESNEL": {"fresnel_exponent": 5},
    "SAMPLING": {"samples_exactly": True},
}


def redraw_without_habits(shot: Shot, order: Order) -> Steps[dict[str, np.ndarray]]:
    """For each habit that applies, the picture with it and all before it undone."""
    pictures = {}
    look = shot.look
    for index, habit in enumerate(REASONS):
        before = look, order
        world, recipe = order
        model = replace(look.model, **_MODEL_CHANGES.get(habit, {}))
        look = replace(look, model=model)
        if habit == "NO_WORLD" and world.kind == "NONE":
            world = WorldSource("COLOR", (0, 0, 0))
        elif habit == "CUBEMAP_8BIT":
            recipe = replace(recipe, is_srgb8=False)
        elif habit == "SHADOWS" and any(lamp.casts_shadow for lamp in shot.scene.lamps):
            look = replace(look, shadows=True)
        order = Order(world, recipe.for_model(model))
        if (look, order) != before:
            share = index / len(REASONS), (index + 1) / len(REASONS)
            baked = yield from within(session().bakery.provide(order), *share)
            shot = replace(shot, look=look, bake=baked.bake)
            pictures[habit] = shot.draw().srgb8()
    pictures[EEVEE_SHADOWS] = shot.draw(shadows=False).srgb8()
    return pictures
