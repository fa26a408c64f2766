"""Axis-aligned boxes, each a (2, 3) array of its lowest and highest corner."""

import numpy as np

from .strips import strips

# The six planes of clip space, facing inwards: w + x, w + y, w + z, w - x, w - y, w - z.
_CLIP_PLANES = np.hstack([np.vstack([np.eye(3), -np.eye(3)]), np.ones((6, 1))])


def _by_element(matrices: np.ndarray, dtype: type) -> np.ndarray:
    """The upper three rows as (3, 4, count). numpy is far faster along one long last axis."""
    return np.array(matrices[:, :3].transpose(1, 2, 0), dtype, order="C")


def box_around(points: np.ndarray) -> np.ndarray:
    boxes = []
    for rows in strips(points):
        columns = np.ascontiguousarray(points[rows].T)  # numpy reduces rows far faster
        boxes.append(np.array([columns.min(axis=1), columns.max(axis=1)]))
    return boxes[0] if len(boxes) == 1 else box_around(np.concatenate(boxes))


def transform_boxes(boxes: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """The box around each box under its matrix. A single box serves all matrices."""
    elements = _by_element(matrices, np.result_type(boxes, matrices).type)
    linear, (low, high) = elements[:, :3], np.ascontiguousarray(boxes.transpose(1, 2, 0))
    centers = (linear * ((high + low) / 2)).sum(axis=1) + elements[:, 3]
    radii = (np.abs(linear) * ((high - low) / 2)).sum(axis=1)
    return np.array([centers - radii, centers + radii]).transpose(2, 0, 1)


def union(boxes: np.ndarray) -> np.ndarray:
    if len(boxes) == 0:
        return np.zeros((2, 3))
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)], np.float64)


def in_frustum(boxes: np.ndarray, view_projection: np.ndarray) -> np.ndarray:
    """False for each box that is wholly outside one of the frustum's planes."""
    planes = _CLIP_PLANES @ view_projection
    # The corner that reaches furthest inside takes the low end wherever the normal is negative.
    normals = planes[:, :3].T
    weights = np.concatenate([np.minimum(normals, 0), np.maximum(normals, 0)])
    return (boxes.reshape(-1, 6) @ weights >= -planes[:, 3]).all(axis=1)


def determinants(matrices: np.ndarray) -> np.ndarray:
    """The determinants of the 3 x 3 parts, several times faster than numpy's general routine."""
    (a, b, c, _), (d, e, f, _), (g, h, i, _) = _by_element(matrices, np.float64)
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
