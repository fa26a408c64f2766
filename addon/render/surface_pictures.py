"""Draws which surface each pixel of a view shows, for painting. A piece is one part in one row."""

from collections.abc import Sequence
from typing import NamedTuple

import gpu
import numpy as np
from gpu.types import GPUBatch, GPUTexture

from ..core.camera import OcctCamera
from ..core.description import Part
from ..core.indexing import joined_triangles
from . import device
from .programs import SURFACES
from .shaders import BoundShader, Value

_MERGED_TRIANGLES = 2000  # a part whose copies have fewer together shares a draw with others


class PieceRun(NamedTuple):
    """Pieces with consecutive numbers that all show one part."""

    part: Part
    first: int
    copies: int


def camera_inputs(camera: OcctCamera) -> dict[str, Value]:
    return {"u_view": camera.view, "u_projection": camera.projection}


def _batch(parts: Sequence[Part], pieces: Sequence[int]) -> GPUBatch:
    offsets = np.repeat(np.array(pieces, np.float32), [len(part.positions) for part in parts])
    positions = np.concatenate([part.positions for part in parts])
    buffers = device.vertex_buffers({"position": positions, "transform_offset": offsets[:, None]})
    triangles = np.ascontiguousarray(joined_triangles(parts))
    return device.triangle_batch(buffers, gpu.types.GPUIndexBuf(type="TRIS", seq=triangles))


class SurfaceDrawer:
    """`table` has four rows of four numbers for each piece, as surfaces.vert.glsl reads them."""

    def __init__(self, runs: Sequence[PieceRun], table: np.ndarray) -> None:
        self._table = device.upload_table(table)
        self._draws: list[tuple[GPUBatch, int]] = []  # with the number of instances
        merged: list[tuple[Part, int]] = []
        for part, first, copies in runs:
            if copies * len(part.triangles) < _MERGED_TRIANGLES:
                merged += [(part, piece) for piece in range(first, first + copies)]
            else:
                self._draws.append((_batch([part], [first]), copies))
        if merged:
            parts, pieces = zip(*merged, strict=True)
            self._draws.append((_batch(parts, pieces), 1))

    def draw(self, camera: OcctCamera, hidden_layers: int) -> GPUTexture:
        """The picture that surfaces.frag.glsl describes. It is zero where nothing is."""
        picture = GPUTexture(camera.size, format="RGBA32F")
        depth = GPUTexture(camera.size, format="DEPTH_COMPONENT32F")
        with device.drawing_into(picture, depth) as target:
            target.clear(color=(0, 0, 0, 0), depth=1.0)
            device.set_state("NONE", "LESS_EQUAL", True)
            shader = BoundShader(SURFACES, frozenset())
            inputs = {"transforms": self._table, "u_hidden_layers": int(hidden_layers)}
            shader.set_all({**inputs, **camera_inputs(camera), "u_first_transform": 0})
            for batch, instances in self._draws:
                shader.draw(batch, instances)
        return picture
