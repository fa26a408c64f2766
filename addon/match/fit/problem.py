"""What the solver is given: samples of EEVEE's picture, and OCCT's light on them. Only numpy."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

ROUGHNESSES = np.linspace(0, 1, 11)  # at which a `LightTable` holds the specular light
# The columns of a material's factors.
COLOR, METALLIC, ROUGHNESS, EMISSION = slice(0, 3), slice(3, 4), slice(4, 5), slice(5, 8)
FACTOR_COUNT = 8
DIELECTRIC_F0 = 0.04
_COLORS = [0, 1, 2, 5, 6, 7]
# Colors are solved for as p = sqrt((1 + 2 t) c + t²) - t. That is nearly a square root, whose
# steps look about equal. But it has a finite slope at black, and still maps 0 to 0 and 1 to 1.
_TOE = 0.05
_DARK_SHARE = 0.15  # of a material's samples, which its emission alone may outshine


def encode(factors: np.ndarray) -> np.ndarray:
    """The solver's parameters for these factors. Metallic and roughness stay as they are."""
    parameters = factors.astype(float)
    parameters[..., _COLORS] = (
        np.sqrt((1 + 2 * _TOE) * factors[..., _COLORS].clip(0, 1) + _TOE**2) - _TOE
    )
    return parameters


def decode(parameters: np.ndarray) -> np.ndarray:
    """The factors that these parameters stand for."""
    factors, colors = parameters.copy(), parameters[..., _COLORS]
    factors[..., _COLORS] = colors * (colors + 2 * _TOE) / (1 + 2 * _TOE)
    return factors


@dataclass(frozen=True, eq=False)
class Samples:
    """The pixels that the fit aims at, and the surfaces that they show.

    Each array has a row for each pixel. The rows are sorted by material.
    """

    material: np.ndarray  # its number among those that are fitted
    view: np.ndarray
    pixel: np.ndarray  # its place in that view's flattened picture
    weight: np.ndarray
    target: np.ndarray  # EEVEE's color, linear
    position: np.ndarray
    normal: np.ndarray
    to_eye: np.ndarray
    # What the textures multiply the factors by.
    color: np.ndarray
    metallic: np.ndarray
    roughness: np.ndarray
    emission: np.ndarray
    occlusion: np.ndarray

    def means(self, values: np.ndarray) -> np.ndarray:
        """For each material, the weighted mean of these rows."""
        firsts, weight = np.flatnonzero(np.diff(self.material, prepend=-1)), self.weight[:, None]
        return np.add.reduceat(values * weight, firsts) / np.add.reduceat(weight, firsts)


class LightTable(NamedTuple):
    """What one source of light gives each sample. In PBR, the sample's color is

    (1 - F0) (1 - metallic) color `diffuse` + F0 `specular[0]` + `specular[1]`.
    In Phong, the first factor is 1, and F0 is metallic times color.
    """

    diffuse: np.ndarray  # (samples, 3)
    specular: np.ndarray  # (samples, roughnesses, 2, 3)

    def scaled(self, shares: np.ndarray) -> "LightTable":
        shares = shares.astype(np.float32)
        return LightTable(
            self.diffuse * shares[:, None], self.specular * shares[:, None, None, None]
        )


def dark_table(count: int) -> LightTable:
    return LightTable(
        np.zeros((count, 3), np.float32), np.zeros((count, len(ROUGHNESSES), 2, 3), np.float32)
    )


@dataclass(frozen=True)
class Problem:
    samples: Samples
    prior: np.ndarray  # the artist's factors, encoded; a row for each material
    is_phong: bool
    # EEVEE's color for each sample under white light, linear. Without it, any hue will do.
    under_white: np.ndarray | None = None
    # For each material, or for all:
    least_roughness: np.ndarray | float = 0.0
    most_metallic: np.ndarray | float = 1.0

    @cached_property
    def lower_bounds(self) -> np.ndarray:
        limits = np.zeros_like(self.prior)
        limits[:, ROUGHNESS.start] = self.least_roughness
        return limits

    @cached_property
    def upper_bounds(self) -> np.ndarray:
        """The limit of each parameter.

        Emission lights all of a material, so it stays below the parts that EEVEE leaves dark.
        Otherwise a backdrop that is bright near the subject would glow to its far corners.
        """
        samples, limits = self.samples, np.ones_like(self.prior)
        room = (samples.target + 1e-4) / np.maximum(samples.emission, 1e-4)
        for number, row in enumerate(limits):
            row[EMISSION] = np.quantile(room[samples.material == number], _DARK_SHARE, axis=0)
        limits[:, METALLIC.start] = self.most_metallic
        return np.maximum(encode(limits), self.prior)
