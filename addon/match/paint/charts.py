"""Unwraps the canvas into charts: connected triangles that face along one axis of their object."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.indexing import compact, point_keys
from .canvas import Canvas, face_normals, lengths_of, unit_vectors

_SMOOTHING_ROUNDS = 2
_LEAST_COSINE = 0.25  # a triangle follows its neighbours' axis unless that squeezes it more
_TURNS = np.radians(np.arange(0, 90, 15))  # the ways to lay a chart into its rectangle


@dataclass(frozen=True, eq=False)
class Charts:
    """Their vertices are the canvas's, split along the seams, and in the order of their charts."""

    origin: np.ndarray  # each vertex's number in the canvas
    triangles: np.ndarray  # those of the canvas, in its order
    of_vertex: np.ndarray
    flat: np.ndarray  # for each vertex: from its chart's lowest corner, and along the chart's axis
    extents: np.ndarray  # of each chart, in the same three directions. The first is the wider

    @cached_property
    def of_triangle(self) -> np.ndarray:
        return self.of_vertex[self.triangles[:, 0]]


def vertex_sums(triangles: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` vertices, the sum of its triangles' vectors."""
    columns = [sum(np.bincount(ends, axis, count) for ends in triangles.T) for axis in values.T]
    return np.column_stack(columns).astype(np.float32)


def _split_vertices(triangles: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give a vertex a copy for each label around it. Gives their origins, and the new triangles."""
    count, corners = int(triangles.max()) + 1, triangles.ravel().copy()
    of_corner, first_label = labels.repeat(3), np.zeros(count, labels.dtype)
    first_label[corners] = of_corner
    others = np.flatnonzero(first_label[corners] != of_corner)
    keys = of_corner[others].astype(np.int64) << 32 | corners[others]
    copies, numbers = np.unique(keys, return_inverse=True)
    corners[others] = count + numbers
    used, renumbered = compact(corners.reshape(-1, 3), count + len(copies))
    return np.concatenate([np.arange(count), copies & 0xFFFFFFFF])[used], renumbered


def connected_groups(triangles: np.ndarray) -> np.ndarray:
    """Number the groups of triangles that share vertices, and give each triangle's."""
    root: np.ndarray = np.arange(triangles.max() + 1, dtype=np.int32)
    random = np.random.default_rng(0)
    first, second = triangles[:, 0].repeat(2), triangles[:, 1:].ravel()
    while len(first):
        root[np.maximum(first, second)] = np.minimum(first, second)
        while ((above := root[root]) != root).any():
            root = above
        first, second = root[first], root[second]
        # Shuffled, since one edge of each group wins, and in order that may join one a round.
        apart = random.permutation(np.flatnonzero(first != second))
        first, second = first[apart], second[apart]
    return compact(root[triangles[:, 0]], len(root))[1]


class Unwrapper:
    """Finds each triangle's axis once, since the charts may have to be made again."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        keys = point_keys(canvas.positions + np.float32(0), canvas.member_of_vertex)
        self._welded = np.unique(keys, return_inverse=True)[1].astype(np.int32)[canvas.triangles]
        normals = face_normals(canvas.upright, canvas.triangles)
        # Going by smoothed normals keeps a bumpy surface from falling into a thousand charts.
        smooth = normals
        for _ in range(_SMOOTHING_ROUNDS):
            of_vertex = unit_vectors(vertex_sums(self._welded, smooth, len(keys)))
            smooth = sum(of_vertex.take(ends, axis=0) for ends in self._welded.T)
        rows, axis = np.arange(len(normals)), np.abs(smooth).argmax(axis=1)
        along = normals[rows, axis] * np.sign(smooth[rows, axis])
        is_squeezed = along < _LEAST_COSINE * lengths_of(normals)
        smooth[is_squeezed] = normals[is_squeezed]
        self._axis = np.abs(smooth).argmax(axis=1)
        self._labels = (canvas.cell * 3 + self._axis) * 2 + (smooth[rows, self._axis] > 0)

    def charts(self, layers: np.ndarray) -> Charts:
        """Triangles in different `layers` never share a chart."""
        labels = self._labels + (self._labels.max() + 1) * layers
        chart = connected_groups(_split_vertices(self._welded, labels)[1])
        origin, triangles = _split_vertices(self._canvas.triangles, chart)
        of_vertex: np.ndarray = np.empty(len(origin), np.int32)
        axis: np.ndarray = np.empty(chart.max() + 1, int)
        of_vertex[triangles], axis[chart] = chart[:, None], self._axis
        order, places = np.argsort(of_vertex, kind="stable"), np.empty(len(origin), np.int32)
        places[order] = np.arange(len(order))
        origin, of_vertex = origin[order], of_vertex[order]
        columns = (axis[of_vertex, None] + np.array([1, 2, 0])) % 3
        flat = np.take_along_axis(self._canvas.upright[origin], columns, axis=1)
        return Charts(origin, places[triangles], of_vertex, *_straightened(flat, of_vertex))


def _straightened(flat: np.ndarray, chart: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn each chart into a small rectangle that lies on its long side. Gives the extents too."""
    starts, (x, y, height) = np.flatnonzero(np.diff(chart, prepend=-1)), flat.T

    def spans(values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)

    def turned(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cosine, sine = np.cos(angles, dtype=np.float32), np.sin(angles, dtype=np.float32)
        return cosine * x + sine * y, cosine * y - sine * x

    sides = np.array([[spans(values) for values in turned(angle)] for angle in _TURNS])
    best = sides.prod(axis=1).argmin(axis=0)
    widths, heights = sides[best, :, np.arange(len(best))].T
    flat = np.column_stack(
        [*turned((_TURNS[best] + (heights > widths) * np.pi / 2)[chart]), height]
    )
    flat -= np.minimum.reduceat(flat, starts)[chart]
    return flat, np.maximum.reduceat(flat, starts)
