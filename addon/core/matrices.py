"""Inverts a 4 x 4 matrix without numpy's LAPACK.

That wakes a thread on every core for a matrix of any size, and they spin for tens of milliseconds.
A viewport needs a few inverses for each frame.
"""

import numpy as np


def inverse(matrix: np.ndarray) -> np.ndarray:
    """By Gauss-Jordan elimination with partial pivoting. Raises LinAlgError as numpy does."""
    rows = [own + unit for own, unit in zip(matrix.tolist(), np.eye(4).tolist(), strict=True)]
    for column in range(4):
        sizes = [abs(row[column]) for row in rows[column:]]
        pivot = rows.pop(column + sizes.index(max(sizes)))
        if pivot[column] == 0:
            raise np.linalg.LinAlgError("Singular matrix")
        pivot = [value / pivot[column] for value in pivot]
        rows = [[a - row[column] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows.insert(column, pivot)
    return np.array(rows)[:, 4:]
