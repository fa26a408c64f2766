"""Draws a scene as OCCT does: shadow maps, opaque faces, background, blended faces."""

from collections import OrderedDict
from dataclasses import replace
from functools import partial

import gpu
import numpy as np

from ..core.camera import Camera
from ..core.description import Lamp, LampKind, Scene
from ..core.lighting import active_lamps
from ..core.model import Channel, Look
from . import device, uniforms
from .bake import Bake
from .canvas import Canvas
from .faces import Faces
from .geometry import DrawList, MeshCache
from .interface import Flag
from .programs import BACKGROUND, RECORD, RESOLVE, SURFACE
from .shaders import ShaderError, Value
from .shadows import ShadowMaps, draw_shadow_maps

# GPUs shade whole blocks of pixels for each triangle. With fewer pixels per triangle than this,
# it pays to record the nearest faces first and shade each pixel once.
DEFERRED_BELOW_PIXELS = 8
# The standard pattern of 4x multisampling, in pixels from the centre.
_SAMPLE_OFFSETS = ((-0.125, -0.375), (0.375, -0.125), (-0.375, 0.125), (0.125, 0.375))
_KEPT_DRAW_LISTS = 4
# These channels are light, so they blend; the others show the nearest surface.
_BLENDING_CHANNELS = {
    Channel.COMBINED,
    Channel.EMISSION,
    Channel.DIRECT_DIFFUSE,
    Channel.DIRECT_SPECULAR,
    Channel.ENVIRONMENT_DIFFUSE,
    Channel.ENVIRONMENT_SPECULAR,
}


class Renderer:
    def __init__(self) -> None:
        self.meshes = MeshCache()
        self.may_defer = True
        self.scene_passes = 0
        self.draw_calls = 0  # of the last picture
        self._draw_lists: OrderedDict[frozenset[int], DrawList] = OrderedDict()
        self._shadows: tuple[object, ShadowMaps | None] = (None, None)

    def draw(self, canvas: Canvas, scene: Scene, camera: Camera, look: Look, bake: Bake) -> None:
        contents = scene, camera.key, look, bake
        if contents == canvas.contents:
            return
        faces = self._prepare(scene, look)
        camera = camera.fitted(faces.draws.box)
        lamps = active_lamps(scene, camera, look)
        if self._shadows[0] != (scene, faces.draws, lamps):
            self._shadows = (scene, faces.draws, lamps), draw_shadow_maps(faces, lamps)
        picture = partial(_Picture, canvas, faces, camera, look, bake, lamps, self._shadows[1])
        first_try = picture(self.may_defer)
        try:
            first_try.draw()
        except (ShaderError, RuntimeError):
            if not first_try.deferred:
                raise
            # Deferred shading only saves time, so a driver may reject its shaders or its target.
            picture(may_defer=False).draw()
            self.may_defer = False
        canvas.contents, self.draw_calls = contents, faces.draw_calls
        self.scene_passes += 1

    def _prepare(self, scene: Scene, look: Look) -> Faces:
        hidden = look.hidden_owners
        draws = self._draw_lists.pop(hidden, None) or DrawList(self.meshes, hidden)
        draws.update(scene)
        self._draw_lists[hidden] = draws
        if len(self._draw_lists) > _KEPT_DRAW_LISTS:
            self._draw_lists.popitem(last=False)
        return Faces(scene, draws, uniforms.material_factors(scene, look.model))


