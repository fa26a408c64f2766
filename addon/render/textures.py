"""Material textures as mip atlases.

Blender's own image textures follow the user's anisotropy and size preferences, and Python can
set neither mips nor wrapping on others. So level 0 sits at the atlas's origin and the smaller
levels in a row above it, each with a one-texel border that wraps around.
"""

import gpu
import numpy as np
from gpu.types import GPUTexture

from .device import drawing_into, read_pixels, resample, upload_bytes
from .programs import ATLAS_MARGIN


def largest_side() -> int:
    """The longest side of an image whose atlas this GPU can hold."""
    return (gpu.capabilities.max_texture_size_get() - ATLAS_MARGIN) * 2 // 3


class MipAtlas:
    """Builds the atlas `texture` from RGBA bytes. Keep only that, unless rows will be rewritten."""

    def __init__(self, pixels: np.ndarray, is_srgb: bool) -> None:
        height, width = pixels.shape[:2]
        self._is_srgb, storage = is_srgb, "SRGB8_A8" if is_srgb else "RGBA8"
        # Allocate as much as the driver will need. If memory is short, numpy raises MemoryError
        # here, where the driver might crash.
        np.empty(6 * pixels.size, np.uint8)
        self._mips = [upload_bytes(pixels, is_srgb)]
        for level in range(1, max(width, height).bit_length()):
            size = max(width >> level, 1), max(height >> level, 1)
            self._mips.append(GPUTexture(size, format=storage))
        self.texture = GPUTexture((width + ATLAS_MARGIN, height + height // 2 + 5), format=storage)
        with drawing_into(self.texture) as framebuffer:
            framebuffer.clear(color=(0, 0, 0, 0))
        self._spread(0, height)

    def write(self, pixels: np.ndarray, first_row: int) -> None:
        """Replace some rows. The atlas then equals a new one of the changed image."""
        place = 0, first_row, pixels.shape[1], len(pixels)
        rows = upload_bytes(pixels, self._is_srgb)
        with drawing_into(self._mips[0]):
            gpu.state.viewport_set(*place)
            resample(rows, place)
        self._spread(first_row, first_row + len(pixels))

    def _spread(self, start: int, end: int) -> None:
        """Carry these rows of level 0 into the smaller levels, and all of them into the atlas."""
        for level, mip in enumerate(self._mips):
            if level:  # filtered bilinearly from the level before, as drivers make a mip level
                larger = self._mips[level - 1]
                start = max(start * mip.height // larger.height - 1, 0)
                end = min(end * mip.height // larger.height + 2, mip.height)
                with drawing_into(mip):
                    gpu.state.viewport_set(0, start, mip.width, end - start)
                    resample(larger, (0, 0, mip.width, mip.height))
            self._copy_rows(level, start, end)
        # Read a pixel to wait for the GPU. Until then the driver keeps each upload in memory.
        with drawing_into(self.texture) as framebuffer:
            read_pixels(framebuffer, (0, 0, 1, 1))

    def _copy_rows(self, level: int, start: int, end: int) -> None:
        """Copy rows of a level into the atlas, with the border below and above that level."""
        mip = self._mips[level]
        x, y = _level_origin(self._mips[0].width, self._mips[0].height, level)
        spans = [(0, 1), (start + 1, end - start), (mip.height + 1, 1)]  # first row, and count
        with drawing_into(self.texture):
            for first, count in [(0, mip.height + 2)] if end - start == mip.height else spans:
                gpu.state.viewport_set(x, y + first, mip.width + 2, count)
                resample(mip, (x + 1, y + 1, mip.width, mip.height))


def read_atlas(atlas: GPUTexture, longest_side: int) -> np.ndarray:
    """The bytes of the largest mip level whose sides are at most `longest_side`."""
    width, height = atlas.width - ATLAS_MARGIN, (2 * atlas.height - 8) // 3
    level = ((max(width, height) - 1) // longest_side).bit_length()
    x, y = _level_origin(width, height, level)
    with drawing_into(atlas) as framebuffer:
        area = x + 1, y + 1, max(width >> level, 1), max(height >> level, 1)
        return read_pixels(framebuffer, area, np.uint8)


def _level_origin(width: int, height: int, level: int) -> tuple[int, int]:
    return (width - (width >> (level - 1)) + 3 * (level - 1), height + 2) if level else (0, 0)
