"""In the worker: renders the pictures by EEVEE that the fit aims at."""

from dataclasses import dataclass, replace
from typing import Literal

import bpy
import numpy as np

from ...core.camera import OcctCamera
from ...core.message import Message
from ...core.model import Lights
from ...core.steps import Progress, Steps
from ...eevee.blender_side import BlenderSide, limit_shadow_pool
from ...eevee.labels import material_numbers
from ...eevee.views import View, cameras_around
from ...scene.color_management import to_rec709
from ...scene.world import WorldSource
from ...session.session import RenderJob
from ...worker.view_transform import as_seen
from .pool_views import cameras_on_pools

_CAMERA_SAMPLES, _SIDE_SAMPLES, _UNSHADOWED_SAMPLES = 12, 6, 2
_PROBE: Literal["256"] = "256"  # finer reflections of the world are lost in pictures this small
_POOL_WEIGHT = 0.04  # of a view that looks at a light's surroundings
_SHARP = ("ANTIALIASING",)  # then each of EEVEE's pixels shows the point that OCCT's does
_BARE = *_SHARP, "EEVEE_SHADOWS"


@dataclass(frozen=True)
class Targets:
    reference: np.ndarray | None  # from the scored camera, just as the report renders it
    views: list[View]
    unshadowed: np.ndarray  # the first view without shadows and rays
    sky: tuple[np.ndarray, np.ndarray]  # the background's pixels: linear, and as they are seen
    # Each view in even white light, linear. There are none unless the lights are fitted.
    under_white: list[np.ndarray]


def render_targets(
    side: BlenderSide, job: RenderJob, subject: np.ndarray, scored: OcctCamera | None
) -> Steps[Targets]:
    box, cameras, reference = job.scene.box(), cameras_around(job.camera, subject), None
    if job.look.lets_lights_be_fitted:
        pools = cameras_on_pools(job, subject)
        cameras = [(camera, weight * (1 - _POOL_WEIGHT * len(pools))) for camera, weight in cameras]
        cameras += [(camera, _POOL_WEIGHT) for camera in pools]
    limit_shadow_pool(sum(light.is_shadowed for light in job.scene.lights))
    views, skies, under_white = list[View](), [], []
    with side.eevee_renderer(()) as render:
        if scored:
            yield Progress(0, "Rendering EEVEE at full size")
            reference = as_seen(render(scored.widened(box), (), 0))
        if (world := bpy.context.scene.world) and int(world.probe_resolution) > int(_PROBE):
            world.probe_resolution = _PROBE
        for number, (camera, weight) in enumerate(cameras, 1):
            template = "Rendering EEVEE, view {number} of {count}"
            stage = Message(template, number=number, count=len(cameras))
            yield Progress(0.4 + 0.45 * len(views) / len(cameras), stage)
            labels = material_numbers(replace(job, camera=camera))
            linear = render(
                camera.widened(box), _SHARP, _SIDE_SAMPLES if views else _CAMERA_SAMPLES
            )
            views.append(View(camera, weight, as_seen(linear), labels))
            skies.append((to_rec709(linear)[labels == 0], views[-1].eevee[labels == 0]))
        yield Progress(0.85, "Rendering EEVEE without shadows")
        unshadowed = as_seen(render(views[0].camera.widened(box), _BARE, _UNSHADOWED_SAMPLES))
    if job.look.lets_lights_be_fitted:
        unlit = replace(side, look=replace(side.look, lights=Lights.NONE), world=WorldSource())
        with unlit.eevee_renderer(["BAD_WORLD"]) as render:  # in whose place it has a white one
            for view in views:
                yield Progress(0.9, "Rendering EEVEE in white light")
                under_white.append(to_rec709(render(view.camera.widened(box), _BARE, 1)))
    linear_sky, seen_sky = map(np.concatenate, zip(*skies, strict=True))
    return Targets(reference, views, unshadowed, (linear_sky, seen_sky), under_white)
