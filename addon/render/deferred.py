"""Deferred shading of dense meshes: records the nearest face, then shades each pixel once."""

from gpu.types import GPUTexture

from ..core.camera import OcctCamera
from . import device
from .gpu_scene import GpuScene
from .interface import Flag, Flags
from .programs import RECORD, RESOLVE
from .shaders import Value
from .target import RenderTarget

# GPUs shade whole blocks of pixels for each triangle. With fewer pixels per triangle than this,
# deferring pays.
DEFERRED_BELOW_PIXELS = 8


class DeferredDraws:
    """Picks those of the `opaque` draws that are worth deferring, if any, and draws them."""

    def __init__(
        self,
        target: RenderTarget,
        gpu_scene: GpuScene,
        camera: OcctCamera,
        opaque: list[int],
        flags: Flags,
        is_quick: bool,
    ) -> None:
        self._target, self._gpu_scene, self._flags = target, gpu_scene, flags
        draws, materials = gpu_scene.draws, gpu_scene.scene.materials
        plain = {key for key, m in materials.items() if not m.maps and m.alpha_mode == "OPAQUE"}
        candidates = [index for index in opaque if draws.draws[index].material in plain]
        triangles = sum(draws.triangle_counts[index] for index in candidates)
        pixels = target.size[0] * target.size[1]
        self.indices = candidates if triangles * DEFERRED_BELOW_PIXELS > pixels else []
        eye = camera.to_world[:3, 3] if camera.is_perspective else None
        # A mesh may always be drawn as a coarse one. That changes a few pixels by a level.
        unmeasured = {
            i
            for i in self.indices
            if is_quick and eye is not None and not draws.meshes[i].is_measured
        }
        self._fine = draws.fine_ones([i for i in self.indices if i not in unmeasured], eye)
        self._coarse = sorted(set(self.indices) - set(self._fine))
        self.is_approximate = bool(unmeasured)

    def draw(self, color: GPUTexture, inputs: dict[str, Value]) -> None:
        """Draw them as the first thing in a picture: this clears the depth."""
        gpu_scene, depth = self._gpu_scene, self._target.depth
        records = self._target.records(is_full=bool(self._coarse) or Flag.LAMPS in self._flags)
        with device.drawing_into(records, depth) as framebuffer:
            framebuffer.clear(depth=1.0)
            device.set_state("NONE", "LESS_EQUAL", True)
            gpu_scene.draw(RECORD, self._fine, self._flags, inputs)
            gpu_scene.draw(RECORD, self._coarse, self._flags | {Flag.COARSE}, inputs)
        with device.drawing_into(color, depth):
            device.set_state("NONE", "GREATER", False)  # only where a face was recorded
            materials = gpu_scene.materials.table
            device.draw_pass(RESOLVE, *self._flags, records=records, materials=materials, **inputs)
