"""Readies EEVEE's pictures on the GPU, to be painted from."""

from typing import NamedTuple

import numpy as np
from gpu.types import GPUTexture

from ..core.camera import OcctCamera
from . import device
from .programs import DEVELOP


class Photograph(NamedTuple):
    camera: OcctCamera
    picture: GPUTexture  # from `developed`
    surfaces: GPUTexture  # from `SurfaceDrawer`
    is_camera: bool  # the artist's, which counts most


class Levels(NamedTuple):
    """Offsets of color on a grid over a picture."""

    cells: np.ndarray  # RGB, and the piece that it is for, counted from 1
    first: int  # the row and column of the first cell's pixel
    spacing: int


def developed(
    pixels: np.ndarray, guide: np.ndarray, surfaces: GPUTexture, levels: Levels, trust: np.ndarray
) -> GPUTexture:
    """The picture that develop.frag.glsl makes of RGB bytes. `trust` may have any size."""
    picture = GPUTexture((surfaces.width, surfaces.height), format="RGBA8")
    inputs = {
        name: device.upload_bytes(np.pad(values, ((0, 0), (0, 0), (0, 1))), is_srgb=False)
        for name, values in (("picture", pixels), ("guide", guide))
    }
    inputs["trust"] = device.upload(np.dstack([trust] * 4), "RGBA16F")
    inputs["levels"] = device.upload(levels.cells)
    grid = {"u_first_cell": float(levels.first), "u_cell_size": float(levels.spacing)}
    with device.drawing_into(picture) as target:
        device.draw_pass(DEVELOP, surfaces=surfaces, **inputs, **grid)
        # Read a pixel to wait for the GPU. Until then the driver keeps each upload in memory.
        device.read_pixels(target, (0, 0, 1, 1))
    return picture
