"""The forms that each light might take in OCCT, with what each form gives the samples."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.adjustments import LightAdjustment, Sun, WorldAdjustment
from ..core.cubemap import mip_chain
from ..core.description import AreaLamp, Lamp, LampKind, OcctScene
from ..core.harmonics import sampled_harmonics
from ..core.model import MAX_LAMPS, BakeParameters
from ..core.stand_in_lights import range_as_in_eevee
from ..core.steps import finish
from ..render.bake import EnvironmentMaps, bake_cube, white_environment
from .light_tables import LightTable, brightness, environment_table, lamp_table
from .samples import Surfaces
from .world_suns import suns_between

_OWN_GAINS = 8  # the brightest lights get a gain and a shadow of their own; the rest share one gain
_CEILINGS = 4.0, 1.0  # tried for the cubemap, as multiples of white
_SMALL_POWER = 6  # the size of a cubemap that is baked only to be judged
# What a form must win, in CIEDE2000, to be worth its hard shadows or its many lights.
_SHADOW_COST, _LAMP_COST = 0.03, 0.005


@dataclass(frozen=True, eq=False)
class Form:
    """One way to give OCCT some lights, or the world. Each of its tables gets a gain."""

    tables: list[LightTable]
    lamps: list[Lamp]
    sources: tuple[int, ...] = ()  # the uids of the lights' data
    light: LightAdjustment | None = None
    world: WorldAdjustment | None = None  # its first table is the cubemap's, then the first sun's
    maps: EnvironmentMaps | None = None

    @property
    def shadow_maps(self) -> int:
        return sum(each.casts_shadow for each in self.lamps)

    @property
    def cost(self) -> float:
        return _SHADOW_COST * self.shadow_maps + _LAMP_COST * len(self.lamps)


def _table(lamps: list[Lamp], surfaces: Surfaces) -> LightTable:
    table = lamp_table(lamps, surfaces.samples, is_phong=False)
    if any(each.casts_shadow for each in lamps):
        return table.scaled(surfaces.lit_share(lamps, float(table.diffuse.max())))
    return table


def _fades_within(box: np.ndarray, light: Lamp | AreaLamp, threshold: float) -> bool:
    """Up to half of its range, a light loses too little to be worth an adjustment."""
    farthest = np.linalg.norm(np.abs(box - light.position).max(axis=0))
    return bool(threshold and 0 < range_as_in_eevee(light, threshold) / 2 < farthest)


def light_forms(
    scene: OcctScene, surfaces: Surfaces, subject: np.ndarray, threshold: float
) -> Iterator[list[Form]]:
    """For each light, its forms. The first has no shadow. `threshold` is EEVEE's for lights."""
    box = scene.box()
    lights: dict[int, list[Lamp | AreaLamp]] = defaultdict(list)
    for light in scene.lights:
        lights[light.source].append(light)

    def lamps_of(sources: tuple[int, ...], adjustment: LightAdjustment) -> list[Lamp]:
        return [lamp for uid in sources for each in lights[uid] for lamp in adjustment.apply(each)]

    def form(sources: tuple[int, ...], adjustment: LightAdjustment) -> Form:
        if any(_fades_within(box, each, threshold) for uid in sources for each in lights[uid]):
            adjustment = replace(adjustment, threshold=threshold)
        lamps = lamps_of(sources, adjustment)[:MAX_LAMPS]
        return Form([_table(lamps, surfaces)], lamps, sources, adjustment)

    plain = LightAdjustment()
    order = sorted(lights, key=lambda uid: -brightness(lamps_of((uid,), plain), surfaces.samples))
    x, y, z = subject.tolist()
    for uid in order[:_OWN_GAINS]:
        first, options = lights[uid][0], [plain]
        if first.is_shadowed and len(lights[uid]) <= 4:
            is_point = isinstance(first, Lamp) and first.kind == LampKind.POINT
            options.append(LightAdjustment(has_shadow=True, aim=(x, y, z) if is_point else None))
        if isinstance(first, AreaLamp) and len(lights[uid]) <= 4:
            size, distance = np.linalg.norm(first.sides), np.linalg.norm(first.position - subject)
            if size > distance / 2:
                options.append(LightAdjustment(spots=16))
        yield [form((uid,), each) for each in options]
    if rest := tuple(order[_OWN_GAINS:]):
        yield [form(rest, plain)]


def world_forms(
    cube: np.ndarray | None,
    settings: BakeParameters,
    tint: tuple[float, float, float],
    eevee_threshold: float,
    surfaces: Surfaces,
) -> Iterator[Form]:
    """The first keeps all light in the cubemap. Over `eevee_threshold`, EEVEE makes one sun."""

    def form(ceiling: float | None, suns: list[Sun], maps: EnvironmentMaps) -> Form:
        lamps = [each.lamp for each in suns]
        tables = [environment_table(maps, surfaces.samples), _table(lamps[:1], surfaces)]
        tables.append(_table(lamps[1:], surfaces))
        world = WorldAdjustment(ceiling, tint, suns=tuple(suns))
        return Form(tables, lamps, world=world, maps=maps)

    if cube is None:
        yield form(None, [], white_environment(settings))
        return
    yield form(None, [], small_bake(cube, WorldAdjustment(None, tint).apply(settings)))
    for ceiling in (each / max(tint) for each in _CEILINGS[settings.is_srgb8 :]):
        threshold = max(eevee_threshold or np.inf, ceiling)
        first = suns_between(cube, threshold, np.inf, most=1) if threshold < np.inf else []
        suns = first + suns_between(cube, ceiling, threshold if first else np.inf)
        if suns:
            maps = small_bake(cube, WorldAdjustment(ceiling, tint).apply(settings))
            yield form(ceiling, suns, maps)
            if first:
                yield form(ceiling, [replace(first[0], has_shadow=True), *suns[1:]], maps)


def small_bake(cube: np.ndarray, settings: BakeParameters) -> EnvironmentMaps:
    """Nearly the bake of these settings, in a fraction of its time."""
    cut = cube.copy()
    cut[..., :3] = cut[..., :3].clip(0, settings.ceiling) * np.array(settings.tint, np.float32)
    cut = cut.clip(max=1) if settings.is_srgb8 else cut
    power = min(settings.size_power, max(_SMALL_POWER, settings.levels - 1))
    small = replace(settings, size_power=power, ceiling=np.inf, tint=(1, 1, 1))
    maps = finish(bake_cube(mip_chain(cut)[settings.size_power - power].copy(), small))
    # Which bright texels OCCT's few samples hit depends on the full size.
    exact = sampled_harmonics(cut, settings.diffuse_samples, settings.is_bilinear)
    return replace(maps, harmonics=exact)
