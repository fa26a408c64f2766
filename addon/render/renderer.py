"""Draws a scene as OCCT does: shadow maps, opaque faces, background, blended faces."""

from collections import OrderedDict
from dataclasses import replace
from functools import partial

import gpu
from gpu.types import GPUTexture

from ..core.camera import OcctCamera
from ..core.description import Lamp, LampKind, OcctScene
from ..core.lighting import active_lamps
from ..core.model import BLENDING_CHANNELS, Channel, Look, VisibleEdges
from . import device, uniforms
from .bake import EnvironmentMaps, filter_flags
from .deferred import DeferredDraws
from .draw_list import DrawList
from .gpu_mesh import MeshCache
from .gpu_scene import GpuScene
from .interface import Flag
from .programs import AVERAGE, BACKGROUND, SAMPLE_NAMES, SURFACE
from .shaders import ShaderError, Value
from .shadows import draw_shadow_maps
from .target import RenderTarget

# The standard pattern of 4x multisampling, in pixels from the centre.
_SAMPLE_OFFSETS = ((-0.125, -0.375), (0.375, -0.125), (-0.375, 0.125), (0.125, 0.375))
_KEPT_DRAW_LISTS = 4


class _Lighting:
    """The lamps of a picture and their shadow maps, as inputs of the shaders."""

    def __init__(self, gpu_scene: GpuScene, lamps: list[Lamp], is_phong: bool) -> None:
        self.lamps, self.shadows = lamps, draw_shadow_maps(gpu_scene, lamps)
        matrices = self.shadows.matrices if self.shadows else {}
        self.shadow_matrices = list(matrices.values())
        self.inputs: dict[str, Value] = {}
        if lamps:
            self.inputs |= uniforms.lamp_blocks(lamps, list(matrices), is_phong)
        if self.shadows:
            self.inputs["shadow_maps"] = self.shadows.atlas


class _Same:
    """Equal only to another that holds the very same object, which is quick to tell."""

    def __init__(self, held: object) -> None:
        self._held = held

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other._held is self._held


def _casting(scene: OcctScene) -> object:
    """Sum up what the materials decide about which faces cast shadows."""
    return [
        (
            key,
            material
            if material.alpha_mode == "MASK"
            else (material.alpha_mode, material.double_sided),
        )
        for key, material in scene.materials.items()
    ]


class Renderer:
    """Keeps what one picture of a scene can leave to the next: meshes, draws and shadow maps."""

    def __init__(self) -> None:
        self.meshes = MeshCache()
        self.may_defer = True
        self.scene_passes = 0
        self.draw_calls = 0  # of the last picture
        self._draw_lists: OrderedDict[frozenset[int], DrawList] = OrderedDict()
        self._materials: uniforms.GpuMaterials | None = None
        self._lighting: _Lighting | None = None
        self._lit: object = None  # all that `_lighting` depends on

    def draw(
        self,
        render_target: RenderTarget,
        scene: OcctScene,
        camera: OcctCamera,
        look: Look,
        environment: EnvironmentMaps,
        is_quick: bool = False,
    ) -> None:
        """A quick picture has no antialiasing, and spares new meshes a pass over their edges."""
        contents = scene, camera.key, look, environment
        if contents == render_target.contents and (is_quick or not render_target.is_approximate):
            return
        skips_samples = is_quick and look.antialiasing
        if skips_samples:
            look = replace(look, antialiasing=False)
        gpu_scene, front = self._prepare(scene, look), None
        if look.front_owners:
            others = frozenset(scene.placements) - look.front_owners
            front = self._prepare(scene, replace(look, hidden_owners=look.hidden_owners | others))
        camera = camera.fitted(gpu_scene.draws.box)
        lamps = active_lamps(scene, camera, look)
        # Shadow maps outlast a change of color or roughness.
        casters = _casting(scene) if any(lamp.casts_shadow for lamp in lamps) else None
        lit = _Same(scene.placements), casters, gpu_scene.draws, lamps, look.model.is_phong
        if self._lighting is None or lit != self._lit:
            self._lit, self._lighting = lit, _Lighting(gpu_scene, lamps, look.model.is_phong)
        picture = partial(
            _Picture,
            render_target,
            gpu_scene,
            camera,
            look,
            environment,
            self._lighting,
            is_quick,
        )
        first_try = picture(self.may_defer)
        try:
            first_try.draw(front)
        except (ShaderError, RuntimeError):
            if not first_try.deferred.indices:
                raise
            # Deferred shading only saves time, so a driver may reject its shaders or its target.
            picture(may_defer=False).draw(front)
            self.may_defer = False
        render_target.contents, self.draw_calls = contents, gpu_scene.draw_calls
        render_target.is_approximate = skips_samples or first_try.deferred.is_approximate
        self.scene_passes += 1

    def _prepare(self, scene: OcctScene, look: Look) -> GpuScene:
        hidden = look.hidden_owners
        draws = self._draw_lists.pop(hidden, None) or DrawList(self.meshes, hidden)
        draws.update(scene)
        self._draw_lists[hidden] = draws
        if len(self._draw_lists) > _KEPT_DRAW_LISTS:
            self._draw_lists.popitem(last=False)
        if not (self._materials and self._materials.is_for(scene.materials, look)):
            self._materials = uniforms.GpuMaterials(scene.materials, look, self._materials)
        return GpuScene(scene, draws, self._materials)