class _Picture:
    def __init__(
        self,
        canvas: Canvas,
        faces: Faces,
        camera: Camera,
        look: Look,
        bake: Bake,
        lamps: list[Lamp],
        shadows: ShadowMaps | None,
        may_defer: bool,
    ) -> None:
        if look.channel != Channel.COMBINED:
            look = replace(look, shows_environment=False, background_color=(0, 0, 0))
        self.canvas, self.faces = canvas, faces
        matrices = shadows.matrices if shadows else {}
        self.frame_block = lambda jitter: uniforms.frame_block(
            camera, look, bake, len(lamps), matrices, jitter
        )
        model = look.model
        is_one_sun = not shadows and [lamp.kind for lamp in lamps] == [LampKind.SUN]
        extras = model.scatters_many_times, model.shades_metal_apart, model.samples_exactly
        flags = {
            Flag.ONE_SUN: is_one_sun,
            Flag.LAMPS: bool(lamps) and not is_one_sun,
            Flag.SHADOWS: bool(shadows),
            Flag.ANALYSIS: any(extras) or look.channel != Channel.COMBINED,
            Flag.MULTISAMPLE: look.antialiasing,
            Flag.SKY: look.shows_environment and bake.has_cubemap,
            Flag.EXACT: model.samples_exactly,
        }
        self.flags = frozenset(flag for flag, is_on in flags.items() if is_on)
        self.light: dict[str, Value] = {
            "brdf_lut": bake.lut,
            "specular_map": bake.specular,
            "source": bake.source,
        }
        if lamps:
            self.light["lamps"] = uniforms.lamp_block(lamps, list(matrices))
        if shadows:
            self.light["shadow_maps"] = shadows.atlas

        opaque, self.blended = faces.draws.in_view(camera.projection @ camera.view)
        self.deferred = self._worth_deferring(opaque) if may_defer else []
        eye = camera.to_world[:3, 3] if camera.is_perspective else None
        self.fine, self.coarse = faces.draws.split_by_fineness(self.deferred, eye)
        self.direct = sorted(set(opaque) - set(self.deferred))
        if look.channel not in _BLENDING_CHANNELS:
            self.direct, self.blended = self.direct + self.blended, []

    def _worth_deferring(self, opaque: list[int]) -> list[int]:
        draws, materials = self.faces.draws, self.faces.scene.materials
        plain = {key for key, m in materials.items() if not m.maps and m.alpha_mode == "OPAQUE"}
        candidates = [index for index in opaque if draws.draws[index].material in plain]
        triangles = sum(draws.triangle_counts[index] for index in candidates)
        width, height = self.canvas.size
        return candidates if triangles * DEFERRED_BELOW_PIXELS > width * height else []

    def draw(self) -> None:
        if Flag.MULTISAMPLE not in self.flags:
            self._draw_sample((0, 0))
            return
        canvas, area = self.canvas, (0, 0, *self.canvas.size)
        for index, jitter in enumerate(_SAMPLE_OFFSETS):
            self._draw_sample(jitter)
            with device.drawing_into(canvas.sample_sum):
                gpu.state.blend_set("ADDITIVE_PREMULT" if index else "NONE")
                device.resample(canvas.color, area, gain=1 / len(_SAMPLE_OFFSETS))
        with device.drawing_into(canvas.color):
            device.resample(canvas.sample_sum, area)

    def _draw_sample(self, jitter: tuple[float, float]) -> None:
        canvas, faces, frame = self.canvas, self.faces, self.frame_block(jitter)
        inputs = self.light | {"frame": frame}
        if self.deferred:
            with device.drawing_into(canvas.records, canvas.depth) as target:
                target.clear(depth=1.0)
                device.set_state("NONE", "LESS_EQUAL", True)
                faces.draw(RECORD, self.fine, self.flags, inputs)
                faces.draw(RECORD, self.coarse, self.flags | {Flag.COARSE}, inputs)
        with device.drawing_into(canvas.color, canvas.depth) as target:
            if self.deferred:
                device.set_state("NONE", "GREATER", False)  # only where a face was recorded
                rows = np.array(list(faces.factors.values()), np.float32)
                device.draw_pass(
                    RESOLVE,
                    *self.flags,
                    records=canvas.records,
                    materials=device.upload_table(rows),
                    **inputs,
                )
            else:
                target.clear(depth=1.0)
            device.set_state("NONE", "LESS_EQUAL", True)
            faces.draw(SURFACE, self.direct, self.flags, inputs)
            # Drawn late, the background is shaded only where nothing covers it.
            device.set_state("NONE", "LESS_EQUAL", False)
            device.draw_pass(BACKGROUND, *self.flags, **inputs)
            gpu.state.blend_set("ALPHA")
            faces.draw(SURFACE, self.blended, self.flags, inputs)
