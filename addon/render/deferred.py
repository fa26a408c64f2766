"""Deferred shading of dense meshes: records the nearest face, then shades each pixel once."""

import gpu
import numpy as np
from gpu.types import GPUTexture

from ..compat import versions
from ..core.camera import Camera
from . import device
from .gpu_scene import GpuScene
from .interface import Flag, Flags
from .programs import GRID_SCALE, PICK_DEPTH, RECORD, RECORD_EDGES, RESOLVE
from .shaders import Value, is_software_gpu
from .target import RenderTarget

# GPUs shade whole blocks of pixels for each triangle. With fewer pixels per triangle than this,
# deferring pays.
DEFERRED_BELOW_PIXELS = 8
# With fewer than this, one pass on the sample grid costs less than one for each sample.
GRID_BELOW_PIXELS = 2
_MAX_GRID_PIXELS = 1920 * 1080  # the grid takes up to 320 bytes for each


class DeferredDraws:
    """Those of the `opaque` draws that are worth deferring, which may be none."""

    def __init__(
        self,
        target: RenderTarget,
        gpu_scene: GpuScene,
        camera: Camera,
        opaque: list[int],
        flags: Flags,
    ) -> None:
        self._target, self._gpu_scene, self._flags = target, gpu_scene, flags
        draws, materials = gpu_scene.draws, gpu_scene.scene.materials
        plain = {key for key, m in materials.items() if not m.maps and m.alpha_mode == "OPAQUE"}
        candidates = [index for index in opaque if draws.draws[index].material in plain]
        triangles = sum(draws.triangle_counts[index] for index in candidates)
        pixels = target.size[0] * target.size[1]
        self.indices = candidates if triangles * DEFERRED_BELOW_PIXELS > pixels else []
        # Only a software rasteriser is known to be slow enough per triangle to repay the memory.
        self.uses_grid = (
            Flag.MULTISAMPLE in flags
            and bool(self.indices)
            and pixels <= min(triangles * GRID_BELOW_PIXELS, _MAX_GRID_PIXELS)
            and max(target.size) * GRID_SCALE <= gpu.capabilities.max_texture_size_get()
            and versions.CAN_WRITE_DEPTH
            and is_software_gpu()
        )
        eye = camera.to_world[:3, 3] if camera.is_perspective else None
        self._fine, self._coarse = draws.split_by_fineness(self.indices, eye)

    def record_grid(self, inputs: dict[str, Value], has_edges: bool) -> None:
        """All four samples at once: each lies at the centre of a texel of a finer grid."""
        flags = self._flags | {Flag.SAMPLE_GRID}
        with device.drawing_into(*self._records()) as framebuffer:
            self._record(framebuffer, flags, inputs)
            if has_edges:
                self._gpu_scene.draw_edges(RECORD_EDGES, self.indices, flags, inputs)

    def draw(
        self, color: GPUTexture, offset: tuple[float, float], inputs: dict[str, Value]
    ) -> None:
        """Starts the sample at `offset` from the pixels' centres: sets the whole of the depth."""
        records, depths = self._records()
        texels: tuple[int, ...] = 1, 1, 0, 0
        if self.uses_grid:
            texels = GRID_SCALE, GRID_SCALE, *(int((each + 0.5) * GRID_SCALE) for each in offset)
        else:
            with device.drawing_into(records, depths) as framebuffer:
                self._record(framebuffer, self._flags, inputs)
        with device.drawing_into(color, self._target.depth):
            if self.uses_grid:
                device.set_state("NONE", "ALWAYS", True)
                device.draw_pass(PICK_DEPTH, depths=depths, u_texels=texels)
            device.set_state("NONE", "GREATER", False)  # only where a face was recorded
            rows = np.array(list(self._gpu_scene.factors.values()), np.float32)
            materials = device.upload_table(rows)
            device.draw_pass(
                RESOLVE,
                *self._flags,
                records=records,
                materials=materials,
                u_texels=texels,
                **inputs,
            )

    def _records(self) -> tuple[GPUTexture, GPUTexture]:
        is_full = bool(self._coarse) or Flag.LAMPS in self._flags
        return self._target.records(GRID_SCALE if self.uses_grid else 1, is_full)

    def _record(
        self, framebuffer: gpu.types.GPUFrameBuffer, flags: Flags, inputs: dict[str, Value]
    ) -> None:
        framebuffer.clear(depth=1.0)
        device.set_state("NONE", "LESS_EQUAL", True)
        self._gpu_scene.draw(RECORD, self._fine, flags, inputs)
        self._gpu_scene.draw(RECORD, self._coarse, flags | {Flag.COARSE}, inputs)
