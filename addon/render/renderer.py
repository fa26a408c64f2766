"""Draws a scene as OCCT does: shadow maps, opaque faces, background, blended faces."""

from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import gpu
import numpy as np
from gpu.types import GPUTexture

from ..core.bounds import in_frustum
from ..core.camera import Camera, shadow_matrix
from ..core.color import to_srgb8
from ..core.description import Lamp, LampKind, Material, MaterialKey, Scene, Texture
from ..core.errors import PreviewError
from ..core.lighting import active_lamps
from ..core.model import OCCT, Channel, Look, ShadingModel
from . import device, uniforms
from .bake import Bake
from .geometry import DrawList, MeshCache
from .programs import SHADOW_COLUMNS, SHADOW_SIZE, program
from .textures import build_atlas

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


class Canvas:
    """A picture in linear light, and what it was last drawn from."""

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
        self.contents: tuple[object, ...] = ()

    def linear(self) -> np.ndarray:
        assert self.is_float
        return device.download(self.color)[..., :3]

    def srgb8(self) -> np.ndarray:
        """RGB levels, bottom row first."""
        if self.is_float:
            return to_srgb8(self.linear())
        return device.download(self.color, np.uint8)[..., :3]


@dataclass
class _Shadows:
    contents: tuple[object, ...]
    atlas: GPUTexture
    matrices: list[np.ndarray]
    map_of_lamp: dict[int, int]


@dataclass
class _Pass:
    """What all the draws of one pass over the scene share."""

    scene: Scene
    draws: DrawList
    flags: frozenset[str]
    inputs: dict[str, Any]
    model: ShadingModel = OCCT


