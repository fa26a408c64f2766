"""Fills the uniform blocks that shaders/uniforms.glsl declares."""

import math
from collections.abc import Sequence

import numpy as np
from gpu.types import GPUUniformBuf

from ..core.camera import Camera
from ..core.description import Lamp
from ..core.model import MAX_LAMPS, MAX_SHADOW_MAPS, Look
from .bake import Bake
from .device import uniform_block

_FRAME_ROWS = 22 + 4 * MAX_SHADOW_MAPS


def frame_block(
    camera: Camera,
    look: Look,
    bake: Bake,
    lamp_count: int,
    shadow_matrices: Sequence[np.ndarray],
    jitter: tuple[float, float],
) -> GPUUniformBuf:
    rows = [
        (camera.projection @ camera.view).T,
        camera.sky_rays().T,
        camera.to_world[:, 3 if camera.is_perspective else 2],
        (*look.background_color, look.shows_environment and bake.has_cubemap),
        (look.model.fresnel_exponent, look.model.samples_exactly, lamp_count, look.channel),
        (bake.size, bake.levels, 0, 0),
        (*jitter, *(2 * np.array(jitter) / camera.size)),
        np.column_stack([bake.harmonics, np.zeros(9)]),
        *(matrix.T for matrix in shadow_matrices),
    ]
    return uniform_block(np.vstack(rows), _FRAME_ROWS)


def shadow_frame_block(view_projection: np.ndarray) -> GPUUniformBuf:
    return uniform_block(view_projection.T, _FRAME_ROWS)


def lamp_block(lamps: Sequence[Lamp], shadow_map_of_lamp: dict[int, int]) -> GPUUniformBuf:
    rows = []
    for index, lamp in enumerate(lamps):
        edge = math.cos(lamp.cone_angle / 2)
        span = math.cos(lamp.cone_angle / 2 * (1 - lamp.cone_blend)) - edge
        rows += [
            (*lamp.position, lamp.kind),
            (*lamp.direction, shadow_map_of_lamp.get(index, -1)),
            (*(lamp.intensity * value for value in lamp.color), 0),
            # OCCT keeps a blend at least 0.001 wide, and cuts a cone without one off hard.
            (edge, 1 / max(span, 1e-3) if span else 1e9, lamp.range and lamp.range**-2, 0),
        ]
    return uniform_block(np.array(rows, np.float32), 4 * MAX_LAMPS)
