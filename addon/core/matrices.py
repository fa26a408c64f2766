"""Inverts a 4 x 4 matrix without numpy's LAPACK.

That wakes a thread on every core for a matrix of any size, and they spin for tens of milliseconds.
A viewport needs a few inverses for each frame.
"""

import numpy as np


def inverse(matrix: np.ndarray) -> np.ndarray:
    """The adjugate over the determinant. Raises LinAlgError for a singular matrix, like numpy."""
    (a, b, c, d), (e, f, g, h), (i, j, k, m), (n, o, p, q) = matrix.tolist()
    # The 2 x 2 determinants of the upper and of the lower two rows, by their pair of columns.
    u01, u02, u03 = a * f - e * b, a * g - e * c, a * h - e * d
    u12, u13, u23 = b * g - f * c, b * h - f * d, c * h - g * d
    l01, l02, l03 = i * o - n * j, i * p - n * k, i * q - n * m
    l12, l13, l23 = j * p - o * k, j * q - o * m, k * q - p * m
    determinant = u01 * l23 - u02 * l13 + u03 * l12 + u12 * l03 - u13 * l02 + u23 * l01
    if determinant == 0:
        raise np.linalg.LinAlgError("Singular matrix")
    adjugate = (
        (f * l23 - g * l13 + h * l12, c * l13 - b * l23 - d * l12),
        (o * u23 - p * u13 + q * u12, k * u13 - j * u23 - m * u12),
        (g * l03 - e * l23 - h * l02, a * l23 - c * l03 + d * l02),
        (p * u03 - n * u23 - q * u02, i * u23 - k * u03 + m * u02),
        (e * l13 - f * l03 + h * l01, b * l03 - a * l13 - d * l01),
        (n * u13 - o * u03 + q * u01, j * u03 - i * u13 - m * u01),
        (f * l02 - e * l12 - g * l01, a * l12 - b * l02 + c * l01),
        (o * u02 - n * u12 - p * u01, i * u12 - j * u02 + k * u01),
    )
    return np.array(adjugate).reshape(4, 4) / determinant
