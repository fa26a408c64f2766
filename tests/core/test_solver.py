"""The fit's solver finds materials and gains that were planted in its samples."""

import numpy as np
import pytest
from bare.match.fit.problem import ROUGHNESSES, LightTable, Problem, Samples, decode, encode
from bare.match.fit.solver import Parameters, Solver

MATERIALS, LIGHTS, SAMPLES = 4, 3, 1600


def random_light(random):
    """Highlights that narrow and brighten as the roughness falls, at random angles."""
    color, off_axis = random.uniform(0.6, 1, 3), random.uniform(0, 0.7, (SAMPLES, 1))
    diffuse = random.uniform(0, 0.5, (SAMPLES, 1)) ** 2 * color
    width = 0.15 + 0.5 * ROUGHNESSES
    lobe = 0.04 * np.exp(-((off_axis / width) ** 2)) / width**2
    specular = lobe[..., None, None] * np.outer([1, 0.1], color)
    return LightTable(diffuse.astype(np.float32), specular.astype(np.float32))


def shade(factors, gains, tables, is_phong):
    """The colors by the formula in the docstring of `LightTable`, one sample at a time."""
    colors = np.zeros((SAMPLES, 3))
    for index, row in enumerate(factors):
        color, metallic, roughness, emission = row[:3], row[3], row[4], row[5:]
        f0 = color * metallic + (0 if is_phong else 0.04 * (1 - metallic))
        matt = color if is_phong else color * (1 - f0) * (1 - metallic)
        weights = np.maximum(1 - 10 * np.abs(ROUGHNESSES - roughness), 0)
        for gain, table in zip(gains, tables, strict=True):
            scale, bias = np.tensordot(weights, table.specular[index], 1)
            colors[index] += gain * (matt * table.diffuse[index] + f0 * scale + bias)
        colors[index] += emission
    return colors


def planted(random, factors, gains, prior, is_phong=False):
    tables = [random_light(random) for _ in gains]
    material = np.arange(SAMPLES) * MATERIALS // SAMPLES
    target = shade(factors[material], gains, tables, is_phong)
    ones, unused = np.ones((SAMPLES, 3)), np.zeros(SAMPLES)
    textures = ones, ones[:, :1], ones[:, :1], ones, ones[:, :1]
    weight = np.full(SAMPLES, 1 / SAMPLES)
    samples = Samples(material, unused, unused, weight, target, ones, ones, ones, *textures)
    return Solver(Problem(samples, encode(prior), is_phong), tables)


def random_factors(random):
    factors = np.zeros((MATERIALS, 8))
    factors[:, :3] = random.uniform(0.2, 0.8, (MATERIALS, 3))
    factors[:, 3], factors[:, 4] = np.arange(MATERIALS) % 2, random.uniform(0.2, 0.7, MATERIALS)
    return factors


def random_gains(random, tint=0.0):
    return np.exp(random.uniform(-1, 0.5, (LIGHTS, 1)) + random.uniform(-tint, tint, (LIGHTS, 3)))


@pytest.mark.parametrize("seed", range(4))
def test_it_recovers_planted_gains(seed, monkeypatch):
    """Without the pull of the gains towards 1, which darker materials would make up for."""
    monkeypatch.setattr("bare.match.fit.solver._GAIN_REGULARIZATION", 0)
    monkeypatch.setattr("bare.match.fit.solver._TINT_REGULARIZATION", 0)
    random = np.random.default_rng(seed)
    factors, gains = random_factors(random), random_gains(random, tint=0.3)
    solver = planted(random, factors, gains, prior=factors)
    fit = solver.minimize(Parameters(encode(factors), np.zeros((LIGHTS, 3))), 30, fits_gains=True)
    assert np.exp(fit.log_gains) == pytest.approx(gains, rel=0.03)
    assert decode(fit.factors) == pytest.approx(factors, abs=0.03)


@pytest.mark.parametrize("is_phong", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_recovers_planted_materials_from_grey_plastic(seed, is_phong, monkeypatch):
    """Without the pull towards the artist's values, which would keep them short on purpose."""
    monkeypatch.setattr("bare.match.fit.solver._FACTOR_REGULARIZATION", np.zeros(8))
    random = np.random.default_rng(seed)
    factors, prior = random_factors(random), np.tile([0.5] * 3 + [0, 0.5] + [0] * 3, (MATERIALS, 1))
    solver = planted(random, factors, np.ones(LIGHTS), prior, is_phong)
    fit = solver.minimize_with_restarts(Parameters(encode(prior), np.zeros((LIGHTS, 3))), 30)
    assert decode(fit.factors) == pytest.approx(factors, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_it_recovers_both_together(seed):
    """The prior is near the truth, since darker materials look much like dimmer lights."""
    random = np.random.default_rng(seed)
    factors, gains = random_factors(random), random_gains(random)
    prior = factors.copy()
    prior[:, [0, 1, 2, 4]] += random.uniform(-0.15, 0.15, (MATERIALS, 4))
    solver = planted(random, factors, gains, prior)
    fit = solver.minimize(Parameters(encode(prior), np.zeros((LIGHTS, 3))), 40, fits_gains=True)
    assert np.exp(fit.log_gains) == pytest.approx(gains, rel=0.08)
    assert decode(fit.factors) == pytest.approx(factors, abs=0.05)
