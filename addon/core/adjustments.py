"""What Match EEVEE changes in a description. The artist's scene never has any of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from .description import (
    AlphaMode,
    AreaLamp,
    Lamp,
    LampKind,
    MaterialKey,
    OcctMaterial,
    OcctScene,
    Vector3,
)
from .model import BakeParameters
from .stand_in_lights import halves_of_point, range_as_in_eevee, spots_for_area


@dataclass(frozen=True)
class MaterialAdjustment:
    """Factors in place of a material's own. Its textures stay, and are multiplied by them."""

    base_color: Vector3
    metallic: float
    roughness: float
    emission: Vector3
    alpha: float | None = None  # a new one also makes it blend, and 0 hides it
    # Its emission has the base texture's pattern, which keeps the colors. An even one pales them.
    is_patterned: bool = False

    def apply(self, material: OcctMaterial) -> OcctMaterial:
        maps = material.maps
        if self.is_patterned and any(self.emission) and "base_map" in maps:
            maps = {"emission_map": maps["base_map"]} | maps
        adjusted = replace(
            material,
            base_color=self.base_color,
            metallic=self.metallic,
            roughness=self.roughness,
            emission=self.emission,
            emission_strength=1.0,
            maps=maps,
            is_defined=True,
            is_adjusted=True,
        )
        if self.alpha is None:
            return adjusted
        mode: AlphaMode = "BLEND" if self.alpha else "MASK"
        return replace(adjusted, alpha=self.alpha, alpha_mode=mode, alpha_cutoff=0.5)


@dataclass(frozen=True)
class LightAdjustment:
    """For all objects that show one light. It follows their places, colors and powers."""

    gain: float = 1.0
    has_shadow: bool = False  # whatever the Shadows setting, if the light itself has one
    spots: int = 4  # for an area light
    aim: Vector3 | None = None  # where a point light's shadows are to fall
    threshold: float = 0.0  # EEVEE's Light Threshold, by which it fades out; 0 leaves its range

    def apply(self, light: Lamp | AreaLamp) -> list[Lamp]:
        if self.threshold:
            light = replace(light, range=range_as_in_eevee(light, self.threshold))
        has_shadow = self.has_shadow and light.is_shadowed
        if isinstance(light, AreaLamp):
            lamps = spots_for_area(light, self.spots, has_shadow)
        elif light.kind != LampKind.POINT:
            lamps = [replace(light, casts_shadow=has_shadow)]
        else:
            lamps = halves_of_point(light, self.aim) if has_shadow and self.aim else [light]
        return [replace(x, intensity=x.intensity * self.gain, is_adjusted=True) for x in lamps]


@dataclass(frozen=True)
class Sun:
    """Stands in for a bright part of the world."""

    direction: Vector3  # of its rays
    irradiance: Vector3
    has_shadow: bool = False

    @property
    def lamp(self) -> Lamp:
        peak = max(self.irradiance)
        red, green, blue = (value / peak for value in self.irradiance)
        sun = Lamp(LampKind.SUN, (red, green, blue), peak, (0, 0, 0), self.direction)
        return replace(sun, casts_shadow=self.has_shadow, is_adjusted=True)


@dataclass(frozen=True)
class WorldAdjustment:
    ceiling: float | None = None  # the cubemap is cut off here, and the suns have the rest
    tint: Vector3 = (1.0, 1.0, 1.0)  # of the cubemap, after that cut
    ambient: float = 1.0  # scales the cubemap's light, but not its picture
    suns: tuple[Sun, ...] = ()

    def apply(self, settings: BakeParameters) -> BakeParameters:
        return replace(settings, ceiling=self.ceiling or math.inf, tint=self.tint)


@dataclass(frozen=True)
class Adjustments:
    materials: dict[int, MaterialAdjustment] = field(default_factory=dict)  # by uid; 0 is for none
    lights: dict[int, LightAdjustment] = field(default_factory=dict)  # by the uid of their data
    world: WorldAdjustment | None = None

    def __bool__(self) -> bool:
        return bool(self.materials or self.lights or self.world)

    def apply(self, scene: OcctScene) -> OcctScene:
        return self.apply_to_lights(replace(scene, materials=self.adjusted_materials(scene)))

    def adjusted_materials(self, scene: OcctScene) -> dict[MaterialKey, OcctMaterial]:
        return {
            key: self.materials[key.uid].apply(each) if key.uid in self.materials else each
            for key, each in scene.materials.items()
        }

    def apply_to_lights(self, scene: OcctScene) -> OcctScene:
        ambient = self.world.ambient if self.world else 1.0
        return replace(scene, lamps=tuple(self._lamps(scene)), ambient=ambient)

    def _lamps(self, scene: OcctScene) -> Iterator[Lamp]:
        if self.world:
            yield from (sun.lamp for sun in self.world.suns)
        for light in scene.lights:
            if adjustment := self.lights.get(light.source):
                yield from adjustment.apply(light)
            elif isinstance(light, Lamp):
                yield light