class _Picture:
    """The passes of one picture. `front` holds the objects that the viewport shows In Front."""

    def __init__(
        self,
        render_target: RenderTarget,
        gpu_scene: GpuScene,
        camera: OcctCamera,
        look: Look,
        environment: EnvironmentMaps,
        lighting: _Lighting,
        is_quick: bool,
        may_defer: bool,
    ) -> None:
        if look.channel != Channel.COMBINED:
            look = replace(look, edges=False)
        if look.channel != Channel.COMBINED or look.is_cut_out:
            look = replace(
                look, shows_environment=False, background_color=(0, 0, 0), gradient_to=None
            )
        self.render_target, self.gpu_scene = render_target, gpu_scene
        lamps, shadows = lighting.lamps, lighting.shadows
        self.frame = uniforms.frame_struct(
            camera, look, environment, gpu_scene.scene, len(lamps), lighting.shadow_matrices
        )
        model = look.model
        is_one_sun = not shadows and [lamp.kind for lamp in lamps] == [LampKind.SUN]
        flags = {
            Flag.ONE_SUN: is_one_sun,
            Flag.LAMPS: bool(lamps) and not is_one_sun,
            Flag.SHADOWS: bool(shadows),
            Flag.ANALYSIS: any(model.switches.values()) or look.channel != Channel.COMBINED,
            Flag.REFERENCE: model.integrates_environment,
            Flag.MULTISAMPLE: look.antialiasing,
            Flag.SKY: look.shows_environment and environment.has_cubemap,
            Flag.PHONG: model.is_phong,
            **dict.fromkeys(filter_flags(model.samples_exactly, environment.is_bilinear), True),
        }
        self.flags = frozenset(flag for flag, is_on in flags.items() if is_on)
        self.light: dict[str, Value] = {
            "brdf_lut": environment.lut,
            "specular_map": environment.specular,
            "source": environment.source,
            **lighting.inputs,
        }

        self.view_projection = camera.projection @ camera.view
        opaque, self.blended = gpu_scene.draws.in_view(self.view_projection)
        self.deferred = DeferredDraws(
            render_target, gpu_scene, camera, opaque if may_defer else [], self.flags, is_quick
        )
        self.direct = sorted(set(opaque) - set(self.deferred.indices))
        self.has_edges = look.edges and look.visible_edges != VisibleEdges.NONE
        self.visible_edges = look.visible_edges
        self.outlined = opaque + self.blended
        if look.channel not in BLENDING_CHANNELS:
            self.direct, self.blended = self.direct + self.blended, []

    def draw(self, front: GpuScene | None) -> None:
        color = self.render_target.color
        if Flag.MULTISAMPLE not in self.flags:
            self._draw_sample(color, front)
            return
        samples = self.render_target.samples
        for index, offset in enumerate(_SAMPLE_OFFSETS):
            self.frame["sample_offset"] = offset
            if Flag.PHONG in self.flags:
                self.frame["covering_alpha"] = index / len(samples)
            self._draw_sample(samples[index], front)
        with device.drawing_into(color):
            device.draw_pass(AVERAGE, **dict(zip(SAMPLE_NAMES, samples, strict=True)))

    def _draw_sample(self, color: GPUTexture, front: GpuScene | None) -> None:
        gpu_scene, inputs = self.gpu_scene, self.light | {"frame": device.uniform_block(self.frame)}
        if self.deferred.indices:
            self.deferred.draw(color, inputs)
        with device.drawing_into(color, self.render_target.depth) as target:
            if not self.deferred.indices:
                target.clear(depth=1.0)
            device.set_state("NONE", "LESS_EQUAL", True)
            gpu_scene.draw(SURFACE, self.direct, self.flags, inputs)
            if self.has_edges:
                gpu_scene.draw_edges(self.outlined, self.visible_edges, self.flags, inputs)
            # Drawn late, the background is shaded only where nothing covers it.
            device.set_state("NONE", "LESS_EQUAL", False)
            device.draw_pass(BACKGROUND, *self.flags, **inputs)
            gpu.state.blend_set("ALPHA")
            gpu_scene.draw(SURFACE, self.blended, self.flags, inputs)
            if front:
                opaque, _ = front.draws.in_view(self.view_projection)
                device.set_state("NONE", "LESS_EQUAL", True)
                target.clear(depth=1.0)
                front.draw(SURFACE, opaque, self.flags, inputs)
