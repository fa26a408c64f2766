"""Does paint's work for each texel: blends EEVEE's pictures into an atlas, and fills its gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import gpu
import numpy as np
from gpu.types import GPUTexture

from ..core.description import Part
from ..core.steps import Steps
from . import device
from .interface import Flag
from .photographs import Photograph
from .programs import FLATTEN, GATHER, SETTLE, SPREAD
from .shaders import BoundShader, Value
from .surface_pictures import camera_inputs

# Texels away, and the fade to the plain color, of each pass of spread.frag.glsl.
_SPREADS = (1, 0.01), (2, 0.1), (4, 0.4), (1, 1.0), (1, 0), (1, 0), (2, 0), (4, 0), (8, 0)
_TEXTURE_WEIGHT = 1e-5  # of a texture's own alpha; any fair view of EEVEE's has more


class AlphaSource(NamedTuple):
    """A texture's alpha, which stands where no view has seen a cut-out."""

    flat: Part  # its positions are in the atlas, and its UVs in the texture
    texture: GPUTexture
    factor: float


def _cleared(size: int, texture_format: str = "RGBA32F") -> GPUTexture:
    texture = GPUTexture((size, size), format=texture_format)
    with device.drawing_into(texture) as target:
        target.clear(color=(0, 0, 0, 0))
    return texture


def _flatten(flat: Part, values: np.ndarray, has_outline: bool, **inputs: Value) -> None:
    """Draw vertex values into the bound atlas. The outline gives texels to the thinnest charts."""
    buffers = device.vertex_buffers({"place": flat.positions, "value": values})
    shader = BoundShader(FLATTEN, frozenset([Flag.BASE_MAP] if inputs else []))
    shader.set_all(inputs)
    outline = [("LINES", flat.boundary), ("POINTS", flat.boundary[:, 0])] if has_outline else []
    for kind, indices in (*outline, ("TRIS", flat.triangles)):
        if len(indices):
            order = gpu.types.GPUIndexBuf(type=kind, seq=np.ascontiguousarray(indices, np.int32))
            batch = gpu.types.GPUBatch(type=kind, buf=buffers[0], elem=order)
            batch.vertbuf_add(buffers[1])
            shader.draw(batch)


def lowest_depths(flat: Part, size: int) -> np.ndarray:
    """For each texel the lowest third coordinate of a flattened mesh, or 1 where there is none."""
    color = GPUTexture((size, size), format="R8")
    depth = GPUTexture((size, size), format="DEPTH_COMPONENT32F")
    with device.drawing_into(color, depth) as target:
        target.clear(depth=1.0)
        device.set_state("NONE", "LESS_EQUAL", True)
        _flatten(flat, np.zeros((len(flat.positions), 4), np.float32), has_outline=False)
    return device.download_depths(color, depth)


class AtlasPainter:
    """Paints one atlas. `flat` is the mesh in it, and the arrays have a row for each vertex.

    `places` has the position and the piece, counted from 1. gather.frag.glsl explains `facings`.
    """

    def __init__(self, flat: Part, places: np.ndarray, facings: np.ndarray, size: int) -> None:
        self._size, self._inputs = size, dict[str, Value]()
        for name, values in (("places", places), ("facings", facings)):
            self._inputs[name] = texture = _cleared(size)
            with device.drawing_into(texture):
                _flatten(flat, values, has_outline=True)

    def paint(
        self,
        photographs: Sequence[Photograph],
        looks: np.ndarray,
        alphas: Sequence[AlphaSource] = (),
    ) -> Steps[np.ndarray]:
        """Give the atlas as RGBA bytes, whose alpha is 0 far from all charts.

        `looks` has each piece's plain color, and 1 if it is a mirror.
        """
        inputs = self._inputs | {"looks": device.upload_table(looks)}
        # The mean first, and then one that leaves out what few views show, such as a highlight.
        for stage, flags in enumerate(((), (Flag.REWEIGHS,))):
            sums = _cleared(self._size)
            self._draw_alphas(sums, alphas)
            for number, (camera, picture, surfaces, is_camera) in enumerate(photographs):
                yield 0.45 * (stage + number / len(photographs))
                view = {"picture": picture, "surfaces": surfaces, "u_is_camera": int(is_camera)}
                with device.drawing_into(sums):
                    gpu.state.blend_set("ADDITIVE_PREMULT")
                    device.draw_pass(GATHER, *flags, **inputs, **view, **camera_inputs(camera))
            inputs["sums"] = sums
        colors = _cleared(self._size)
        with device.drawing_into(colors):
            device.draw_pass(SETTLE, **inputs)
        spare = sums
        for step, fade in _SPREADS:
            with device.drawing_into(spare):
                device.draw_pass(SPREAD, **inputs, colors=colors, u_step=step, u_fade=float(fade))
            colors, spare = spare, colors
        return device.download(device.resized(colors, (self._size,) * 2, "RGBA8"), np.uint8)

    def _draw_alphas(self, sums: GPUTexture, alphas: Sequence[AlphaSource]) -> None:
        with device.drawing_into(sums):
            for flat, texture, factor in alphas:
                values = np.empty((len(flat.positions), 4), np.float32)
                values[:, :2], values[:, 2:] = flat.uvs, (factor, _TEXTURE_WEIGHT)
                _flatten(flat, values, has_outline=True, base_map=texture)
