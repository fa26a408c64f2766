"""The textures that one picture is drawn into."""

from functools import cached_property

import gpu
import numpy as np
from gpu.types import GPUTexture

from ..core.color import to_srgb8
from ..core.errors import PreviewError
from .device import download


class RenderTarget:
    def __init__(self, size: tuple[int, int], is_float: bool) -> None:
        limit = gpu.capabilities.max_texture_size_get()
        if max(size) > limit:
            raise PreviewError(
                f"A picture of {size[0]} x {size[1]} is more than this GPU can draw. "
                f"Lower the resolution to at most {limit} a side."
            )
        self.size, self.is_float = size, is_float
        # OCCT draws and blends in 8-bit sRGB; measurements need more.
        self.color = GPUTexture(size, format="RGBA16F" if is_float else "SRGB8_A8")
        self.depth = GPUTexture(size, format="DEPTH_COMPONENT32F")
        self.contents: tuple[object, ...] = ()  # what it was last drawn from

    @cached_property
    def records(self) -> GPUTexture:
        """The nearest face at each pixel, for deferred shading."""
        return GPUTexture(self.size, format="RGBA32UI")

    @cached_property
    def sample_sum(self) -> GPUTexture:
        return GPUTexture(self.size, format="RGBA16F")

    def linear(self) -> np.ndarray:
        assert self.is_float
        return download(self.color)[..., :3]

    def srgb8(self) -> np.ndarray:
        """RGB levels, bottom row first."""
        if self.is_float:
            return to_srgb8(self.linear())
        return download(self.color, np.uint8)[..., :3]
