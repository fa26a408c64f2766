"""The textures that one picture is drawn into."""

from functools import cached_property

import gpu
import numpy as np
from gpu.types import GPUTexture

from ..core.color import to_bytes, to_srgb8
from ..core.errors import PreviewError
from .device import download, download_depths
from .programs import SAMPLE_NAMES


class RenderTarget:
    def __init__(self, size: tuple[int, int], is_float: bool) -> None:
        limit = gpu.capabilities.max_texture_size_get()
        if max(size) > limit:
            raise PreviewError(
                "A picture of {width} x {height} is more than this GPU can draw. Lower the "
                "resolution to at most {limit} a side.",
                width=size[0],
                height=size[1],
                limit=limit,
            )
        self.size, self.is_float = size, is_float
        # OCCT draws and blends in 8-bit sRGB; measurements need more.
        self._format = "RGBA16F" if is_float else "SRGB8_A8"
        self.color = GPUTexture(size, format=self._format)
        self.depth = GPUTexture(size, format="DEPTH_COMPONENT32F")
        self.contents: tuple[object, ...] = ()  # what it was last drawn from
        self.is_approximate = False  # it was drawn quickly, and an exact picture would differ
        self._records: dict[bool, GPUTexture] = {}  # only the latest kind

    def records(self, is_full: bool) -> GPUTexture:
        """The texture for deferred shading: four values a pixel if `is_full`, else two."""
        if is_full not in self._records:
            texture = GPUTexture(self.size, format="RGBA32UI" if is_full else "RG32UI")
            self._records = {is_full: texture}
        return self._records[is_full]

    @cached_property
    def samples(self) -> list[GPUTexture]:
        """The pictures that antialiasing averages."""
        return [GPUTexture(self.size, format=self._format) for _ in SAMPLE_NAMES]

    def linear(self) -> np.ndarray:
        assert self.is_float
        return download(self.color)[..., :3]

    def depths(self) -> np.ndarray:
        """The depth buffer, in which 1 is the background."""
        return download_depths(self.color, self.depth)

    def srgb8(self) -> np.ndarray:
        """The picture as RGB levels, bottom row first."""
        return self.srgb8_alpha()[..., :3]

    def srgb8_alpha(self) -> np.ndarray:
        """The picture as RGBA levels, with the colors premultiplied by alpha."""
        if not self.is_float:
            return download(self.color, np.uint8)
        pixels = download(self.color)
        return np.dstack([to_srgb8(pixels[..., :3]), to_bytes(pixels[..., 3])])
