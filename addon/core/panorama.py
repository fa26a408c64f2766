"""What a bake starts from."""

from dataclasses import dataclass

import numpy as np

from .description import Vector3

# Far above any real sun, yet small enough that sums of many stay finite.
MAX_RADIANCE = 1e12


@dataclass(frozen=True, eq=False)
class Panorama:
    """An equirectangular image, looked up along `mapping @ (direction, 1)`."""

    pixels: np.ndarray  # (height, width, 4) linear float32, bottom row first
    mapping: np.ndarray
    tint: Vector3


def repair_radiance(pixels: np.ndarray) -> int:
    """Make NaN and infinite values black, in place. Returns the number of such pixels."""
    finite = np.isfinite(pixels)
    broken = 0
    if not finite.all():
        broken = int((~finite).any(axis=-1).sum())
        pixels[~finite] = 0
    np.clip(pixels, -MAX_RADIANCE, MAX_RADIANCE, out=pixels)
    return broken


def box_reduce(pixels: np.ndarray, factor: int) -> np.ndarray:
    """Average blocks of `factor` rows and about as many columns, so that the full turn is kept."""
    if factor == 1:
        return pixels
    height, width, channels = pixels.shape
    rows = pixels.reshape(height // factor, factor, width, channels).mean(axis=1)
    edges = np.linspace(0, width, width // factor + 1).round().astype(int)
    return np.add.reduceat(rows, edges[:-1], axis=1) / np.diff(edges)[:, None].astype(np.float32)