class Renderer:
    def __init__(self) -> None:
        self.meshes = MeshCache()
        self.atlases: WeakKeyDictionary[Texture, GPUTexture] = WeakKeyDictionary()
        self.scene_passes = 0
        self.draw_calls = 0
        self._draw_lists: OrderedDict[frozenset[int], DrawList] = OrderedDict()
        self._shadows: _Shadows | None = None

    def draw(self, canvas: Canvas, scene: Scene, camera: Camera, look: Look, bake: Bake) -> None:
        contents = scene, camera.key, look, bake
        if contents == canvas.contents:
            return
        draws = self._prepare(scene, look.hidden_owners)
        camera = camera.fitted(draws.box)
        lamps = active_lamps(scene, camera, look)
        shadows = self._update_shadows(scene, draws, lamps)
        flags = {
            "LAMPS": bool(lamps),
            "SHADOWS": shadows is not None,
            "NEEDS_POSITION": shadows is not None or any(x.kind != LampKind.SUN for x in lamps),
            "MULTISAMPLE": look.antialiasing,
            "INSPECT": look.channel != Channel.COMBINED,
        }
        inputs: dict[str, Any] = {"brdf_lut": bake.lut, "specular_map": bake.specular}
        if lamps:
            inputs["lamps"] = uniforms.lamp_block(lamps, shadows.map_of_lamp if shadows else {})
        if shadows:
            inputs["shadow_maps"] = shadows.atlas
        if look.channel != Channel.COMBINED:
            look = replace(look, shows_environment=False, background_color=(0, 0, 0))
        shading = _Pass(scene, draws, frozenset(f for f in flags if flags[f]), inputs, look.model)

        def draw_sample(jitter: tuple[float, float]) -> None:
            matrices = shadows.matrices if shadows else []
            inputs["frame"] = uniforms.frame_block(camera, look, bake, len(lamps), matrices, jitter)
            with device.drawing_into(canvas.color, canvas.depth) as target:
                target.clear(color=(0, 0, 0, 1), depth=1.0)
                self._draw_picture(shading, camera, bake, look.channel in _BLENDING_CHANNELS)

        if look.antialiasing:
            total, area = GPUTexture(canvas.size, format="RGBA16F"), (0, 0, *canvas.size)
            for index, jitter in enumerate(_SAMPLE_OFFSETS):
                draw_sample(jitter)
                with device.drawing_into(total):
                    gpu.state.blend_set("ADDITIVE_PREMULT" if index else "NONE")
                    device.resample(canvas.color, area, gain=1 / len(_SAMPLE_OFFSETS))
            with device.drawing_into(canvas.color):
                device.resample(total, area)
        else:
            draw_sample((0, 0))
        canvas.contents = contents
        self.scene_passes += 1

    def _prepare(self, scene: Scene, hidden_owners: frozenset[int]) -> DrawList:
        draws = self._draw_lists.pop(hidden_owners, None) or DrawList(self.meshes, hidden_owners)
        draws.update(scene)
        self._draw_lists[hidden_owners] = draws
        if len(self._draw_lists) > _KEPT_DRAW_LISTS:
            self._draw_lists.popitem(last=False)
        for material in scene.materials.values():
            for texture in material.maps.values():
                if texture not in self.atlases:
                    self.atlases[texture] = build_atlas(texture)
        return draws

    def _update_shadows(self, scene: Scene, draws: DrawList, lamps: list[Lamp]) -> _Shadows | None:
        if not any(lamp.casts_shadow for lamp in lamps):
            self._shadows = None
            return None
        contents = scene, draws, lamps
        if self._shadows is not None and self._shadows.contents == contents:
            return self._shadows
        casters = {i: shadow_matrix(x, draws.box) for i, x in enumerate(lamps) if x.casts_shadow}
        matrices = {index: matrix for index, matrix in casters.items() if matrix is not None}
        count = max(len(matrices), 1)
        size = min(count, SHADOW_COLUMNS) * SHADOW_SIZE, -(-count // SHADOW_COLUMNS) * SHADOW_SIZE
        atlas = GPUTexture(size, format="R32F")
        with device.drawing_into(atlas, GPUTexture(size, format="DEPTH_COMPONENT32F")) as target:
            target.clear(color=(1, 1, 1, 1), depth=1.0)
            device.set_state("NONE", "LESS_EQUAL", True)
            for index, matrix in enumerate(matrices.values()):
                row, column = divmod(index, SHADOW_COLUMNS)
                gpu.state.viewport_set(column * SHADOW_SIZE, row * SHADOW_SIZE, *[SHADOW_SIZE] * 2)
                inputs = {"frame": uniforms.shadow_frame_block(matrix)}
                depth_pass = _Pass(scene, draws, frozenset({"DEPTH_ONLY"}), inputs)
                self._draw_faces(depth_pass, _in_view(draws, matrix)[0])
        map_of_lamp = {lamp: index for index, lamp in enumerate(matrices)}
        self._shadows = _Shadows(contents, atlas, list(matrices.values()), map_of_lamp)
        return self._shadows

    def _draw_picture(self, shading: _Pass, camera: Camera, bake: Bake, blends: bool) -> None:
        opaque, blended = _in_view(shading.draws, camera.projection @ camera.view)
        device.set_state("NONE", "LESS_EQUAL", True)
        self._draw_faces(shading, opaque if blends else opaque + blended)
        # Drawn late, the background is shaded only where nothing covers it.
        device.set_state("NONE", "LESS_EQUAL", False)
        device.draw_pass("background", frame=shading.inputs["frame"], source=bake.source)
        if blends:
            gpu.state.blend_set("ALPHA")
            self._draw_faces(shading, blended)

    def _draw_faces(self, shared: _Pass, indices: list[int]) -> None:
        draws, current_key, current_flags = shared.draws, None, None
        numbers = material_numbers(shared.scene)
        for index in indices:
            draw = draws.draws[index]
            if draw.material != current_key:
                current_key, material = draw.material, shared.scene.materials[draw.material]
                maps = _maps_in_use(material, shared.flags)
                flags = shared.flags | _material_flags(material, maps)
                if flags != current_flags:
                    current_flags, shader = flags, program("surface", flags)
                    shader.bind()
                    device.set_uniforms(shader, {"transforms": draws.transforms, **shared.inputs})
                for name, texture in maps.items():
                    shader.uniform_sampler(name, self.atlases[texture])
                _set_factors(shader, material, shared.model, numbers[current_key], flags)
                gpu.state.face_culling_set("NONE" if material.double_sided else "BACK")
            gpu.state.front_facing_set(draw.is_mirrored)
            shader.uniform_int("u_first_slot", draws.first_slots[index])
            instances = len(draw.rows) // len(draw.parts)
            draws.meshes[index].batch.draw_instanced(shader, instance_count=instances)
        self.draw_calls += len(indices)


def material_numbers(scene: Scene) -> dict[MaterialKey, int]:
    """What the MATERIAL_INDEX channel shows for each material; 0 is the background."""
    return {key: number for number, key in enumerate(scene.materials, 1)}


def _in_view(draws: DrawList, view_projection: np.ndarray) -> tuple[list[int], list[int]]:
    """The opaque and the blended draws that touch the frustum."""
    seen = np.flatnonzero(in_frustum(draws.boxes, view_projection)).tolist()
    blended = [index for index in seen if draws.draws[index].is_blended]
    return seen[: len(seen) - len(blended)], blended


def _maps_in_use(material: Material, pass_flags: frozenset[str]) -> dict[str, Texture]:
    if "DEPTH_ONLY" not in pass_flags:
        return material.maps
    is_cut_out = material.alpha_mode == "MASK" and "base_map" in material.maps
    return {"base_map": material.maps["base_map"]} if is_cut_out else {}


def _material_flags(material: Material, maps: dict[str, Texture]) -> set[str]:
    flags = {name.upper() for name in maps}
    if maps:
        flags.add("NEEDS_UV")
    if "normal_map" in maps:
        flags.add("NEEDS_POSITION")
    if material.alpha_mode == "MASK":
        flags.add("MASK")
    return flags


def _set_factors(
    shader: gpu.types.GPUShader,
    material: Material,
    model: ShadingModel,
    number: int,
    flags: frozenset[str],
) -> None:
    ior = material.ior if model.uses_material_ior else Material.ior
    strength = material.emission_strength if model.uses_emission_strength else 1.0
    factors = {
        "u_base_color": (*material.base_color, material.alpha),
        "u_surface": (material.metallic, material.roughness, ior, material.alpha_cutoff),
        "u_emission": (*(strength * value for value in material.emission), number),
    }
    for name, values in factors.items():
        try:
            shader.uniform_float(name, values)
        except ValueError:
            # The compiler removes what a shadow pass does not read.
            if "DEPTH_ONLY" not in flags:
                raise
