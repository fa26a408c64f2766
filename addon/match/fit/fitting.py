"""Chooses a form for each light, and fits the gains and the materials to the samples."""

from dataclasses import replace
from functools import reduce

import numpy as np

from ...core.adjustments import (
    Adjustments,
    LightAdjustment,
    MaterialAdjustment,
    WorldAdjustment,
    as_color_and_peak,
)
from ...core.description import WHITE, OcctMaterial, Vector3
from ...core.model import MAX_LAMPS, MAX_SHADOW_MAPS
from ...core.steps import Steps
from .light_choices import Form
from .problem import COLOR, EMISSION, LightTable, Problem, decode
from .solver import Parameters, Solver

_EXPOSURES = np.log([1, 0.5, 0.25, 0.1, 0.03])  # first guesses, since view transforms dim a lot
_SAME_GAIN = 0.01  # a gain this near to 1 is not worth an adjustment
# The solver's iterations: for a first fit, for judging a form, and for the last polish.
_ITERATIONS, _TRIAL_ITERATIONS, _FINAL_ITERATIONS = 8, 4, 16
_FIXED_LIGHT_ITERATIONS = 6  # before the restarts, where only materials move


def factors_of(material: OcctMaterial | MaterialAdjustment) -> list[float]:
    return [*material.base_color, material.metallic, material.roughness, *material.emission]


def as_adjustment(factors: np.ndarray, alpha: float | None = None) -> MaterialAdjustment:
    values = factors.clip(0, 1).round(5).tolist()
    return MaterialAdjustment(
        tuple(values[COLOR]), values[3], values[4], tuple(values[EMISSION]), alpha
    )


def fit_materials(problem: Problem, table: LightTable) -> np.ndarray:
    """Fit the factors under a light that cannot be changed."""
    solver, start = Solver(problem, [table]), Parameters(problem.prior, np.zeros((1, 3)))
    fit = solver.minimize(start, _FIXED_LIGHT_ITERATIONS, fits_gains=False)
    return decode(solver.minimize_with_restarts(fit, _ITERATIONS).factors)


def fit_all(
    problem: Problem, choices: list[list[Form]]
) -> Steps[tuple[np.ndarray, list[Form], np.ndarray]]:
    """Fit the factors, a form from each list of `choices`, and the gains of those forms' tables."""

    def solver_for(forms: list[Form]) -> Solver:
        bounded = replace(problem, least_roughness=least_roughness(forms))
        return Solver(bounded, [table for form in forms for table in form.tables])

    forms = [options[0] for options in choices]
    solver, count = solver_for(forms), sum(len(form.tables) for form in forms)
    starts = (Parameters(problem.prior, np.full((count, 3), exposure)) for exposure in _EXPOSURES)
    fit = min(starts, key=lambda start: solver.evaluate(start).cost)
    fit = solver.minimize(fit, _ITERATIONS, fits_gains=True)
    for index, options in enumerate(choices):
        yield 0.7 * index / len(choices)
        if len(options) == 1:
            continue
        results: dict[Form, tuple[float, Parameters]] = {}
        for option in options:
            tried = [*forms[:index], option, *forms[index + 1 :]]
            if option is options[0] or _fits_limits(tried):
                # The materials follow each form before it is judged.
                solver = solver_for(tried)
                followed = solver.minimize(fit, _TRIAL_ITERATIONS, fits_gains=True)
                results[option] = solver.evaluate(followed).cost + option.cost, followed
        forms[index] = _best_form({form: cost for form, (cost, _) in results.items()})
        _, fit = results[forms[index]]
    yield 0.7
    solver = solver_for(forms)
    fit = solver.minimize(fit, _ITERATIONS, fits_gains=True)
    fit = solver.minimize_with_restarts(fit, _ITERATIONS)
    fit = solver.minimize(fit, _FINAL_ITERATIONS, fits_gains=True)
    return decode(fit.factors), forms, np.exp(fit.log_gains)


def _best_form(costs: dict[Form, float]) -> Form:
    """A cut counts only among the shadows that help, since it looks better than no shadow."""
    unshadowed = min((form for form in costs if not form.shadow_maps), key=costs.__getitem__)
    helpful = [form for form in costs if costs[form] < costs[unshadowed]]
    return min(helpful, key=lambda form: costs[form] + form.cut_cost, default=unshadowed)


def least_roughness(forms: list[Form]) -> np.ndarray:
    return reduce(np.maximum, (form.least_roughness for form in forms), np.zeros(1))


def summed_table(forms: list[Form], gains: np.ndarray) -> LightTable:
    tables = [table for form in forms for table in form.tables]
    weights = gains.astype(np.float32)
    sums = (np.einsum("tc,t...c->...c", weights, terms) for terms in zip(*tables, strict=True))
    return LightTable(*sums)


def _fits_limits(forms: list[Form]) -> bool:
    lamps, maps = sum(len(form.lamps) for form in forms), sum(form.shadow_maps for form in forms)
    return lamps <= MAX_LAMPS and maps <= MAX_SHADOW_MAPS


def light_adjustments(forms: list[Form], gains: np.ndarray) -> Adjustments:
    rows = iter(gains)
    lights: dict[int, LightAdjustment] = {}
    world: WorldAdjustment | None = None
    for form in forms:
        form_gains = [next(rows) for _ in form.tables]
        tint, gain = _tint_and_gain(form_gains[0])
        if form.light:
            lights |= dict.fromkeys(form.sources, replace(form.light, gain=gain, tint=tint))
        elif form.world:
            suns = (
                replace(sun, irradiance=_scaled(sun.irradiance, form_gains[min(index + 1, 2)]))
                for index, sun in enumerate(form.world.suns)
            )
            world = replace(form.world, ambient=gain, ambient_color=tint, suns=tuple(suns))
    return Adjustments({}, lights, None if world == WorldAdjustment() else world)


def _tint_and_gain(gains: np.ndarray) -> tuple[Vector3, float]:
    """Each is left at 1 where it comes near to that."""
    tint, gain = as_color_and_peak(gains.round(4))
    if min(tint) > 1 - _SAME_GAIN:
        tint, gain = WHITE, round(float(gains.mean()), 4)
    return tint, 1.0 if abs(gain - 1) < _SAME_GAIN else gain


def _scaled(color: Vector3, gains: np.ndarray) -> Vector3:
    red, green, blue = np.multiply(color, gains).tolist()
    return red, green, blue
