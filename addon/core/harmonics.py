"""Nine spherical-harmonic coefficients whose sum is irradiance divided by pi.

Article, "Spherical harmonics".
"""

import numpy as np

from .cubemap import bilinear_texels, nearest_texels, texel_directions
from .sampling import uniform_directions

BASIS_NAMES = ("1", "x", "y", "z", "xz", "yz", "xy", "3zz-1", "xx-yy")
# One over each basis function's mean square, times the cosine lobe's factor for its band.
_SCALES = np.array([1, 3, 3, 3, 15, 15, 15, 5 / 4, 15 / 4]) * np.repeat(
    [1, 2 / 3, 1 / 4], [1, 3, 5]
)


def basis(directions: np.ndarray) -> np.ndarray:
    x, y, z = np.moveaxis(directions, -1, 0)
    terms = [np.ones_like(x), x, y, z, x * z, y * z, x * y, 3 * z * z - 1, x * x - y * y]
    return np.stack(terms, axis=-1)


def _project(directions: np.ndarray, weighted_radiance: np.ndarray) -> np.ndarray:
    return _SCALES[:, None] * (basis(directions).T @ weighted_radiance)


def sampled_harmonics(cube: np.ndarray, count: int, is_bilinear: bool = False) -> np.ndarray:
    """The coefficients from `count` samples, whose noise is part of OCCT's look.

    OCCT: bakeDiffuseSH in PBREnvBaking.fs.
    """
    directions = uniform_directions(count)
    return _project(
        directions,
        (bilinear_texels if is_bilinear else nearest_texels)(cube, directions)[:, :3] / count,
    )


def converged_harmonics(cube: np.ndarray) -> np.ndarray:
    directions, shares = texel_directions(cube.shape[1])
    return _project(directions.reshape(-1, 3), (cube[..., :3] * shares[..., None]).reshape(-1, 3))
