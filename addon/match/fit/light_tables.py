"""OCCT's lighting of the samples, worked out once for all materials that they might have.

This repeats shaders/library/lighting.glsl and phong.glsl in numpy, since the fit tries thousands
of materials. A test holds the two together, and every result is judged by the shaders.
"""

import math
from collections.abc import Iterable

import numpy as np

from ...core import cubemap, harmonics
from ...core.description import Lamp, LampKind
from ...core.phong import GLTF_AMBIENT, PHONG_EXPONENT_SCALE
from ...core.sampling import working_roughness
from ...render.bake import EnvironmentMaps
from .problem import ROUGHNESSES, LightTable, Samples, dark_table
from .samples import unit


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, np.broadcast_to(second, first.shape))[:, None]


def _incidence(lamp: Lamp, points: np.ndarray, is_phong: bool) -> tuple[np.ndarray, np.ndarray]:
    """The direction to the lamp, and the share of its light that arrives."""
    back = -np.array(lamp.direction)
    if lamp.kind == LampKind.SUN:
        return np.broadcast_to(back, points.shape), np.ones((len(points), 1))
    offset = lamp.position - points
    squared, toward = np.maximum(_dot(offset, offset), 1e-4), unit(offset)
    share = np.ones_like(squared) if is_phong and not lamp.range else 1 / squared
    if lamp.range:
        share *= np.maximum(1 - (squared / lamp.range**2) ** 2, 0)
    if lamp.kind == LampKind.SPOT:
        cosine = _dot(toward, back)
        if is_phong:
            fade = np.maximum(cosine, 1e-12) ** (PHONG_EXPONENT_SCALE * lamp.cone_blend)
            return toward, share * fade * (cosine >= math.cos(lamp.cone_angle))
        edge = math.cos(lamp.cone_angle / 2)
        span = math.cos(lamp.cone_angle / 2 * (1 - lamp.cone_blend)) - edge
        share *= ((cosine - edge) / (max(span, 1e-3) if span else 1e-9)).clip(0, 1) ** 2
    return toward, share


def brightness(lamps: Iterable[Lamp], samples: Samples) -> float:
    """The mean light that reaches the samples, whichever way they face."""
    shares = ((lamp, _incidence(lamp, samples.position, False)[1][:, 0]) for lamp in lamps)
    return sum(lamp.intensity * float(share @ samples.weight) for lamp, share in shares)


def lamp_table(lamps: Iterable[Lamp], samples: Samples, is_phong: bool) -> LightTable:
    """The light that these lamps give the samples, without shadows."""
    table, v = dark_table(len(samples.position)), samples.to_eye
    n = samples.normal * np.where(_dot(samples.normal, v) < -0.1, -1, 1)  # on back faces
    cos_v, rough = _dot(n, v).clip(0), working_roughness(ROUGHNESSES)
    for lamp in lamps:
        toward, share = _incidence(lamp, samples.position, is_phong)
        half, color = unit(v + toward), np.array(lamp.color, np.float32)
        cos_l, cos_h = _dot(n, toward).clip(0), _dot(n, half).clip(0, 1)
        if is_phong:
            exponents = PHONG_EXPONENT_SCALE * (1 - ROUGHNESSES.clip(max=0.99))
            table.diffuse[:] += share * cos_l * color
            table.specular[:, :, 0] += (share * (cos_l > 0) * cos_h**exponents)[..., None] * color
            continue
        light, edge = lamp.intensity * share * cos_l, (1 - _dot(v, half).clip(0, 1)) ** 10
        distribution = (rough**2 / (cos_h**2 * (rough**4 - 1) + 1)) ** 2 / math.pi
        k = (rough + 1) ** 2 / 8
        lobe = light * distribution / (4 * (k + (1 - k) * cos_v) * (k + (1 - k) * cos_l))
        table.diffuse[:] += light * (1 - edge) / math.pi * color
        terms = np.stack([lobe * (1 - edge), lobe * edge], axis=-1).astype(np.float32)
        table.specular[:] += terms[..., None] * color
    return table


def phong_ambient_table(samples: Samples) -> LightTable:
    table = dark_table(len(samples.position))
    table.specular[:, :, 1] = GLTF_AMBIENT * samples.color[:, None]
    return table


def environment_table(maps: EnvironmentMaps, samples: Samples) -> LightTable:
    n, v = samples.normal, samples.to_eye
    table, cosine = dark_table(len(n)), _dot(n, v)
    table.diffuse[:] = harmonics.basis(n) @ maps.harmonics
    levels = np.ones((maps.levels, len(n), 3))
    if maps.has_cubemap:
        levels[:] = [cubemap.bilinear_texels(c, 2 * cosine * n - v) for c in maps.specular_cubes()]
    lut = maps.lut_pixels()[..., :2]
    columns = (np.abs(cosine[:, 0]) * len(lut)).astype(int).clip(max=len(lut) - 1)
    for index, roughness in enumerate(ROUGHNESSES):
        low = min(int(place := roughness * (maps.levels - 1)), maps.levels - 2)
        light = levels[low] + (place - low) * (levels[low + 1] - levels[low])
        row = lut[min(int(roughness * len(lut)), len(lut) - 1)]
        table.specular[:, index] = row[columns][..., None] * light[:, None]
    return table
