"""In the worker: the second phase of painting, in which EEVEE renders and nothing else is done."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import bpy
import numpy as np
from bpy.types import Material

from ...core.color import to_bytes
from ...core.description import OcctScene
from ...core.message import Message
from ...core.model import Lights, Look
from ...core.steps import Progress, Steps
from ...eevee.blender_side import BlenderSide, EeveeRenderer, limit_shadow_pool, viewport_samples
from ...scene.world import WorldSource
from ...worker.calls import writing_temporary_files
from ...worker.messages import write_message
from ...worker.scene_copy import OpenScene, SceneCopy, open_scene
from ...worker.scratch import Scratch
from ...worker.view_transform import as_seen
from .pieces import Layer
from .see_through import hide_from_camera, make_solid, show_opacity
from .task import ShotList
from .view_choice import PaintView

_SHARPEST_PROBE: Literal["256"] = "256"  # of the world, which EEVEE filters anew for each view
# Of the viewport's samples, for the camera and for other views. Several views share each texel.
_SAMPLE_SHARES = {True: 3 / 8, False: 3 / 16}
_SCORED_SHARE = 0.15  # of the progress


def render_views(
    copy: SceneCopy, look: Look, world: WorldSource, shots: ShotList, path: Path
) -> Steps[list[np.ndarray]]:
    """Give the pictures to score against, and write those to paint from into the file.

    That has a picture and its guide for each view, and then the opacity of the see-through views.
    """
    opened, views = open_scene(copy), shots.views
    look = replace(look, hidden_owners=opened.differing, lights=Lights.SCENE)
    side = BlenderSide(opened, OcctScene({}, {}, {}, ()), look, world)
    see_through = [opened.blocks[uid] for uid in shots.see_through]
    solid = [view for view in views if Layer.SEE_THROUGH not in view.hidden]
    groups: dict[Callable[[Scratch, Iterable[Material]], None], list[PaintView]] = {
        hide_from_camera: [view for view in views if view not in solid],
        make_solid: solid,
        show_opacity: solid,
    }
    limit_shadow_pool(shots.shadowed_lights)
    renders: dict[tuple[bool, PaintView], tuple[np.ndarray, np.ndarray]] = {}
    with side.eevee_renderer(()) as render:
        yield Progress(0, "Rendering EEVEE at full size")
        references = [
            as_seen(render(camera.widened(shots.whole), (), 0)) for camera in shots.scored
        ]
        if (sky := bpy.context.scene.world) and int(sky.probe_resolution) > int(_SHARPEST_PROBE):
            sky.probe_resolution = _SHARPEST_PROBE
        for rewire, group in groups.items():
            with Scratch() as scratch:
                rewire(scratch, see_through if group else [])
                for view in group:
                    yield _progress(len(renders), len(views) + len(solid))
                    is_opacity = rewire is show_opacity
                    renders[is_opacity, view] = _render(render, opened, shots, view, is_opacity)
    colors, opacity = [renders[False, v] for v in views], [renders[True, v] for v in solid]
    with writing_temporary_files():
        write_message(path, (colors, opacity))
    return references


def _progress(done: int, count: int) -> Progress:
    stage = Message("Rendering EEVEE, view {number} of {count}", number=done + 1, count=count)
    return Progress(_SCORED_SHARE + (1 - _SCORED_SHARE) * done / count, stage)


def _render(
    render: EeveeRenderer, opened: OpenScene, shots: ShotList, view: PaintView, is_opacity: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The picture and its guide, in bytes. Without antialiasing, no pixel mixes two surfaces."""
    camera, bare = view.camera, ("ANTIALIASING", "EEVEE_SHADOWS")
    with Scratch() as scratch:
        for member, uid in opened.shown.items():
            if Layer.BACKDROP in view.hidden and uid in shots.backdrops:
                scratch.override(member, visible_camera=False)
        if is_opacity:
            opacity = to_bytes(render(camera, (*bare, "WORLD_VOLUME"), 1))
            return opacity, opacity
        samples = math.ceil(viewport_samples() * _SAMPLE_SHARES[view.is_camera])
        return as_seen(render(camera, ("ANTIALIASING",), samples)), as_seen(render(camera, bare, 1))
