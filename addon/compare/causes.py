"""Finds why OCCT's picture differs, by undoing the causes one after another and redrawing."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.steps import Steps, within
from ..scene.world import WorldSource
from ..session.bake_cache import BakeRequest
from ..session.session import RenderJob, session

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


def redraw_without_causes(job: RenderJob, request: BakeRequest) -> Steps[dict[str, np.ndarray]]:
    """For each cause that applies, the picture with it and all before it undone."""
    pictures = {}
    look = job.look
    for index, cause in enumerate(REASONS):
        before = look, request
        world, bake_settings = request
        model = replace(look.model, **_MODEL_CHANGES.get(cause, {}))
        look = replace(look, model=model)
        if cause == "NO_WORLD" and world.kind == "NONE":
            world = WorldSource("COLOR", (0, 0, 0))
        elif cause == "CUBEMAP_8BIT":
            bake_settings = replace(bake_settings, is_srgb8=False)
        elif cause == "SHADOWS" and any(lamp.casts_shadow for lamp in job.scene.lamps):
            look = replace(look, shadows=True)
        request = BakeRequest(world, bake_settings.for_model(model))
        if (look, request) != before:
            share = index / len(REASONS), (index + 1) / len(REASONS)
            bake_result = yield from within(session().bake_cache.provide(request), *share)
            job = replace(job, look=look, environment=bake_result.environment)
            pictures[cause] = job.draw().srgb8()
    pictures[EEVEE_SHADOWS] = job.draw(shadows=False).srgb8()
    return pictures
