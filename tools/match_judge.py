"""Judges Match EEVEE against plain EEVEE renders, from the camera and from a side it never saw."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Matrix, Vector
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab

from . import building, wheel
from .oracle import render_preview
from .plain_render import EEVEE, render_plainly

operators: Any = bpy.ops


class MatchScores(NamedTuple):
    """Mean CIEDE2000 on object pixels, from the camera and from the other side."""

    before: list[float]
    after: list[float]

    def __str__(self) -> str:
        return "; ".join(f"{a:.1f} to {b:.1f}" for a, b in zip(*self, strict=True))


def render_eevee(path: Path, samples: int = 16) -> np.ndarray:
    """F12 under the scene's view transform, without antialiasing, blur or compositing."""
    scene: Any = bpy.context.scene
    scene.eevee.taa_render_samples, scene.render.filter_size = samples, 0
    scene.render.use_motion_blur = scene.camera.data.dof.use_dof = False
    return render_plainly(EEVEE, path)


def other_side(around: float = 50, up: float = 12, box: np.ndarray | None = None) -> Any:
    """A copy of the camera, turned by these degrees about the point that it looks at.

    With a `box`, that point is at the depth of its middle.
    """
    scene: Any = bpy.context.scene
    bpy.context.view_layer.update()
    pose = scene.camera.matrix_world.normalized()
    eye, ahead = pose.translation, -pose.col[2].xyz
    is_hit, center, *_ = scene.ray_cast(bpy.context.evaluated_depsgraph_get(), eye, ahead)
    if box is None and not is_hit:
        box = wheel.addon("session.session").session().layer(bpy.context).reader.scene.box()
    if box is not None:
        center = eye + ahead * max(ahead.dot(Vector(box.mean(axis=0)) - eye), 0)
    turn = Matrix.Rotation(math.radians(around), 4, "Z")
    turn @= Matrix.Rotation(math.radians(-up), 4, pose.col[0].xyz)
    other = building.place(scene.camera.data.copy())
    other.matrix_world = Matrix.Translation(center) @ turn @ Matrix.Translation(-center) @ pose
    return other


def judge_match(
    folder: Path, samples: int = 16, render: Callable[[Path, int], np.ndarray] = render_eevee
) -> MatchScores:
    """Match, and save a sheet of EEVEE, OCCT and matched OCCT as match.png."""
    scene: Any = bpy.context.scene
    settings, cameras = scene.occt_preview, (scene.camera, other_side())
    scene.timeline_markers.clear()
    operators.occt_preview.match_eevee()
    scores, sheet = MatchScores([], []), []
    for scene.camera in cameras:
        eevee = render(folder / "eevee.png", samples)
        settings.channel = "NORMAL"
        covered = render_preview(folder).any(axis=2)
        settings.channel, row = "COMBINED", [eevee]
        for settings.use_match, own in zip((False, True), scores, strict=True):
            row.append(render_preview(folder))
            difference = deltaE_ciede2000(*(rgb2lab(each / 255) for each in (eevee, row[-1])))
            own.append(float(difference[covered].sum() / max(covered.sum(), 1)))
        sheet.append(np.hstack(row))
    scene.camera = cameras[0]
    Image.fromarray(np.vstack(sheet).astype(np.uint8)).save(folder / "match.png")
    return scores
