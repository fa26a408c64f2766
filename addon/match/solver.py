"""Finds the material factors and light gains with which the samples come nearest to EEVEE.

It is Levenberg and Marquardt's method on the mean color difference, with a pull towards the
artist's own values. Lights and materials move together, since either can stand in for the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.color import linear_to_lab
from .light_tables import ROUGHNESSES, LightTable
from .samples import Samples

# The columns of a material's factors.
COLOR, METALLIC, ROUGHNESS, EMISSION = slice(0, 3), slice(3, 4), slice(4, 5), slice(5, 8)
# What it costs, in CIEDE2000 on a material's pixels, to move each factor over its whole range.
_STIFFNESS = np.array([0.7] * 3 + [1.0, 2.0] + [3.0] * 3)
_FEW_SAMPLES = 30  # with so few, the stiffness doubles
_GAIN_STIFFNESS = 0.06  # for a factor of e, on all pixels
_GAIN_RANGE = np.log([1e-3, 8])
_NUDGE = 1e-3
_DARK_SHARE = 0.15  # of a material's pixels, which its emission alone may outshine


def encode(factors: np.ndarray) -> np.ndarray:
    """Colors on a scale whose steps look about equal. It has a slope at 0, unlike a square root."""
    encoded = np.sqrt(1.1 * factors.clip(0, 1) + 0.0025) - 0.05
    encoded[..., 3:5] = factors[..., 3:5]
    return encoded


def decode(encoded: np.ndarray) -> np.ndarray:
    factors = encoded * (encoded + 0.1) / 1.1
    factors[..., 3:5] = encoded[..., 3:5]
    return factors


class Fit(NamedTuple):
    factors: np.ndarray  # encoded; a row for each material
    log_gains: np.ndarray  # one for each light table


class _Outcome(NamedTuple):
    colors: np.ndarray
    misses: np.ndarray  # weighted so that their length is about CIEDE2000
    costs: np.ndarray  # of each material
    total: float


@dataclass(frozen=True)
class Goal:
    samples: Samples
    own: np.ndarray  # the artist's factors, encoded
    is_phong: bool

    @cached_property
    def highest(self) -> np.ndarray:
        """The limit of each factor, encoded.

        Emission lights all of a material, so it stays below the parts that EEVEE leaves dark.
        Otherwise a backdrop that is bright near the subject would glow to its far corners.
        """
        samples, limits = self.samples, np.ones_like(self.own)
        room = (samples.target + 1e-4) / np.maximum(samples.emission, 1e-4)
        for number, row in enumerate(limits):
            row[EMISSION] = np.quantile(room[samples.material == number], _DARK_SHARE, axis=0)
        return np.maximum(encode(limits), self.own)


class Solver:
    def __init__(self, goal: Goal, tables: Sequence[LightTable]) -> None:
        self._goal, samples = goal, goal.samples
        self._diffuse = np.stack([each.diffuse for each in tables], axis=1)
        self._specular = [each.specular for each in tables]
        self._starts = np.flatnonzero(np.diff(samples.material, prepend=-1))
        counts = np.diff([*self._starts, len(samples.material)])
        self.shares = np.add.reduceat(samples.weight, self._starts)  # of all views, by material
        self._stiffness = np.outer(self.shares * (1 + _FEW_SAMPLES / counts), _STIFFNESS)
        self._lab = linear_to_lab(samples.target)
        lightness, a, b = self._lab.T
        chroma, from_grey = 1 / (1 + 0.03 * np.hypot(a, b)), (lightness - 50) ** 2
        dimming = 1 / (1 + 0.015 * from_grey / np.sqrt(20 + from_grey))
        self._scale = np.column_stack([dimming, 1.2 * chroma, chroma])

    def _specular_at(self, roughness: np.ndarray) -> np.ndarray:
        """By sample, term, light and channel."""
        last = len(ROUGHNESSES) - 1
        place = (roughness * self._goal.samples.roughness)[:, 0] * last
        low = place.astype(int).clip(0, last - 1)
        rows, part = (
            np.arange(len(low)) * (last + 1) + low,
            (place - low).astype(np.float32)[:, None, None],
        )
        flat = (each.reshape(-1, 2, 3) for each in self._specular)
        return np.stack(
            [x.take(rows, 0) * (1 - part) + x.take(rows + 1, 0) * part for x in flat], 2
        )

    def _reflected(self, factors: np.ndarray, diffuse: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """By sample, light and channel. `factors` has a row for each sample."""
        samples = self._goal.samples
        color, metallic = factors[:, COLOR] * samples.color, factors[:, METALLIC] * samples.metallic
        f0 = color * metallic
        if not self._goal.is_phong:
            f0 += 0.04 * (1 - metallic)
            color = color * (1 - f0) * (1 - metallic)
        light = color[:, None] * diffuse + f0[:, None] * terms[:, 0] + terms[:, 1]
        return light * samples.occlusion[:, None]

    def _colors(self, factors: np.ndarray, gains: np.ndarray, terms: np.ndarray) -> np.ndarray:
        samples, gains = self._goal.samples, gains.astype(np.float32)[None]
        glow = factors[:, EMISSION] * samples.emission
        glow = glow if self._goal.is_phong else glow * samples.occlusion
        return self._reflected(factors, gains @ self._diffuse, gains @ terms)[:, 0] + glow

    def _by_sample(self, encoded: np.ndarray) -> np.ndarray:
        return decode(encoded)[self._goal.samples.material]

    def evaluate(self, fit: Fit) -> _Outcome:
        factors = self._by_sample(fit.factors)
        terms = self._specular_at(factors[:, ROUGHNESS])
        colors = self._colors(factors, np.exp(fit.log_gains), terms)
        misses = (linear_to_lab(colors) - self._lab) * self._scale
        errors = np.linalg.norm(misses, axis=1) * self._goal.samples.weight
        pull = (self._stiffness * (fit.factors - self._goal.own) ** 2).sum(axis=1)
        costs = np.add.reduceat(errors, self._starts) + pull
        return _Outcome(
            colors, misses, costs, costs.sum() + _GAIN_STIFFNESS * np.sum(fit.log_gains**2)
        )

    def _slopes(self, fit: Fit, now: _Outcome, moves_lights: bool) -> np.ndarray:
        """How each sample's miss changes with its 8 factors, and then with the log gains."""
        gains, factors = np.exp(fit.log_gains), self._by_sample(fit.factors)
        terms = self._specular_at(factors[:, ROUGHNESS])
        columns = []
        for part in (COLOR, METALLIC, ROUGHNESS, EMISSION):
            nudged = fit.factors.copy()
            nudged[:, part] += _NUDGE
            moved = self._by_sample(nudged)
            own = self._specular_at(moved[:, ROUGHNESS]) if part == ROUGHNESS else terms
            change = (self._colors(moved, gains, own) - now.colors)[..., None] / _NUDGE
            columns.append(change * np.eye(3) if part in (COLOR, EMISSION) else change)
        if moves_lights:
            columns.append(self._reflected(factors, self._diffuse, terms).swapaxes(1, 2) * gains)
        # A pixel that is cut off at white keeps a slope, so that it can find its way back down.
        inside = now.colors.clip(0, 1 - 2 * _NUDGE)
        steps = [linear_to_lab(inside + _NUDGE * axis) for axis in np.eye(3)]
        to_lab = (np.stack(steps, axis=2) - linear_to_lab(inside)[..., None]) / _NUDGE
        is_free = (now.colors < 1) | (self._goal.samples.target < 0.99)
        to_lab *= (is_free / np.maximum(now.colors, 1))[:, None]
        return (to_lab * self._scale[..., None]) @ np.concatenate(columns, axis=2)

    def _step(self, fit: Fit, now: _Outcome, damping: np.ndarray, moves_lights: bool) -> Fit:
        slopes = self._slopes(fit, now, moves_lights)
        # These weights turn least squares into the least mean distance.
        weights = self._goal.samples.weight / np.maximum(np.linalg.norm(now.misses, axis=1), 0.5)
        roots = np.sqrt(weights)[:, None, None]
        rows = np.concatenate([slopes, now.misses[..., None]], axis=2) * roots
        blocks = (each.reshape(-1, rows.shape[2]) for each in np.split(rows, self._starts[1:]))
        products = np.array([each.T @ each for each in blocks])
        curvature = products[:, :8, :8] + 2 * self._stiffness[..., None] * np.eye(8)
        gradient = products[:, :8, -1] + 2 * self._stiffness * (fit.factors - self._goal.own)
        curvature += (damping * self.shares)[:, None, None] * np.eye(8)
        highest = self._goal.highest
        is_free = np.where(gradient > 0, fit.factors > 0, fit.factors < highest)
        curvature = np.where(is_free[:, None] & is_free[..., None], curvature, np.eye(8))
        coupling = products[:, :8, 8:-1] * is_free[..., None]
        solved = np.linalg.solve(curvature, np.dstack([coupling, gradient * is_free]))
        gains = fit.log_gains
        step = solved[..., -1]
        if moves_lights:  # with the materials' answer to a change of light worked in
            reduced = products[:, 8:-1, 8:].sum(axis=0) - (coupling.swapaxes(1, 2) @ solved).sum(
                axis=0
            )
            stiff = 2 * _GAIN_STIFFNESS + 0.02 * float(damping @ self.shares)
            change = np.linalg.solve(
                reduced[:, :-1] + stiff * np.eye(len(gains)),
                reduced[:, -1] + 2 * _GAIN_STIFFNESS * gains,
            )
            gains = (gains - change.clip(-1, 1)).clip(*_GAIN_RANGE)
            step = step - solved[..., :-1] @ (fit.log_gains - gains)
        return Fit((fit.factors - step).clip(0, highest), gains)

    def improve(self, fit: Fit, rounds: int, moves_lights: bool) -> Fit:
        now, damping = self.evaluate(fit), np.full(len(fit.factors), 3.0)
        for _ in range(rounds):
            tried = self._step(fit, now, damping, moves_lights)
            if moves_lights:  # each material may also stay as it is under the new light
                fit_now = Fit(fit.factors, tried.log_gains)
                costs = self.evaluate(fit_now).costs
            else:
                fit_now, costs = fit, now.costs
            is_better = self.evaluate(tried).costs < costs
            tried = Fit(np.where(is_better[:, None], tried.factors, fit.factors), fit_now.log_gains)
            outcome = self.evaluate(tried)
            if outcome.total < now.total:
                fit, now, damping = tried, outcome, damping * np.where(is_better, 0.4, 5)
            else:
                damping *= 5
        return fit

    def best_of(self, fits: Sequence[Fit]) -> Fit:
        """Each material from the fit in which it costs least. All have the same gains."""
        choice = np.argmin([self.evaluate(each).costs for each in fits], axis=0)
        factors = np.array([each.factors for each in fits])
        return Fit(factors[choice, np.arange(len(choice))], fits[0].log_gains)

    def restart(self, fit: Fit, rounds: int) -> Fit:
        """Try each material again as plastic and as metal, which no small step connects."""
        fits = [self.improve(fit, rounds, False)]
        for metallic, roughness in ((0, 0.5), (1, 0.2), (0.5, 0.1)):
            start = fit.factors.copy()
            start[:, METALLIC], start[:, ROUGHNESS] = metallic, roughness
            fits.append(self.improve(Fit(start, fit.log_gains), rounds, False))
        return self.best_of(fits)
