"""Chooses the pixels on which the causes are measured, and the cameras that see only those.

Shares are means, so a grid of every few pixels is enough. Materials that fall between its
lines get a finer or shifted grid of their own.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..core.camera import OcctCamera
from ..session.session import RenderJob

_PIXELS = 45_000, 12_000, 12_000  # the most on the first grid, and on each further one
_LEAST_SHARE = 1 / 16  # of the picture's longer side; Blender cannot shift a narrower view as far


@dataclass(frozen=True)
class MeasuredPixels:
    cameras: list[OcctCamera]
    masks: list[np.ndarray]  # the pixels of each camera that count
    where: tuple[np.ndarray, ...]  # their rows and columns in the full picture

    def gather(self, pictures: Iterable[np.ndarray]) -> np.ndarray:
        """The measured pixels as one list, from a picture by each camera."""
        return np.concatenate([p[mask] for p, mask in zip(pictures, self.masks, strict=True)])

    def draw(self, job: RenderJob) -> np.ndarray:
        return self.gather(replace(job, camera=camera).draw_linear() for camera in self.cameras)


def choose_pixels(camera: OcctCamera, labels: np.ndarray) -> MeasuredPixels:
    """Choose grids of pixels that meet every material.

    `labels` numbers the materials from 1, on the pixels where they count.
    """
    cameras, masks, places = [], [], []
    wanted, window = labels, np.array([(0, 0), labels.shape])
    for budget in _PIXELS:
        step = math.ceil(math.sqrt(math.prod(window[1] - window[0]) / budget)) | 1
        step = step if step <= min(labels.shape) else 1
        first = window[0] + _best_offset(wanted[tuple(map(slice, *window))], step)
        grid = np.mgrid[tuple(map(slice, first, window[1], (step, step)))]
        seen = wanted[tuple(grid)]
        cameras.append(camera.every(step, first[::-1].tolist(), seen.shape[::-1]))
        masks.append(seen > 0)
        places.append(grid[:, seen > 0])
        wanted = np.where(np.isin(wanted, seen), 0, wanted)
        if not wanted.any():
            break
        window = _window_around(wanted)
    return MeasuredPixels(cameras, masks, tuple(np.concatenate(places, axis=1)))


def _best_offset(labels: np.ndarray, step: int) -> np.ndarray:
    """The row and column at which a grid meets the most materials; the middle if none is better."""
    rows, columns = np.nonzero(labels)
    cells = rows % step * step + columns % step
    met = np.unique(labels[rows, columns].astype(np.int64) * step**2 + cells) % step**2
    counts = 2 * np.bincount(met, minlength=step**2)
    counts[step**2 // 2] += 1
    return np.minimum(np.divmod(counts.argmax(), step), np.array(labels.shape) - 1)


def _window_around(labels: np.ndarray) -> np.ndarray:
    """The first row and column, and those after the last, of a window that holds all labels."""
    places, shape = np.transpose(np.nonzero(labels)), np.array(labels.shape)
    least = max(math.ceil(shape.max() * _LEAST_SHARE), 16)
    size = np.minimum(np.maximum(np.ptp(places, axis=0) + 1, least), shape)
    start = np.minimum(places.min(axis=0), shape - size)
    return np.array([start, start + size])
