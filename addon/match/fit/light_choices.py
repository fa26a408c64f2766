"""The forms that each light might take in OCCT, with what each form gives the samples."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.adjustments import LightAdjustment, Sun, WorldAdjustment
from ...core.camera import shadow_matrix
from ...core.cubemap import mip_chain
from ...core.description import AreaLamp, Lamp, LampKind, OcctScene, Vector3
from ...core.harmonics import sampled_harmonics
from ...core.model import MAX_LAMPS, BakeParameters
from ...core.steps import finish
from ...core.substitute_lights import range_as_in_eevee
from ...render.bake import EnvironmentMaps, bake_cube, white_environment
from .highlights import merging_roughness
from .light_tables import brightness, environment_table, lamp_table
from .problem import LightTable
from .samples import Surfaces
from .world_suns import suns_between

_OWN_GAINS = 8  # the brightest lights get a gain and a shadow of their own; the rest share one gain
_CEILINGS = 4.0, 1.0  # tried for the cubemap, as multiples of white
_SMALL_POWER = 6  # the size of a cubemap that is baked only to be judged
# What a form must win, in CIEDE2000, to be worth its hard shadows or its many lights.
_SHADOW_COST, _LAMP_COST = 0.015, 0.002
_FEW_USERS = 4  # a light that more objects share gets no shadow maps and no finer grid
_FINE_SPOTS = 16  # for an area light that is wider than a quarter of its distance
_PALE_SHADOW = 0.6  # the share of an area light that casts its shadow, if not all of it does
_RIM = 0.85  # of a shadow map's half width. A shadow out there will end at the map's straight edge
_CUT_COST = 60  # CIEDE2000, times the share of the picture that such a shadow darkens
_SETBACKS = 2.0, 4.0  # tried where a shadow is cut off


@dataclass(frozen=True, eq=False)
class Form:
    """One way to give OCCT some lights, or the world. Each of its tables gets a gain."""

    tables: list[LightTable]
    lamps: list[Lamp]
    sources: tuple[int, ...] = ()  # the uids of the lights' data
    light: LightAdjustment | None = None
    world: WorldAdjustment | None = None  # its first table is the cubemap's, then the first sun's
    maps: EnvironmentMaps | None = None
    least_roughness: np.ndarray | float = 0.0  # of each material, so that no highlight falls apart
    cut_cost: float = 0.0  # in CIEDE2000, for shadows that end at the edge of their map

    @property
    def shadow_maps(self) -> int:
        return sum(lamp.casts_shadow for lamp in self.lamps)

    @property
    def cost(self) -> float:
        return _SHADOW_COST * self.shadow_maps + _LAMP_COST * len(self.lamps)


def _shadowed_table(lamps: list[Lamp], surfaces: Surfaces) -> tuple[LightTable, np.ndarray]:
    """The light of these lamps, and the share of it that their shadows leave each sample."""
    table = lamp_table(lamps, surfaces.samples, is_phong=False)
    if not any(lamp.casts_shadow for lamp in lamps):
        return table, np.ones(len(table.diffuse))
    lit = surfaces.lit_share(lamps, float(table.diffuse.max()))
    return table.scaled(lit), lit


def _is_at_rim(lamps: list[Lamp], points: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Whether each point lies just inside the edge of a spot's shadow map. A sun's holds all."""
    is_at_rim = np.zeros(len(points), bool)
    for lamp in lamps:
        is_caster = lamp.casts_shadow and lamp.kind == LampKind.SPOT
        if is_caster and (matrix := shadow_matrix(lamp, box)) is not None:
            x, y, _, w = (points @ matrix[:, :3].T + matrix[:, 3]).T
            off_axis = np.maximum(np.abs(x), np.abs(y))
            is_at_rim |= (_RIM * w < off_axis) & (off_axis < w)
    return is_at_rim


def _fades_within(box: np.ndarray, light: Lamp | AreaLamp, threshold: float) -> bool:
    """True if the scene reaches past half of the light's range.

    Up to half of its range, a light loses too little to be worth an adjustment.
    """
    farthest = np.linalg.norm(np.abs(box - light.position).max(axis=0))
    return bool(threshold and 0 < range_as_in_eevee(light, threshold) / 2 < farthest)


