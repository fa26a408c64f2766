"""The fit's own picture of light, held to the shaders and to physics."""

from dataclasses import replace

import numpy as np
import pytest
import scenes

from tools import building as b
from tools.wheel import addon


@pytest.mark.parametrize("model", ["OCCT", "PHONG"])
def test_the_tables_give_what_the_shaders_draw(settings, model):
    settings.model = model
    b.hdri_world(strength=0.3)
    scenes.chart(size=(120, 90))
    b.primitive("cube", scenes.textured(), size=1, location=(-1, -2, -1))
    b.lamp("SUN", (2, -3, 3), 1, color=(0.4, 0.3, 0.2))
    b.lamp("POINT", (-3, -3, 0), 60, color=(0.1, 0.2, 0.3))
    b.lamp("SPOT", (0, -5, 2), 150, spot_blend=0.02, color=(0.3, 0.3, 0.1))
    job = scenes.render_job()
    labels = addon("eevee.labels").material_numbers(job)
    views = [addon("eevee.views").View(job.camera, 1, job.draw().srgb8(), labels)]
    surfaces = addon("match.fit.samples").Surfaces(
        job, views, np.arange(-1, len(job.scene.materials))
    )
    problems, solving = addon("match.fit.problem"), addon("match.fit.solver")
    factors = [addon("match.fit.fitting").factors_of(m) for m in job.scene.materials.values()]
    problem = problems.Problem(
        surfaces.samples, problems.encode(np.array(factors)), model == "PHONG"
    )
    solver = solving.Solver(problem, [addon("match.fit.search")._fixed_light(job, views, surfaces)])
    residuals = solver.evaluate(solving.Parameters(problem.prior, np.zeros((1, 3)))).residuals
    assert np.linalg.norm(residuals, axis=1) @ surfaces.samples.weight < 0.7


@pytest.mark.parametrize("seed", range(6))
def test_the_spots_light_a_floor_as_the_area_does(seed):
    """The truth is the sum of 1,600 small Lambertian emitters."""
    random = np.random.default_rng(seed)
    width, height = random.uniform(0.2, 2, 2).tolist()
    sides = (width, 0, 0), (0, height, 0)
    area = addon("core.description").AreaLamp(
        "", (1, 1, 1), 100, (0, 0, 4), (0, 0, -1), sides, seed % 2 == 1, 0, 0, 0, False
    )
    cells = (np.mgrid[:40, :40].reshape(2, -1).T + 0.5) / 40 - 0.5
    cells = cells[np.linalg.norm(cells, axis=1) <= 0.5] if area.is_round else cells
    floor = np.pad(random.uniform(-4, 4, (50, 2)), ((0, 0), (0, 1)))
    squared = ((cells @ sides + area.position - floor[:, None]) ** 2).sum(axis=2)
    truth = area.power / np.pi * (16 / squared**2).mean(axis=1)
    lit = 0
    for spot in addon("core.substitute_lights").spots_for_area(area, 4, False):
        toward, share = addon("match.fit.light_tables")._incidence(spot, floor, False)
        lit += spot.intensity * share[:, 0] * toward[:, 2]
    assert np.abs(lit / truth - 1).mean() < 0.06


@pytest.mark.parametrize("seed", range(4))
def test_a_light_that_is_set_back_lights_its_aim_as_before(seed):
    random, described = np.random.default_rng(seed), addon("core.description")
    place, factor = tuple(random.uniform(-3, 3, 3) + (0, 0, 6)), random.uniform(1.5, 4)
    ahead = tuple(-np.array(place) / np.linalg.norm(place))
    spot = described.Lamp(described.LampKind.SPOT, (1, 1, 1), 50, place, ahead, 1.5, 1.0, 12.0)
    sides = (0.1, 0, 0), (0, 0.1, 0)
    area = described.AreaLamp("", (1, 1, 1), 50, place, (0, 0, -1), sides, False, 0, 0, 0, True)
    adjustment = addon("core.adjustments").LightAdjustment(has_shadow=True, spots=1, aim=(0, 0, 0))
    spot = replace(spot, is_shadowed=True)

    def arriving(light, setback):
        lamps = replace(adjustment, setback=setback).apply(light)
        incidence = addon("match.fit.light_tables")._incidence
        rays = [(lamp, *incidence(lamp, np.zeros((1, 3)), False)) for lamp in lamps]
        return sum(lamp.intensity * share * toward for lamp, toward, share in rays)

    for light in (replace(spot, kind=kind) for kind in described.LampKind):
        assert arriving(light, factor) == pytest.approx(arriving(light, 1))
    # A small Lambertian emitter gives P cos θ / (π d²).
    truth = 50 * -ahead[2] / np.pi / np.dot(place, place) * -np.array([ahead])
    assert arriving(area, factor) == pytest.approx(truth, rel=1e-4)
    # OCCT refuses a light without intensity.
    turned_away = replace(adjustment, setback=factor).apply(replace(area, direction=(0, 0, 1)))
    assert sum(lamp.intensity for lamp in turned_away) == pytest.approx(50 / np.pi)


def test_two_halves_light_all_that_their_point_does(preview):
    scenes.chart(size=(160, 120))
    b.world((0, 0, 0))
    b.lamp("POINT", (0, -1.5, 0), 100)
    job = scenes.render_job()
    halves = addon("core.substitute_lights").halves_of_point(job.scene.lamps[0], (3, -1, 0.3))
    split = replace(job, scene=replace(job.scene, lamps=tuple(halves)))
    assert np.abs(split.draw().srgb8().astype(int) - job.draw().srgb8()).max() <= 1


@pytest.mark.parametrize("seed", range(4))
def test_the_suns_carry_the_light_that_the_cubemap_loses(seed):
    random = np.random.default_rng(seed)
    directions, shares = addon("core.cubemap").texel_directions(32)
    centers = addon("match.fit.samples").unit(random.normal(size=(3, 3)))
    glow = np.exp(200 * (directions @ centers.T - 1)) @ random.uniform(100, 500, (3, 3))
    suns = addon("match.fit.world_suns").suns_between(0.5 + glow, 4, np.inf)
    lost = (glow - 3.5).clip(0) * 4 * np.pi * shares[..., None]
    assert np.sum([each.irradiance for each in suns], axis=0) == pytest.approx(lost.sum((0, 1, 2)))
    rays = np.array([each.direction for each in suns])
    assert ((-rays @ centers.T).max(axis=0) > 0.99).all()
