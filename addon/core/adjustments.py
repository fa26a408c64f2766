"""What Match EEVEE changes in a description. The artist's scene never has any of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .description import (
    WHITE,
    AlphaMode,
    AreaLamp,
    Lamp,
    LampKind,
    MaterialKey,
    OcctMaterial,
    OcctScene,
    Vector3,
)
from .model import BakeParameters, Look
from .substitute_lights import (
    area_set_back,
    halves_of_point,
    lamp_set_back,
    range_as_in_eevee,
    spots_for_area,
)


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
    has_swatch: bool = False  # as in `OcctMaterial`; only for one without textures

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
            has_swatch=self.has_swatch and not maps,
        )
        if self.alpha is None:
            return adjusted
        mode: AlphaMode = "BLEND" if self.alpha else "MASK"
        return replace(adjusted, alpha=self.alpha, alpha_mode=mode, alpha_cutoff=0.5)


@dataclass(frozen=True)
class LightAdjustment:
    """What the match changes of one light. It follows the light's place, color and power."""

    gain: float = 1.0
    has_shadow: bool = False  # whatever the Shadows setting, if the light itself has one
    spots: int = 4  # the places on an area light that get a spot
    aim: Vector3 | None = None  # where a point's shadows, or those that are set back, are to fall
    threshold: float = 0.0  # EEVEE's Light Threshold, by which it fades out; 0 leaves its range
    tint: Vector3 = WHITE  # multiplies its color
    # If not 0, only this share of an area light casts shadows, and all of it from the middle.
    shadow_share: float = 0.0
    setback: float = 1.0  # what casts the shadows stands this many times as far from `aim`

    def apply(self, light: Lamp | AreaLamp) -> list[Lamp]:
        if self.threshold:
            light = replace(light, range=range_as_in_eevee(light, self.threshold))
        has_shadow = self.has_shadow and light.is_shadowed
        if isinstance(light, Lamp) and has_shadow and self.aim:
            light = lamp_set_back(light, self.aim, self.setback)
        if isinstance(light, AreaLamp):
            lamps = self._spots(light, has_shadow)
        elif light.kind != LampKind.POINT:
            lamps = [replace(light, casts_shadow=has_shadow)]
        else:
            lamps = halves_of_point(light, self.aim) if has_shadow and self.aim else [light]
        color, peak = as_color_and_peak(np.multiply(light.color, self.tint))
        return [
            replace(
                lamp, color=color, intensity=lamp.intensity * self.gain * peak, is_adjusted=True
            )
            for lamp in lamps
        ]

    def _spots(self, light: AreaLamp, has_shadow: bool) -> list[Lamp]:
        caster = replace(light, power=light.power * (self.shadow_share or 1))
        rest = replace(light, power=light.power - caster.power)
        if has_shadow and self.aim:
            caster = area_set_back(caster, self.aim, self.setback)
        if not self.shadow_share:
            return spots_for_area(caster, self.spots, has_shadow)
        return spots_for_area(caster, 1, has_shadow) + spots_for_area(rest, self.spots, False)


def as_color_and_peak(rgb: np.ndarray) -> tuple[Vector3, float]:
    """Split a light into a color that ends at 1, as OCCT's must, and the factor on that."""
    peak = float(rgb.max())
    red, green, blue = (rgb / peak).tolist()
    return (red, green, blue), peak


@dataclass(frozen=True)
class Sun:
    """Stands in for a bright part of the world."""

    direction: Vector3  # of its rays
    irradiance: Vector3
    has_shadow: bool = False

    @property
    def lamp(self) -> Lamp:
        color, peak = as_color_and_peak(np.array(self.irradiance))
        sun = Lamp(LampKind.SUN, color, peak, (0, 0, 0), self.direction)
        return replace(sun, casts_shadow=self.has_shadow, is_adjusted=True)


@dataclass(frozen=True)
class WorldAdjustment:
    ceiling: float | None = None  # the cubemap is cut off here, and the suns have the rest
    tint: Vector3 = WHITE  # of the cubemap, after that cut
    ambient: float = 1.0  # scales the cubemap's light, but not its picture
    suns: tuple[Sun, ...] = ()
    ambient_color: Vector3 = WHITE  # likewise tints its light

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

    def hide_in(self, scene: OcctScene) -> OcctScene:
        """The scene without the materials that these hide, such as fog, but else as it is."""
        hiding = {uid: new for uid, new in self.materials.items() if new.alpha == 0}
        return replace(scene, materials=Adjustments(hiding).adjusted_materials(scene))

    def without_idle_lights(self, scene: OcctScene, look: Look) -> "Adjustments":
        """Without those for lights that OCCT gets just the same if they have none."""

        def is_idle(light: Lamp | AreaLamp, new: LightAdjustment) -> bool:
            if isinstance(light, AreaLamp) or (light.casts_shadow and look.shadows):
                return False
            return new.apply(light) == [replace(light, casts_shadow=False, is_adjusted=True)]

        adjusted = (light for light in scene.lights if light.source in self.lights)
        needed = {x.source for x in adjusted if not is_idle(x, self.lights[x.source])}
        return replace(self, lights={uid: new for uid, new in self.lights.items() if uid in needed})

    def adjusted_materials(self, scene: OcctScene) -> dict[MaterialKey, OcctMaterial]:
        return {
            key: self.materials[key.uid].apply(material) if key.uid in self.materials else material
            for key, material in scene.materials.items()
        }

    def apply_to_lights(self, scene: OcctScene) -> OcctScene:
        world, lamps = self.world or WorldAdjustment(), tuple(self._lamps(scene))
        return replace(scene, lamps=lamps, ambient=world.ambient, ambient_color=world.ambient_color)

    def _lamps(self, scene: OcctScene) -> Iterator[Lamp]:
        if self.world:
            yield from (sun.lamp for sun in self.world.suns)
        for light in scene.lights:
            if adjustment := self.lights.get(light.source):
                yield from adjustment.apply(light)
            elif isinstance(light, Lamp):
                yield light
