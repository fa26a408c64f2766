"""Fills the gaps between a texture's islands, so that filtering and mips bring in no black."""

import numpy as np


def fill_gaps(premultiplied: np.ndarray) -> np.ndarray:
    """Opaque RGBA: covered texels keep their color, the others take that of those nearby."""
    pixels = premultiplied.copy()
    for _ in range(2):  # as far as a bilinear lookup reaches
        _grow(pixels)
    return _fill_from_mips(pixels)


def _grow(pixels: np.ndarray) -> None:
    around = np.zeros_like(pixels)
    around[1:] += pixels[:-1]
    around[:-1] += pixels[1:]
    around[:, 1:] += pixels[:, :-1]
    around[:, :-1] += pixels[:, 1:]
    np.copyto(pixels, around / 4, where=pixels[..., 3:] <= 0)


def _fill_from_mips(pixels: np.ndarray) -> np.ndarray:
    height, width = pixels.shape[:2]
    is_covered = pixels[..., 3:] > 0
    filled = pixels / np.where(is_covered, pixels[..., 3:], 1)
    if max(height, width) > 1 and not is_covered.all():
        even = np.pad(pixels, ((0, height % 2), (0, width % 2), (0, 0)))
        rows = even[::2] + even[1::2]
        coarse = _fill_from_mips(rows[:, ::2] + rows[:, 1::2])
        np.copyto(filled, coarse.repeat(2, 0).repeat(2, 1)[:height, :width], where=~is_covered)
    return filled
