"""Material textures as mip atlases.

Blender's own image textures follow the user's anisotropy and size preferences, and Python can
set neither mips nor wrapping on others. So level 0 sits at the atlas's origin and the smaller
levels in a row above it, each with a one-texel border that wraps around.
"""

import gpu
from gpu.types import GPUTexture

from ..core.description import Texture
from .device import drawing_into, resample, resized, upload_bytes
from .programs import ATLAS_MARGIN


def largest_side() -> int:
    """The longest side of an image whose atlas this GPU can hold."""
    return (gpu.capabilities.max_texture_size_get() - ATLAS_MARGIN) * 2 // 3


def build_atlas(texture: Texture) -> GPUTexture:
    height, width = texture.pixels.shape[:2]
    storage = "SRGB8_A8" if texture.is_srgb else "RGBA8"
    atlas = GPUTexture((width + ATLAS_MARGIN, height + height // 2 + 5), format=storage)
    with drawing_into(atlas) as framebuffer:
        framebuffer.clear(color=(0, 0, 0, 0))
    mip = upload_bytes(texture.pixels, texture.is_srgb)
    for level in range(max(width, height).bit_length()):
        side = max(width >> level, 1), max(height >> level, 1)
        mip = resized(mip, side, storage) if level else mip
        x, y = (width - (width >> (level - 1)) + 3 * (level - 1), height + 2) if level else (0, 0)
        with drawing_into(atlas):
            gpu.state.viewport_set(x, y, side[0] + 2, side[1] + 2)
            resample(mip, (x + 1, y + 1, *side))

    return atlas
