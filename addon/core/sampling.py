"""Hammersley points and the directions that the bake draws from them.

"Article" is OCCT's "PBR math (rasterization)". docs/maths.md lists the sources.
"""

import math
from typing import TypeVar

import numpy as np

from .model import BakeParameters

MIN_ROUGHNESS = 0.01
Values = TypeVar("Values", float, np.ndarray)


def working_roughness(roughness: Values) -> Values:
    return MIN_ROUGHNESS + (1 - MIN_ROUGHNESS) * roughness


def hammersley(count: int) -> tuple[np.ndarray, np.ndarray]:
    """(i / count, the binary digits of i mirrored about the point) for each i.

    OCCT: hammersley in PBREnvBaking.fs.
    """
    index = np.arange(count)
    digits = np.arange(max(count - 1, 1).bit_length())
    return index / count, ((index[:, None] >> digits) & 1) @ 0.5 ** (digits + 1)


def _direction(turn: np.ndarray, z: np.ndarray) -> np.ndarray:
    radius, angle = np.sqrt(np.maximum(1 - z * z, 0)), 2 * np.pi * turn
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), z], axis=-1)


def uniform_directions(count: int) -> np.ndarray:
    turn, height = hammersley(count)
    return _direction(turn, 2 * height - 1)


def ggx_cosine(quantile: np.ndarray, alpha: np.ndarray | float) -> np.ndarray:
    """The half vector's cosine below which lies `quantile` of the GGX lobe.

    Article, "Importance sampling".
    """
    return np.sqrt((1 - quantile) / np.maximum(1 + (alpha * alpha - 1) * quantile, 1e-30))


def ggx_half_vectors(
    turn: np.ndarray, quantile: np.ndarray, alpha: np.ndarray | float
) -> np.ndarray:
    return _direction(turn, ggx_cosine(quantile, alpha))


def specular_sample_count(roughness: float, settings: BakeParameters) -> int:
    """The number of samples for a specular level, which follows the angle that its lobe spans.

    Article, "Specular map"; OCCT: Graphic3d_PBRMaterial::SpecIBLMapSamplesFactor.
    """
    if roughness == 1 and settings.samples_exactly:
        return settings.specular_samples
    angle = math.acos(ggx_cosine(np.array(settings.probability), roughness**2))
    return max(1, int(settings.specular_samples * angle / (math.pi / 2)))


def specular_samples(roughness: float, settings: BakeParameters) -> np.ndarray:
    """Rows of (light direction about +Z, source lod), the same for every texel of a level.

    Article, "Specular map"; OCCT: specularMapSample in PBREnvBaking.fs.
    """
    if roughness == 0:
        return np.array([[0.0, 0.0, 1.0, 0.0]])
    count = specular_sample_count(roughness, settings)
    half = ggx_half_vectors(*hammersley(count), working_roughness(roughness) ** 2)
    light = 2 * half[:, 2:] * half - (0, 0, 1)
    density = roughness**4 / (np.pi * (half[:, 2] ** 2 * (roughness**4 - 1) + 1) ** 2) / 4
    sample_angle = 1 / (count * (density + 1e-4) + 1e-4)
    texel_angle = 4 * np.pi / (6 * settings.size**2)
    lod = np.clip(0.5 * np.log2(sample_angle / texel_angle), 0, settings.size_power)
    return np.column_stack([light, lod])[light[:, 2] > 0]
