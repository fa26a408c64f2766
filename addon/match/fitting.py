"""Chooses a form for each light, and fits the gains and the materials to the samples."""

from dataclasses import replace

import numpy as np

from ..core.adjustments import Adjustments, LightAdjustment, MaterialAdjustment, WorldAdjustment
from ..core.description import OcctMaterial, Vector3
from ..core.model import MAX_LAMPS, MAX_SHADOW_MAPS
from ..core.steps import Steps
from .light_choices import Form
from .light_tables import LightTable
from .solver import COLOR, EMISSION, Fit, Goal, Solver, decode

_EXPOSURES = np.log([1, 0.5, 0.25, 0.1, 0.03])  # first guesses, since view transforms dim a lot
_SAME_GAIN = 0.03


def factors_of(material: OcctMaterial | MaterialAdjustment) -> list[float]:
    return [*material.base_color, material.metallic, material.roughness, *material.emission]


def as_adjustment(factors: np.ndarray, alpha: float | None = None) -> MaterialAdjustment:
    values = factors.clip(0, 1).round(5).tolist()
    return MaterialAdjustment(
        tuple(values[COLOR]), values[3], values[4], tuple(values[EMISSION]), alpha
    )


def fit_materials(goal: Goal, table: LightTable) -> np.ndarray:
    """The factors under a light that cannot be changed."""
    solver = Solver(goal, [table])
    return decode(solver.restart(solver.improve(Fit(goal.own, np.zeros(1)), 6, False), 8).factors)


def fit_all(
    goal: Goal, choices: list[list[Form]]
) -> Steps[tuple[np.ndarray, list[Form], np.ndarray]]:
    """The factors, a form from each list of `choices`, and the gains of those forms' tables."""

    def solver_for(forms: list[Form]) -> Solver:
        return Solver(goal, [table for form in forms for table in form.tables])

    forms = [each[0] for each in choices]
    solver, count = solver_for(forms), sum(len(form.tables) for form in forms)
    starts = (Fit(goal.own, np.full(count, each)) for each in _EXPOSURES)
    fit = solver.improve(min(starts, key=lambda each: solver.evaluate(each).total), 8, True)
    for index, options in enumerate(choices):
        yield 0.7 * index / len(choices)
        results = []
        for option in options if len(options) > 1 else ():
            tried = [*forms[:index], option, *forms[index + 1 :]]
            if option is options[0] or _fits_limits(tried):
                # The materials follow each form before it is judged.
                solver = solver_for(tried)
                own = solver.improve(fit, 4, True)
                results.append((solver.evaluate(own).total + option.cost, own, tried))
        if results:
            _, fit, forms = min(results, key=lambda each: each[0])
    yield 0.7
    solver = solver_for(forms)
    fit = solver.improve(solver.restart(solver.improve(fit, 8, True), 8), 16, True)
    return decode(fit.factors), forms, np.exp(fit.log_gains)


def summed_table(forms: list[Form], gains: np.ndarray) -> LightTable:
    tables = [table for form in forms for table in form.tables]
    weights = gains.astype(np.float32)
    return LightTable(*(np.tensordot(weights, each, 1) for each in zip(*tables, strict=True)))


def _fits_limits(forms: list[Form]) -> bool:
    lamps, maps = sum(len(each.lamps) for each in forms), sum(each.shadow_maps for each in forms)
    return lamps <= MAX_LAMPS and maps <= MAX_SHADOW_MAPS


def light_adjustments(forms: list[Form], gains: np.ndarray) -> Adjustments:
    values = iter(np.where(np.abs(gains - 1) < _SAME_GAIN, 1, gains).round(4).tolist())
    lights: dict[int, LightAdjustment] = {}
    world: WorldAdjustment | None = None
    for form in forms:
        own = [next(values) for _ in form.tables]
        if form.light:
            lights |= dict.fromkeys(form.sources, replace(form.light, gain=own[0]))
        elif form.world:
            suns = (
                replace(sun, irradiance=_scaled(sun.irradiance, own[min(index + 1, 2)]))
                for index, sun in enumerate(form.world.suns)
            )
            world = replace(form.world, ambient=own[0], suns=tuple(suns))
    return Adjustments({}, lights, None if world == WorldAdjustment() else world)


def _scaled(color: Vector3, gain: float) -> Vector3:
    return color[0] * gain, color[1] * gain, color[2] * gain
