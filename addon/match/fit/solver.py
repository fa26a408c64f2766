"""Finds the material factors and light gains with which the samples come nearest to EEVEE.

It is the Levenberg-Marquardt method, with bounds, on the objective that docs/maths.md states under
"The fit". Lights and materials move together, since either can make up for the other.
It needs only numpy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.color import linear_to_lab
from .hues import hue_penalties
from .problem import (
    COLOR,
    DIELECTRIC_F0,
    EMISSION,
    FACTOR_COUNT,
    METALLIC,
    ROUGHNESS,
    ROUGHNESSES,
    LightTable,
    Problem,
    decode,
)

# The regularization. Each weight is what it costs, in CIEDE2000 on a material's own pixels, to move
# a factor over its whole range. Color is cheapest, and emission, which looks flat, is dearest.
_FACTOR_REGULARIZATION = np.array([0.12] * 3 + [0.2, 0.4] + [0.5] * 3)
_FEW_SAMPLES = 30  # a material with so few is regularized twice as much, against overfitting
_GAIN_REGULARIZATION = 0.02  # the cost, on all pixels, of changing a light's power by a factor of e
_TINT_REGULARIZATION = 0.05  # the same for changing one of its channels against the others
_LOG_GAIN_BOUNDS = np.log([1e-3, 8])

# A residual's length stands for CIEDE2000, which discounts color differences between strong colors.
_CHROMA_DISCOUNT = 0.03  # midway between that formula's 0.045 for chroma and 0.015 for hue
_A_STRETCH = 1.2  # it also stretches the a axis: by 1.5 near grey, and by 1 far from it

_DIFFERENCE_STEP = 1e-3  # for the Jacobian's finite differences
_LEAST_RESIDUAL = 0.2  # shorter ones are weighted as if this long, or their weight would explode
_FIRST_DAMPING = 3.0
_DAMPING_DECREASE, _DAMPING_INCREASE = 0.4, 5  # after a step that helps, and one that does not
_GAIN_DAMPING = 0.02  # as a share of the materials' mean damping, since all samples inform a gain
_LONGEST_GAIN_STEP = 1  # in its logarithm
_WHITE = 0.99  # a target above this is cut off, so any brighter color matches it
# Metallic and roughness of plastic, metal and a mirror-like mix. No small step connects those.
_RESTARTS = (0, 0.5), (1, 0.2), (0.5, 0.1)


class Parameters(NamedTuple):
    factors: np.ndarray  # encoded; a row for each material
    log_gains: np.ndarray  # a row of red, green and blue for each light table


class Evaluation(NamedTuple):
    colors: np.ndarray  # of each sample, linear
    residuals: np.ndarray  # in CIELAB, scaled so that their length is about CIEDE2000
    material_costs: np.ndarray  # each material's share of the objective
    cost: float  # the whole objective


class Solver:
    def __init__(self, problem: Problem, tables: Sequence[LightTable]) -> None:
        self._problem, self._samples = problem, problem.samples
        self._diffuse = np.stack([table.diffuse for table in tables], axis=1)
        self._specular = [table.specular for table in tables]
        materials = self._samples.material
        self._first_samples = np.flatnonzero(np.diff(materials, prepend=-1))  # of each material
        counts = np.diff([*self._first_samples, len(materials)])
        self._material_weights = np.add.reduceat(self._samples.weight, self._first_samples)
        self._regularization = np.outer(
            self._material_weights * (1 + _FEW_SAMPLES / counts), _FACTOR_REGULARIZATION
        )
        self._hue_penalties = self._material_weights[:, None, None] * hue_penalties(problem)
        mean = np.full((3, 3), 1 / 3)
        of_light = _GAIN_REGULARIZATION * mean / 3 + _TINT_REGULARIZATION * (np.eye(3) - mean)
        self._gain_penalty = np.kron(np.eye(len(tables)), of_light)
        self._target_lab = linear_to_lab(self._samples.target)
        self._residual_scales = _residual_scales(self._target_lab)

    def evaluate(self, parameters: Parameters) -> Evaluation:
        """The samples' colors and residuals, and the objective."""
        factors = self._factors_by_sample(parameters.factors)
        specular = self._specular_at(factors[:, ROUGHNESS])
        colors = self._colors(factors, np.exp(parameters.log_gains), specular)
        residuals = (linear_to_lab(colors) - self._target_lab) * self._residual_scales
        errors = np.linalg.norm(residuals, axis=1) * self._samples.weight
        penalties = self._regularization * (parameters.factors - self._problem.prior) ** 2
        penalties += parameters.factors * self._hue_pull(parameters.factors)
        costs = np.add.reduceat(errors, self._first_samples) + penalties.sum(axis=1)
        gain_penalty = (
            parameters.log_gains.ravel() @ self._gain_penalty @ parameters.log_gains.ravel()
        )
        return Evaluation(colors, residuals, costs, costs.sum() + gain_penalty)

    def minimize(self, start: Parameters, iterations: int, fits_gains: bool) -> Parameters:
        """Take Levenberg-Marquardt steps. Each material has its own damping."""
        parameters = start._replace(factors=self._within_bounds(start.factors))
        current, damping = self.evaluate(parameters), np.full(len(start.factors), _FIRST_DAMPING)
        for _ in range(iterations):
            stepped = self._step(parameters, current, damping, fits_gains)
            # Each material takes its step only if that beats staying as it is under the new light.
            staying = Parameters(parameters.factors, stepped.log_gains)
            costs = (self.evaluate(staying) if fits_gains else current).material_costs
            is_better = self.evaluate(stepped).material_costs < costs
            factors = np.where(is_better[:, None], stepped.factors, parameters.factors)
            candidate = Parameters(factors, stepped.log_gains)
            if (evaluation := self.evaluate(candidate)).cost < current.cost:
                parameters, current = candidate, evaluation
                damping *= np.where(is_better, _DAMPING_DECREASE, _DAMPING_INCREASE)
            else:
                damping *= _DAMPING_INCREASE
        return parameters

    def minimize_with_restarts(self, start: Parameters, iterations: int) -> Parameters:
        """Minimize from `start` and from each of `_RESTARTS`, and keep each material's best."""
        results = [self.minimize(start, iterations, fits_gains=False)]
        for metallic, roughness in _RESTARTS:
            factors = start.factors.copy()
            factors[:, METALLIC], factors[:, ROUGHNESS] = metallic, roughness
            restart = Parameters(factors, start.log_gains)
            results.append(self.minimize(restart, iterations, fits_gains=False))
        best = np.argmin([self.evaluate(result).material_costs for result in results], axis=0)
        all_factors = np.array([result.factors for result in results])
        return Parameters(all_factors[best, np.arange(len(best))], start.log_gains)

    def _step(
        self, parameters: Parameters, current: Evaluation, damping: np.ndarray, fits_gains: bool
    ) -> Parameters:
        """Solve the damped normal equations, and keep the result within its bounds."""
        of_factors, of_gains = slice(FACTOR_COUNT), slice(FACTOR_COUNT, -1)
        identity, problem, factors = np.eye(FACTOR_COUNT), self._problem, parameters.factors
        normal = self._normal_equations(parameters, current, fits_gains)
        pulls = self._regularization * (factors - problem.prior) + self._hue_pull(factors)
        gradient = normal[:, of_factors, -1] + 2 * pulls
        hessian = normal[:, of_factors, of_factors] + 2 * self._regularization[..., None] * identity
        hessian += 2 * self._hue_penalties
        hessian += (damping * self._material_weights)[:, None, None] * identity
        # The active set: a factor that presses against its bound is held there.
        is_free = np.where(
            gradient > 0, factors > problem.lower_bounds, factors < problem.upper_bounds
        )
        hessian = np.where(is_free[:, None] & is_free[..., None], hessian, identity)
        coupling = normal[:, of_factors, of_gains] * is_free[..., None]
        solved = np.linalg.solve(hessian, np.dstack([coupling, gradient * is_free]))
        factor_step, log_gains = solved[..., -1], parameters.log_gains.ravel()
        if fits_gains:
            # Materials meet only through the gains. So eliminate them, solve the small Schur
            # complement for the gains, and substitute those back.
            schur = normal[:, of_gains, FACTOR_COUNT:].sum(axis=0)
            schur -= (coupling.swapaxes(1, 2) @ solved).sum(axis=0)
            mean_damping = float(damping @ self._material_weights)
            diagonal = _GAIN_DAMPING / 3 * mean_damping * np.eye(len(log_gains))
            gain_step = np.linalg.solve(
                schur[:, :-1] + 2 * self._gain_penalty + diagonal,
                schur[:, -1] + 2 * self._gain_penalty @ log_gains,
            ).clip(-_LONGEST_GAIN_STEP, _LONGEST_GAIN_STEP)
            log_gains = (log_gains - gain_step).clip(*_LOG_GAIN_BOUNDS)
            factor_step = factor_step - solved[..., :-1] @ (
                parameters.log_gains.ravel() - log_gains
            )
        return Parameters(self._within_bounds(factors - factor_step), log_gains.reshape(-1, 3))

    def _within_bounds(self, factors: np.ndarray) -> np.ndarray:
        return factors.clip(self._problem.lower_bounds, self._problem.upper_bounds)

    def _hue_pull(self, factors: np.ndarray) -> np.ndarray:
        """Half the gradient of the penalty on each material's hue."""
        return np.einsum("mij,mj->mi", self._hue_penalties, factors)

    def _normal_equations(
        self, parameters: Parameters, current: Evaluation, fits_gains: bool
    ) -> np.ndarray:
        """For each material [J r]ᵀ W [J r]: the matrix JᵀWJ, with JᵀWr as a last column."""
        # Iteratively reweighted least squares: these weights minimize lengths, not their squares.
        lengths = np.maximum(np.linalg.norm(current.residuals, axis=1), _LEAST_RESIDUAL)
        jacobian = self._jacobian(parameters, current, fits_gains)
        rows = np.concatenate([jacobian, current.residuals[..., None]], axis=2)
        rows *= np.sqrt(self._samples.weight / lengths)[:, None, None]
        by_material = np.split(rows, self._first_samples[1:])
        blocks = (block.reshape(-1, rows.shape[2]) for block in by_material)
        return np.array([block.T @ block for block in blocks])

    def _jacobian(
        self, parameters: Parameters, current: Evaluation, fits_gains: bool
    ) -> np.ndarray:
        """Each residual's derivatives by its material's factors, and then by the log gains."""
        gains, factors = np.exp(parameters.log_gains), self._factors_by_sample(parameters.factors)
        specular = self._specular_at(factors[:, ROUGHNESS])
        columns = []
        for part in (COLOR, METALLIC, ROUGHNESS, EMISSION):
            stepped = parameters.factors.copy()
            stepped[:, part] += _DIFFERENCE_STEP
            moved = self._factors_by_sample(stepped)
            moved_specular = (
                self._specular_at(moved[:, ROUGHNESS]) if part == ROUGHNESS else specular
            )
            change = self._colors(moved, gains, moved_specular) - current.colors
            derivative = change[..., None] / _DIFFERENCE_STEP
            # A color's channels do not affect each other, so one step serves all three.
            columns.append(derivative * np.eye(3) if part in (COLOR, EMISSION) else derivative)
        by_color = self._residual_by_color(current.colors)
        jacobian = by_color @ np.concatenate(columns, axis=2)
        if not fits_gains:
            return jacobian
        reflected = self._reflected(factors, self._diffuse, specular) * gains
        by_gain = (by_color[:, :, None] * reflected[:, None]).reshape(len(factors), 3, -1)
        return np.concatenate([jacobian, by_gain], axis=2)

    def _residual_by_color(self, colors: np.ndarray) -> np.ndarray:
        """Each residual's derivatives by its sample's linear color.

        A color that is cut off at white keeps a derivative, so that it can find its way back down.
        """
        inside = colors.clip(0, 1 - 2 * _DIFFERENCE_STEP)
        stepped = [linear_to_lab(inside + _DIFFERENCE_STEP * axis) for axis in np.eye(3)]
        derivatives = np.stack(stepped, axis=2) - linear_to_lab(inside)[..., None]
        derivatives /= _DIFFERENCE_STEP
        matters = (colors < 1) | (self._samples.target < _WHITE)
        derivatives *= (matters / np.maximum(colors, 1))[:, None]
        return derivatives * self._residual_scales[..., None]

    def _factors_by_sample(self, encoded: np.ndarray) -> np.ndarray:
        return decode(encoded)[self._samples.material]

    def _specular_at(self, roughness: np.ndarray) -> np.ndarray:
        """The specular light at each sample's roughness: by sample, term, light and channel."""
        last = len(ROUGHNESSES) - 1
        place = (roughness * self._samples.roughness)[:, 0] * last
        below = place.astype(int).clip(0, last - 1)
        rows = np.arange(len(below)) * (last + 1) + below
        blend = (place - below).astype(np.float32)[:, None, None]
        tables = (specular.reshape(-1, 2, 3) for specular in self._specular)
        lights = [
            table.take(rows, 0) * (1 - blend) + table.take(rows + 1, 0) * blend for table in tables
        ]
        return np.stack(lights, axis=2)

    def _reflected(
        self, factors: np.ndarray, diffuse: np.ndarray, specular: np.ndarray
    ) -> np.ndarray:
        """What each sample reflects of each light. `factors` has a row for each sample."""
        samples = self._samples
        color, metallic = factors[:, COLOR] * samples.color, factors[:, METALLIC] * samples.metallic
        f0 = color * metallic
        if not self._problem.is_phong:
            f0 += DIELECTRIC_F0 * (1 - metallic)
            color = color * (1 - f0) * (1 - metallic)
        light = color[:, None] * diffuse + f0[:, None] * specular[:, 0] + specular[:, 1]
        return light * samples.occlusion[:, None]

    def _colors(self, factors: np.ndarray, gains: np.ndarray, specular: np.ndarray) -> np.ndarray:
        """Each sample's linear color under all lights."""
        emitted = factors[:, EMISSION] * self._samples.emission
        if not self._problem.is_phong:
            emitted = emitted * self._samples.occlusion
        # As a matrix that sums the lights up channel by channel, which is fastest.
        summing = (gains[..., None] * np.eye(3)).reshape(-1, 3).astype(np.float32)
        diffuse, highlights = (
            (terms.reshape(-1, len(summing)) @ summing).reshape(*terms.shape[:-2], 1, 3)
            for terms in (self._diffuse, specular)
        )
        return self._reflected(factors, diffuse, highlights)[:, 0] + emitted


def _residual_scales(target_lab: np.ndarray) -> np.ndarray:
    """The factors on L, a and b by which a distance from each target is about its CIEDE2000."""
    lightness, a, b = target_lab.T
    from_grey = (lightness - 50) ** 2
    of_lightness = 1 / (1 + 0.015 * from_grey / np.sqrt(20 + from_grey))  # the formula's 1 / S_L
    of_chroma = 1 / (1 + _CHROMA_DISCOUNT * np.hypot(a, b))
    return np.column_stack([of_lightness, _A_STRETCH * of_chroma, of_chroma])
