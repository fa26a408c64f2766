"""Cuts a part's triangles along planes, without cracks."""

import numpy as np

from ...core.description import Part
from ...core.indexing import sub_part

_ON_PLANE = 1e-6  # of the mesh's size; cutting nearer to a vertex would only make slivers


def _heights(positions: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """Spelled out, since a matrix product may round the same position in two ways."""
    x, y, z = positions.T.astype(float)
    return plane[0] * x + plane[1] * y + plane[2] * z + plane[3]


def cut_along(part: Part, plane: np.ndarray, size: float) -> Part:
    """The same surface, but no triangle crosses the plane. `size` is that of the whole mesh."""
    heights = _heights(part.positions, plane)
    heights[np.abs(heights) < _ON_PLANE * size * np.linalg.norm(plane[:3])] = 0
    signs = np.sign(heights).astype(np.int8)
    first, second, third = signs[part.triangles.T]
    crosses = (first * second < 0) | (second * third < 0) | (third * first < 0)
    if not crosses.any():
        return part

    def edge_keys(triangles: np.ndarray) -> np.ndarray:
        """For each edge that crosses, its vertices from below to above as one number; else -1."""
        start, end = triangles.astype(np.int64), triangles[:, [1, 2, 0]].astype(np.int64)
        keys = np.where(signs[start] < 0, start << 32 | end, end << 32 | start)
        return np.where(signs[start] * signs[end] < 0, keys, -1)

    done, pending = [part.triangles[~crosses]], part.triangles[crosses]
    edges = np.setdiff1d(edge_keys(pending), -1)
    below, above = np.divmod(edges, 2**32)
    shares = (heights[below] / (heights[below] - heights[above]))[:, None]
    signs = np.pad(signs, (0, len(edges)))
    while len(pending):  # twice, since a plane crosses two edges of a triangle at most
        keys, rows = edge_keys(pending), np.arange(len(pending))
        corner = keys.argmax(axis=1)
        start, end, opposite = (pending[rows, (corner + step) % 3] for step in range(3))
        middle = len(heights) + np.searchsorted(edges, keys[rows, corner])
        halves = np.hstack([[start, middle, opposite], [middle, end, opposite]]).T
        crosses = edge_keys(halves).max(axis=1) >= 0
        done.append(halves[~crosses].astype(np.int32))
        pending = halves[crosses]

    def extended(values: np.ndarray) -> np.ndarray:
        between = values[below] + (values[above] - values[below]) * shares
        return np.concatenate([values, between.astype(np.float32)])

    normals = extended(part.normals)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals = np.where(
        lengths > 1e-6, normals / np.maximum(lengths, 1e-6), np.eye(3, dtype="f4")[2]
    )
    uvs = None if part.uvs is None else extended(part.uvs)
    return Part(extended(part.positions), normals, uvs, np.concatenate(done))


def axis_plane(matrix: np.ndarray, axis: int, coordinate: float) -> np.ndarray:
    """In a row's own space, the plane at which the world has this coordinate."""
    return matrix[axis].astype(float) - (0, 0, 0, coordinate)


def trimmed(part: Part, box: np.ndarray, size: float) -> Part | None:
    """What is left of a part inside a box; None if nothing is."""
    for end, axis in np.ndindex(2, 3):
        plane = axis_plane(np.eye(4), axis, box[end, axis]) * (-1 if end else 1)
        part = cut_along(part, plane, size)
        is_inside = _heights(part.positions, plane)[part.triangles].sum(axis=1) >= 0
        if not is_inside.any():
            return None
        part = part if is_inside.all() else sub_part(part, is_inside)
    return part
