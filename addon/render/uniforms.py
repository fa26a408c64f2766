"""Packs what the shaders read: material factors, and the blocks of shaders/uniforms.glsl."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gpu.types import GPUUniformBuf
from numpy.typing import ArrayLike

from ..core.camera import Camera
from ..core.description import Lamp, Material, MaterialKey, Scene
from ..core.model import BLENDING_CHANNELS, MAX_LAMPS, MAX_SHADOW_MAPS, Look
from ..core.phong import phong_material
from .bake import EnvironmentMaps
from .device import uniform_block
from .programs import SHADOW_SIZE

_BLENDS = -1  # in place of an alpha cutoff
_FRAME_ROWS = 30 + 4 * MAX_SHADOW_MAPS


class Factors(NamedTuple):
    """A material's constants, under their names in the shaders."""

    u_base_color: tuple[float, ...]
    u_surface: tuple[float, ...]
    u_emission: tuple[float, ...]  # w: the material's number


def material_factors(scene: Scene, look: Look) -> dict[MaterialKey, Factors]:
    """Materials are numbered from 1, in the scene's order."""
    factors, model = {}, look.model
    for number, (key, material) in enumerate(scene.materials.items(), 1):
        # Phong has no IOR, and keeps its ambient reflectance in that place.
        third = material.ior if model.uses_material_ior else Material.ior
        if model.is_phong:
            material, third = phong_material(material, look.application)
        strength = material.emission_strength if model.uses_emission_strength else 1.0
        red, green, blue = material.emission
        blends = material.alpha_mode == "BLEND" and look.channel in BLENDING_CHANNELS
        cutoff = _BLENDS if blends else max(material.alpha_cutoff, 0)
        factors[key] = Factors(
            (*material.base_color, material.alpha),
            (material.metallic, material.roughness, third, cutoff),
            (strength * red, strength * green, strength * blue, number),
        )
    return factors


def frame_block(
    camera: Camera,
    look: Look,
    environment: EnvironmentMaps,
    lamp_count: int,
    shadow_matrices: dict[int, np.ndarray],
    sample: tuple[float, float, float],
) -> GPUUniformBuf:
    rows: list[ArrayLike] = [
        *_view_rows(camera.projection @ camera.view, camera.size),
        camera.sky_rays().T,
        (*look.background_color, not look.is_cut_out),
        (*(look.gradient_to or look.background_color), not look.is_cut_out),
        (look.model.fresnel_exponent, lamp_count, look.channel, 0),
        np.reshape(look.model.switches, (2, 4)),
        (environment.size, environment.levels, 0, 0),
        (*sample[:2], sample[2] if look.model.is_phong and look.antialiasing else -1, 0),
        np.column_stack([environment.harmonics, np.zeros(9)]),
        *(matrix.T for matrix in shadow_matrices.values()),
    ]
    return uniform_block(np.vstack(rows), _FRAME_ROWS)


def shadow_frame_block(view_projection: np.ndarray) -> GPUUniformBuf:
    rows = _view_rows(view_projection, (SHADOW_SIZE, SHADOW_SIZE))
    return uniform_block(np.vstack(rows), _FRAME_ROWS)


def _view_rows(view_projection: np.ndarray, size: tuple[int, int]) -> list[np.ndarray]:
    to_world = np.linalg.inv(view_projection)
    # The eye is the point that projects infinitely far towards the viewer.
    eye = -to_world[:, 2]
    is_perspective = np.any(view_projection[3, :3])
    eye = eye / eye[3] if is_perspective else eye / np.linalg.norm(eye)
    return [view_projection.T, to_world.T, eye, np.array([2 / size[0], 2 / size[1], 0, 0])]


def lamp_block(lamps: Sequence[Lamp], casters: list[int], is_phong: bool) -> GPUUniformBuf:
    rows = []
    for index, lamp in enumerate(lamps):
        intensity = 1 if is_phong else lamp.intensity
        rows += [
            (*lamp.position, lamp.kind),
            (*lamp.direction, casters.index(index) if index in casters else -1),
            (*(intensity * value for value in lamp.color), 0),
            _falloff(lamp, is_phong),
        ]
    return uniform_block(np.array(rows, np.float32), 4 * MAX_LAMPS)


def _falloff(lamp: Lamp, is_phong: bool) -> tuple[float, float, float, float]:
    reach = lamp.range and lamp.range**-2
    if is_phong:  # it takes the angle for half of the cone, and the blend for an exponent
        return math.cos(lamp.cone_angle), 128 * lamp.cone_blend, reach, 0
    edge = math.cos(lamp.cone_angle / 2)
    span = math.cos(lamp.cone_angle / 2 * (1 - lamp.cone_blend)) - edge
    # OCCT keeps a blend at least 0.001 wide, and cuts a cone without one off hard.
    steepness = 1 / max(span, 1e-3) if span else 1e9
    return edge, steepness, reach, 1 / max((1 - edge) * lamp.cone_blend, 1e-9)
