"""Axis-aligned boxes, each a (2, 3) array of its lowest and highest corner."""

import numpy as np


def transform_boxes(boxes: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    linear = matrices[:, :3, :3]
    centers = np.einsum("nij,nj->ni", linear, (boxes[:, 1] + boxes[:, 0]) / 2) + matrices[:, :3, 3]
    radii = np.einsum("nij,nj->ni", np.abs(linear), (boxes[:, 1] - boxes[:, 0]) / 2)
    return np.stack([centers - radii, centers + radii], axis=1)


def union(boxes: np.ndarray) -> np.ndarray:
    if len(boxes) == 0:
        return np.zeros((2, 3))
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)], np.float64)


def in_frustum(boxes: np.ndarray, view_projection: np.ndarray) -> np.ndarray:
    """False for each box that is wholly outside one of the frustum's planes."""
    planes = np.concatenate([view_projection[3] + sign * view_projection[:3] for sign in (1, -1)])
    centers, radii = (boxes[:, 1] + boxes[:, 0]) / 2, (boxes[:, 1] - boxes[:, 0]) / 2
    reach = centers @ planes[:, :3].T + radii @ np.abs(planes[:, :3]).T + planes[:, 3]
    return (reach >= 0).all(axis=1)


def determinants(matrices: np.ndarray) -> np.ndarray:
    """The determinants of the 3 x 3 parts, several times faster than numpy's general routine."""
    x, y, z = (matrices[:, row, :3].astype(np.float64) for row in range(3))
    return np.einsum("ni,ni->n", x, np.cross(y, z))
