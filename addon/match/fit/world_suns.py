"""Turns the brightest light of a cubemap into suns."""

import numpy as np

from ...core.adjustments import Sun
from ...core.cubemap import mip_chain, texel_directions
from .samples import unit

_MOST_SUNS = 6
_SIZE = 64  # of the faces on which the light is gathered
_WEAKEST = 0.02  # of all light; less is not worth a sun
_LEAST_SPREAD = (
    0.005  # of all light, times 1 - cosine to the nearest sun; less needs no further one
)
_K_MEANS_ITERATIONS = 10


def _excess(cube: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """The directions where radiance is over `low`, and the irradiance of its part up to `high`."""
    levels = mip_chain(cube[..., :3].clip(low, high) - low)
    small = next(level for level in levels if level.shape[1] <= _SIZE)
    directions, shares = texel_directions(small.shape[1])
    light = (small * 4 * np.pi * shares[..., None]).reshape(-1, 3)
    is_lit = light.any(axis=1)
    return directions.reshape(-1, 3)[is_lit], light[is_lit]


def suns_between(cube: np.ndarray, low: float, high: float, most: int = _MOST_SUNS) -> list[Sun]:
    """Suns for the radiance from `low` to `high`, each at the middle of a cluster of it."""
    directions, light = _excess(cube, low, high)
    weights = light.sum(axis=1)
    whole = _excess(cube, 0, np.inf)[1].sum()
    if not weights.sum() > _WEAKEST * whole:
        return []
    centers = directions[[weights.argmax()]]
    while len(centers) < most:
        apart = weights * (1 - (directions @ centers.T).max(axis=1))
        if apart.sum() < _LEAST_SPREAD * whole:
            break
        centers = np.vstack([centers, directions[apart.argmax()]])
    for _ in range(_K_MEANS_ITERATIONS):
        members = (directions @ centers.T).argmax(axis=1) == np.arange(len(centers))[:, None]
        centers = unit(members * weights @ directions)
    suns = zip((-centers).tolist(), (members @ light).tolist(), strict=True)
    return [Sun(tuple(rays), tuple(power)) for rays, power in suns if max(power) > 0 and any(rays)]
