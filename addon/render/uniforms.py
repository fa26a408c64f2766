"""Fills the uniform blocks of shaders/library/uniforms.glsl."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gpu.types import GPUTexture, GPUUniformBuf

from ..core.camera import OcctCamera
from ..core.description import WHITE, Lamp, MaterialKey, OcctMaterial, OcctScene
from ..core.matrices import inverse
from ..core.model import BLENDING_CHANNELS, Look
from ..core.phong import PHONG_EXPONENT_SCALE, phong_material
from .bake import EnvironmentMaps
from .device import uniform_block, upload_table
from .interface import Flag, Flags
from .programs import SHADOW_SIZE
from .shaders import Value
from .structs import filled


class MaterialState(NamedTuple):
    """What a draw sets for its material."""

    flags: Flags
    inputs: dict[str, Value]
    culling: str


class _Built(NamedTuple):
    material: OcctMaterial
    factors: np.ndarray
    state: MaterialState


class GpuMaterials:
    """A scene's materials as one look shades them. It takes unchanged ones over from `earlier`."""

    def __init__(
        self, materials: dict[MaterialKey, OcctMaterial], look: Look, earlier: "GpuMaterials | None"
    ) -> None:
        self._source = materials, _material_settings(look)
        self._built: list[_Built] = []
        reusable = earlier._built if earlier and earlier._source[1] == self._source[1] else []
        for index, material in enumerate(materials.values()):
            if index < len(reusable) and reusable[index].material is material:
                self._built.append(reusable[index])
            else:
                factors = _factors(material, index + 1, look)
                self._built.append(_Built(material, factors, _state(material, factors)))
        self.states = dict(zip(materials, (built.state for built in self._built), strict=True))

    def is_for(self, materials: dict[MaterialKey, OcctMaterial], look: Look) -> bool:
        return materials is self._source[0] and _material_settings(look) == self._source[1]

    @cached_property
    def table(self) -> GPUTexture:
        """All factors in one texture, for deferred shading."""
        return upload_table(*(np.frombuffer(built.factors, np.float32) for built in self._built))


def _material_settings(look: Look) -> object:
    """All of a look that the factors depend on."""
    return look.model, look.application, look.channel in BLENDING_CHANNELS


def _state(material: OcctMaterial, factors: np.ndarray) -> MaterialState:
    flags = [Flag(name.upper()) for name in material.maps]
    if material.alpha_mode == "MASK":
        flags.append(Flag.MASK)
    inputs: dict[str, Value] = {name: texture.atlas for name, texture in material.maps.items()}
    inputs["factors"] = uniform_block(factors)
    return MaterialState(frozenset(flags), inputs, "NONE" if material.double_sided else "BACK")


def _factors(material: OcctMaterial, number: int, look: Look) -> np.ndarray:
    model, ambient = look.model, 0.0
    blenders = {name: texture for name, texture in material.maps.items() if texture.is_blenders}
    white = blenders["metal_rough_map"].white_channels if "metal_rough_map" in blenders else ()
    if model.is_phong:
        material, ambient = phong_material(material, look.application)
    strength = material.emission_strength if model.uses_emission_strength else 1.0
    return filled(
        "Factors",
        base_color=(*material.base_color, material.alpha),
        emission=[strength * value for value in material.emission],
        metallic=material.metallic,
        roughness=material.roughness,
        ior=material.ior if model.uses_material_ior else OcctMaterial.ior,
        phong_ambient=np.multiply(ambient, material.base_color if material.has_swatch else WHITE),
        alpha_cutoff=max(material.alpha_cutoff, 0),
        blends=material.alpha_mode == "BLEND" and look.channel in BLENDING_CHANNELS,
        number=number,
        least_metal_rough=[2 in white, 1 in white],
        **{f"is_blenders_{name}": 1 for name in blenders},
    )


def frame_struct(
    camera: OcctCamera,
    look: Look,
    environment: EnvironmentMaps,
    scene: OcctScene,
    lamp_count: int,
    shadow_matrices: list[np.ndarray],
) -> np.ndarray:
    """The uniforms of one picture, for a sample at the centre of each pixel."""
    model, opacity = look.model, 0 if look.is_cut_out else 1
    return filled(
        "Frame",
        **_view_members(camera.projection @ camera.view, camera.size),
        sky_rays=camera.sky_rays(),
        background_top=(*look.background_color, opacity),
        background_bottom=(*(look.gradient_to or look.background_color), opacity),
        covering_alpha=-1,
        environment_turn=environment.turn,
        environment_gain=environment.gain,
        ambient=np.multiply(environment.gain * scene.ambient, scene.ambient_color),
        fresnel_exponent=model.fresnel_exponent,
        lamp_count=lamp_count,
        channel=look.channel,
        cube_size=environment.size,
        specular_levels=environment.levels,
        **model.switches,
        harmonics=environment.harmonics,
        **({"shadow_matrices": shadow_matrices} if shadow_matrices else {}),
    )


def shadow_frame_block(view_projection: np.ndarray) -> GPUUniformBuf:
    members = _view_members(view_projection, (SHADOW_SIZE, SHADOW_SIZE))
    return uniform_block(filled("Frame", **members))


def _view_members(view_projection: np.ndarray, size: tuple[int, int]) -> dict[str, np.ndarray]:
    to_world = inverse(view_projection)
    # The eye is the point that projects infinitely far towards the viewer.
    eye = -to_world[:, 2]
    is_perspective = any(view_projection[3, :3].tolist())
    return {
        "view_projection": view_projection,
        "clip_to_world": to_world,
        "eye": eye / eye[3] if is_perspective else eye / np.linalg.norm(eye),
        "pixel_size": 2 / np.array(size),
    }


def lamp_blocks(
    lamps: Sequence[Lamp], casters: list[int], is_phong: bool
) -> dict[str, GPUUniformBuf]:
    """The lamps' uniform blocks, by their names in the shaders.

    `casters` lists the lamps that have shadow maps, in order.
    """
    all_lamps, cones = filled("Lamps"), filled("Cones")
    for index, lamp in enumerate(lamps):
        intensity = 1 if is_phong else lamp.intensity
        all_lamps["items"][index] = filled(
            "Lamp",
            position=lamp.position,
            direction=lamp.direction,
            radiance=[intensity * value for value in lamp.color],
            kind=lamp.kind,
            shadow_map=casters.index(index) if index in casters else -1,
            inverse_range_squared=lamp.range**-2 if lamp.range else 0,
        )
        cones["items"][index] = _phong_cone(lamp) if is_phong else _pbr_cone(lamp)
    return {"lamps": uniform_block(all_lamps), "cones": uniform_block(cones)}


def _phong_cone(lamp: Lamp) -> np.ndarray:
    """Phong takes the angle for half of the cone, and the blend for an exponent.

    OCCT: occSpotLight in PhongSpotLight.glsl.
    """
    exponent = PHONG_EXPONENT_SCALE * lamp.cone_blend
    return filled("Cone", edge_cosine=math.cos(lamp.cone_angle), phong_exponent=exponent)


def _pbr_cone(lamp: Lamp) -> np.ndarray:
    """A blend is at least 0.001 wide, and a cone without one is cut off hard.

    OCCT: occSpotLight in PBRSpotLight.glsl.
    """
    edge = math.cos(lamp.cone_angle / 2)
    span = math.cos(lamp.cone_angle / 2 * (1 - lamp.cone_blend)) - edge
    return filled(
        "Cone",
        edge_cosine=edge,
        steepness=1 / max(span, 1e-3) if span else 1e9,
        blender_steepness=1 / max((1 - edge) * lamp.cone_blend, 1e-9),
    )
