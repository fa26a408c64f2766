"""OCCT's shadow maps, side by side in one texture."""

from dataclasses import dataclass

import gpu
import numpy as np
from gpu.types import GPUTexture

from ..core.camera import shadow_matrix
from ..core.description import Lamp
from .device import drawing_into, set_state
from .gpu_scene import GpuScene
from .programs import DEPTH, SHADOW_COLUMNS, SHADOW_SIZE
from .uniforms import shadow_frame_block


@dataclass(frozen=True)
class ShadowMaps:
    atlas: GPUTexture
    matrices: dict[int, np.ndarray]  # by the lamp's index, in the atlas's order


def draw_shadow_maps(gpu_scene: GpuScene, lamps: list[Lamp]) -> ShadowMaps | None:
    casters = {
        i: shadow_matrix(lamp, gpu_scene.draws.box)
        for i, lamp in enumerate(lamps)
        if lamp.casts_shadow
    }
    matrices = {index: matrix for index, matrix in casters.items() if matrix is not None}
    if not matrices:
        return None
    columns, rows = min(len(matrices), SHADOW_COLUMNS), -(-len(matrices) // SHADOW_COLUMNS)
    size = columns * SHADOW_SIZE, rows * SHADOW_SIZE
    atlas = GPUTexture(size, format="R32F")
    with drawing_into(atlas, GPUTexture(size, format="DEPTH_COMPONENT32F")) as target:
        target.clear(color=(1, 1, 1, 1), depth=1.0)
        set_state("NONE", "LESS_EQUAL", True)
        for index, matrix in enumerate(matrices.values()):
            row, column = divmod(index, SHADOW_COLUMNS)
            gpu.state.viewport_set(
                column * SHADOW_SIZE, row * SHADOW_SIZE, SHADOW_SIZE, SHADOW_SIZE
            )
            opaque, _ = gpu_scene.draws.in_view(matrix)
            gpu_scene.draw(DEPTH, opaque, frozenset(), {"frame": shadow_frame_block(matrix)})
    return ShadowMaps(atlas, matrices)
