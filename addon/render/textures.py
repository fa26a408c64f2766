"""Material textures as mip atlases.

Blender's own image textures follow the user's anisotropy and size preferences, and Python can
set neither mips nor wrapping on others. So level 0 sits at the atlas's origin and the smaller
levels in a row above it, each with a one-texel border that wraps around.
"""

from itertools import pairwise, product

import gpu
import numpy as np
from gpu.types import GPUTexture

from .device import drawing_into, read_pixels, resample, upload_bytes
from .programs import ATLAS_MARGIN

_Span = tuple[int, int]  # the first texel, and the one after the last
_Area = tuple[_Span, _Span]  # columns and rows


def largest_side() -> int:
    """The longest side of an image whose atlas this GPU can hold."""
    return (gpu.capabilities.max_texture_size_get() - ATLAS_MARGIN) * 2 // 3


class MipAtlas:
    """Builds the atlas `texture` from RGBA bytes. Keep only that, unless it will be patched."""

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
        self._spread([((0, width), (0, height))])

    def write(self, patches: list[tuple[np.ndarray, int, int]]) -> None:
        """Replace patches, each given with its first column and row.

        The atlas then equals a new one of the changed image.
        """
        for pixels, x, y in patches:
            place = x, y, pixels.shape[1], len(pixels)
            source = upload_bytes(pixels, self._is_srgb)
            with drawing_into(self._mips[0]):
                gpu.state.viewport_set(*place)
                resample(source, place)
        self._spread([((x, x + each.shape[1]), (y, y + len(each))) for each, x, y in patches])

    def _spread(self, areas: list[_Area]) -> None:
        """Carry these areas of level 0 into the smaller levels, and all of them into the atlas."""
        areas_by_level = [areas]
        # Each is filtered bilinearly from the level before, as drivers make a mip level.
        for larger, mip in pairwise(self._mips):
            across, up = (larger.width, mip.width), (larger.height, mip.height)
            areas = _joined([(_shrunk(x, *across), _shrunk(y, *up)) for x, y in areas])
            areas_by_level.append(areas)
            with drawing_into(mip):
                for (left, right), (bottom, top) in areas:
                    gpu.state.viewport_set(left, bottom, right - left, top - bottom)
                    resample(larger, (0, 0, mip.width, mip.height))
        with drawing_into(self.texture) as framebuffer:
            for level, areas in enumerate(areas_by_level):
                self._copy(level, areas)
            # Read a pixel to wait for the GPU. Until then the driver keeps each upload in memory.
            read_pixels(framebuffer, (0, 0, 1, 1))

    def _copy(self, level: int, areas: list[_Area]) -> None:
        """Draw areas of a level into the atlas, and into the border where that repeats them."""
        mip = self._mips[level]
        x, y = _level_origin(self._mips[0].width, self._mips[0].height, level)
        for columns, rows in areas:
            spans = product(_with_border(columns, mip.width), _with_border(rows, mip.height))
            for (left, right), (bottom, top) in spans:
                gpu.state.viewport_set(x + 1 + left, y + 1 + bottom, right - left, top - bottom)
                resample(mip, (x + 1, y + 1, mip.width, mip.height))


def _shrunk(span: _Span, larger_side: int, side: int) -> _Span:
    """The texels of the next smaller level that are filtered from this span."""
    return max(span[0] * side // larger_side - 1, 0), min(span[1] * side // larger_side + 2, side)


def _joined(areas: list[_Area]) -> list[_Area]:
    """Join areas whose rows meet, to save draws. They come from the bottom up."""
    joined = areas[:1]
    for columns, rows in areas[1:]:
        (left, right), (bottom, top) = joined[-1]
        if rows[0] <= top:
            joined[-1] = (min(left, columns[0]), max(right, columns[1])), (bottom, rows[1])
        else:
            joined.append((columns, rows))
    return joined


def _with_border(span: _Span, side: int) -> list[_Span]:
    """The span, and the texel of the border that repeats it if it touches an edge."""
    if span == (0, side):
        return [(-1, side + 1)]
    return [span, *[(side, side + 1)] * (span[0] == 0), *[(-1, 0)] * (span[1] == side)]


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
