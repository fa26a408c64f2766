"""Measures the baked inputs with Cycles: how they differ between places, and from their bake."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from bpy.types import Material, Object

from ..core.color import linear_to_srgb
from ..core.steps import Steps
from .frozen_mesh import FrozenMesh
from .sampling import show_input
from .shader_inputs import EMISSION, NORMAL
from .surface import Surface

LARGEST_SIZE = 8192
VISIBLE_BLUR = 6  # mean 8-bit levels
_BAKE_POINTS = 4096
_LIKENESS_POINTS = 8, 256  # the fewest and the most for one place
_ALL_LIKENESS_POINTS = 2**19
_ROUNDING = 2.0  # levels that 8 bits and filtering cost even on a smooth pattern


class Deviation(NamedTuple):
    """How far one baked input of a material is from the original, in mean 8-bit levels."""

    material: Material
    name: str
    error: float
    blur: float  # how much the original changes over one texel
    is_too_bright: bool  # a color is over 1 at many points, which no texture holds
    is_reached: np.ndarray  # for each point of `check_points`: no other surface covers it

    @property
    def is_wrong(self) -> bool:
        return not self.error <= _ROUNDING + self.blur


def fingerprints(
    frozen: FrozenMesh, owners: Collection[Object], matrices: np.ndarray
) -> Steps[np.ndarray]:
    """Levels by place, input, point and channel. The points are the same of the mesh's."""
    count = int(np.clip(_ALL_LIKENESS_POINTS // len(matrices), *_LIKENESS_POINTS))
    linear, columns = matrices[:, :3, :3], []
    for material, surface in frozen.surfaces.items():
        samples = surface.sampled(count)
        points = samples.centers @ linear.swapaxes(1, 2) + matrices[:, None, :3, 3]
        normals = _unit(samples.normals @ np.linalg.inv(linear))
        for name in frozen.inputs(material):
            yield 0.0
            sampler = frozen.sampler(material, name, owners)
            values = sampler.at_points(points.reshape(-1, 3), normals.reshape(-1, 3))
            values = values.reshape(len(matrices), count, 3)
            if name == NORMAL:
                values = 0.5 + _unit((values - 0.5) @ linear) / 2
            columns.append(_levels(values, frozen, material, name).astype(np.float32))
    return np.stack(columns, axis=1) if columns else np.zeros((len(matrices), 0, count, 3))


def check_points(frozen: FrozenMesh, material: Material) -> Surface:
    return frozen.surfaces[material].moved(frozen.matrix).sampled(_BAKE_POINTS)


def deviations(
    frozen: FrozenMesh, copy: Object, plain: dict[Material, Material]
) -> Steps[list[Deviation]]:
    """Measure how far each baked input is from the original.

    `copy` shows the baked mesh at the original's place.
    """
    found = []
    for material in frozen.surfaces:
        for name in frozen.inputs(material):
            yield 0.0
            samples = check_points(frozen, material)
            raw, blur = _truth_and_blur(frozen, material, name, frozen.texel_size)
            truth = _levels(raw, frozen, material, name)
            show = partial(show_input, plain[material], name, False)
            sampler = replace(frozen.sampler(material, name), objects=[copy], set_up=show)
            values = sampler.at_points(samples.centers, samples.normals)
            error = mean_size(_levels(values, frozen, material, name) - truth, np.inf)
            is_too_bright = name == "Base Color" and bool((raw > 1.05).any(axis=1).mean() > 0.05)
            is_reached = np.isfinite(truth[:, 0])
            found.append(Deviation(material, name, error, blur, is_too_bright, is_reached))
    return found


def helpful_size(frozen: FrozenMesh, blurred: Deviation) -> int | None:
    """A larger size at which the blur is no longer seen, or at least halved; None if there is none.

    The error shrinks as the original's change over one texel does. With detail at every scale,
    such as rough noise, that hardly shrinks at all.
    """
    halving = None
    for factor in (power for power in (2, 4, 8) if power * frozen.size <= LARGEST_SIZE):
        texel = frozen.texel_size / factor
        blur = _truth_and_blur(frozen, blurred.material, blurred.name, texel)[1]
        error = blurred.error * blur / max(blurred.blur, 1e-9)
        if error <= 0.8 * VISIBLE_BLUR:
            return factor * frozen.size
        if error <= 0.4 * blurred.error:
            halving = halving or factor * frozen.size
    return halving


def _truth_and_blur(
    frozen: FrozenMesh, material: Material, name: str, texel: float
) -> tuple[np.ndarray, float]:
    """The input's values at the check's points, and its change over `texel` in levels."""
    samples = check_points(frozen, material)
    points, normals = samples.centers, samples.normals
    sampler = replace(frozen.sampler(material, name), pixel_size=texel)
    both = sampler.at_points(np.vstack([points, samples.beside(texel)]), np.vstack([normals] * 2))
    truth, nearby = np.split(_levels(both, frozen, material, name), 2)
    return both[: len(points)], mean_size(nearby - truth, 0)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-30)


def light_levels(values: np.ndarray) -> np.ndarray:
    """8-bit sRGB levels, continued past white so that bright light can differ too."""
    return 255 * (linear_to_srgb(values) + np.log(np.maximum(values, 1)) / 2.4)


def _levels(values: np.ndarray, frozen: FrozenMesh, material: Material, name: str) -> np.ndarray:
    if name == EMISSION:
        return light_levels(values)
    if frozen.socket_type(material, name) in ("RGBA", "SHADER"):
        return 255 * linear_to_srgb(values)
    return 255 * values.clip(0, 1)


def mean_size(differences: np.ndarray, without_any: float) -> float:
    known = np.abs(differences[np.isfinite(differences)])
    return float(known.mean()) if len(known) else without_any
