"""Material textures as mip atlases.

Blender's own image textures follow the user's anisotropy and size preferences, and Python can
set neither mips nor wrapping on others. So level 0 sits at the atlas's origin and the smaller
levels in a row above it, each with a one-texel border that wraps around.
"""

import gpu
import numpy as np
from gpu.types import GPUTexture

from .device import drawing_into, read_pixels, resample, resized, upload_bytes
from .programs import ATLAS_MARGIN


def largest_side() -> int:
    """The longest side of an image whose atlas this GPU can hold."""
    return (gpu.capabilities.max_texture_size_get() - ATLAS_MARGIN) * 2 // 3


def texture_atlas(pixels: np.ndarray, is_srgb: bool) -> GPUTexture:
    height, width = pixels.shape[:2]
    storage = "SRGB8_A8" if is_srgb else "RGBA8"
    # Allocate as much as the driver will need. If memory is short, numpy raises MemoryError here,
    # where the driver might crash.
    np.empty(6 * pixels.size, np.uint8)
    mip = upload_bytes(pixels, is_srgb)
    atlas = GPUTexture((width + ATLAS_MARGIN, height + height // 2 + 5), format=storage)
    with drawing_into(atlas) as framebuffer:
        framebuffer.clear(color=(0, 0, 0, 0))
    for level in range(max(width, height).bit_length()):
        side = max(width >> level, 1), max(height >> level, 1)
        mip = resized(mip, side, storage) if level else mip
        x, y = _level_origin(width, height, level)
        with drawing_into(atlas):
            gpu.state.viewport_set(x, y, side[0] + 2, side[1] + 2)
            resample(mip, (x + 1, y + 1, *side))
    # Read a pixel to wait for the GPU. Until then the driver keeps each upload in memory.
    with drawing_into(atlas) as framebuffer:
        read_pixels(framebuffer, (0, 0, 1, 1))
    return atlas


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
