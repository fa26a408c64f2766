"""Holds each material to the hue that EEVEE shows for it under white light.

Materials travel in the .glb to viewers with other lights. So a cast belongs into the lights.
"""

import numpy as np

from .problem import COLOR, DIELECTRIC_F0, EMISSION, FACTOR_COUNT, METALLIC, Problem, decode, encode

_NEUTRAL_ERROR = 0.06  # a grey that EEVEE's highlights may add to a color, or lack
_DARK_TEXTURE = 0.1  # a channel that is darker says little about the factor on it
# How far an encoded color may leave its hue or saturation for a cost of 1 in CIEDE2000: this much
# for a grey, and more by these shares of its chroma. View transforms pale colors, and turn them.
_GREY_TOLERANCE, _HUE_TOLERANCE, _SATURATION_TOLERANCE = 0.02, 0.3, 1.5


def hue_penalties(problem: Problem) -> np.ndarray:
    """For each material the matrix H, by which its parameters p cost pᵀHp on its own pixels."""
    penalties = np.zeros((len(problem.prior), FACTOR_COUNT, FACTOR_COUNT))
    if problem.under_white is not None:
        references = encode(_factors_under_white(problem, problem.under_white))
        for part in (COLOR, EMISSION):
            penalties[:, part, part] = [_away_from(color) for color in references[:, part]]
    return penalties


def _factors_under_white(problem: Problem, under_white: np.ndarray) -> np.ndarray:
    """The artist's factors, with the colors changed by as much as EEVEE shows them otherwise."""
    samples, factors = problem.samples, decode(problem.prior)
    base, glow = samples.means(samples.color), samples.means(samples.emission)
    expected = factors[:, COLOR] * base + factors[:, EMISSION] * glow
    error = samples.means(under_white) - expected - DIELECTRIC_F0 * (1 - factors[:, METALLIC])
    error -= np.median(error, axis=1, keepdims=True).clip(-_NEUTRAL_ERROR, _NEUTRAL_ERROR)

    def divided(light: np.ndarray, texture: np.ndarray) -> np.ndarray:
        return light * texture * (1 + _DARK_TEXTURE**2) / (texture**2 + _DARK_TEXTURE**2)

    color = (factors[:, COLOR] + divided(error, base)).clip(0)
    emits = factors[:, EMISSION].any(axis=1, keepdims=True)
    own = factors[:, EMISSION] + divided(error, glow)
    emission = np.where(emits, own, color * (base + 1e-4) / (glow + 1e-4)).clip(0)
    for part, values in ((COLOR, color), (EMISSION, emission)):
        factors[:, part] = values / values.max(axis=1, keepdims=True).clip(1)
    return factors


def _away_from(color: np.ndarray) -> np.ndarray:
    """The penalty that leaves a color free to get lighter or darker, and little else."""
    along = (color + _GREY_TOLERANCE) / np.linalg.norm(color + _GREY_TOLERANCE)
    across = np.cross(along, np.full(3, 3**-0.5))  # the direction in which the hue turns
    chroma = float(np.linalg.norm(across))
    of_hue, of_saturation = (
        (_GREY_TOLERANCE + share * chroma) ** -2
        for share in (_HUE_TOLERANCE, _SATURATION_TOLERANCE)
    )
    turning = np.outer(across, across) / max(chroma**2, 1e-12)
    return of_saturation * (np.eye(3) - np.outer(along, along) - turning) + of_hue * turning