def light_forms(
    scene: OcctScene, surfaces: Surfaces, subject: np.ndarray, threshold: float
) -> Iterator[list[Form]]:
    """Each light's forms. The first needs the fewest lamps. `threshold` is EEVEE's for lights."""
    x, y, z = subject.tolist()
    box, aim = scene.box(), (x, y, z)
    lights: dict[int, list[Lamp | AreaLamp]] = defaultdict(list)
    for light in scene.lights:
        lights[light.source].append(light)

    def lamps_of(sources: tuple[int, ...], adjustment: LightAdjustment) -> list[Lamp]:
        return [
            lamp for uid in sources for light in lights[uid] for lamp in adjustment.apply(light)
        ]

    def form(sources: tuple[int, ...], adjustment: LightAdjustment) -> Form:
        if any(_fades_within(box, light, threshold) for uid in sources for light in lights[uid]):
            adjustment = replace(adjustment, threshold=threshold)
        lamps = lamps_of(sources, adjustment)
        areas = (light for uid in sources for light in lights[uid] if isinstance(light, AreaLamp))
        least = [merging_roughness(area, adjustment.spots, surfaces.samples) for area in areas]
        roughness, samples = np.max(least, axis=0, initial=0), surfaces.samples
        table, lit = _shadowed_table(lamps[:MAX_LAMPS], surfaces)
        cut = _CUT_COST * samples.weight @ ((1 - lit) * _is_at_rim(lamps, samples.position, box))
        return Form([table], lamps, sources, adjustment, least_roughness=roughness, cut_cost=cut)

    def with_setbacks(sources: tuple[int, ...], adjustment: LightAdjustment) -> Iterator[Form]:
        """The form, and the same from further back for as long as its shadow is cut off."""
        yield (last := form(sources, adjustment))
        for setback in _SETBACKS:
            if last.cut_cost > _SHADOW_COST:
                yield (last := form(sources, replace(adjustment, aim=aim, setback=setback)))

    def grids(sources: tuple[int, ...]) -> list[LightAdjustment]:
        has_area = any(isinstance(lights[uid][0], AreaLamp) for uid in sources)
        return [plain, LightAdjustment(spots=4)] if has_area else [plain]

    plain = LightAdjustment(spots=1)
    order = sorted(lights, key=lambda uid: -brightness(lamps_of((uid,), plain), surfaces.samples))
    for uid in order[:_OWN_GAINS]:
        options = grids((uid,))
        if len(lights[uid]) <= _FEW_USERS:
            options += _costly_options(lights[uid][0], aim)
        yield [each for option in options for each in with_setbacks((uid,), option)]
    if rest := tuple(order[_OWN_GAINS:]):
        yield [form(rest, option) for option in grids(rest)]


def _costly_options(light: Lamp | AreaLamp, aim: Vector3) -> Iterator[LightAdjustment]:
    """Shadows, and a finer grid. An area casts from its middle alone, or outlines would stack."""
    if light.is_shadowed:
        is_point = isinstance(light, Lamp) and light.kind == LampKind.POINT
        yield LightAdjustment(has_shadow=True, spots=1, aim=aim if is_point else None)
    if isinstance(light, AreaLamp):
        for spots in (1, 4) if light.is_shadowed else ():
            yield LightAdjustment(has_shadow=True, spots=spots, shadow_share=_PALE_SHADOW)
        if np.linalg.norm(light.sides) > np.linalg.norm(np.subtract(light.position, aim)) / 4:
            yield LightAdjustment(spots=_FINE_SPOTS)


def world_forms(
    cube: np.ndarray | None,
    settings: BakeParameters,
    tint: tuple[float, float, float],
    eevee_threshold: float,
    surfaces: Surfaces,
) -> Iterator[Form]:
    """The first keeps all light in the cubemap. Over `eevee_threshold`, EEVEE makes one sun."""

    def form(ceiling: float | None, suns: list[Sun], maps: EnvironmentMaps) -> Form:
        lamps = [sun.lamp for sun in suns]
        tables = [environment_table(maps, surfaces.samples)]
        tables += [_shadowed_table(group, surfaces)[0] for group in (lamps[:1], lamps[1:])]
        world = WorldAdjustment(ceiling, tint, suns=tuple(suns))
        return Form(tables, lamps, world=world, maps=maps)

    if cube is None:
        yield form(None, [], white_environment(settings))
        return
    yield form(None, [], small_bake(cube, WorldAdjustment(None, tint).apply(settings)))
    for ceiling in (multiple / max(tint) for multiple in _CEILINGS[settings.is_srgb8 :]):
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
