"""Turns per-corner mesh data into indexed parts, without sorting or a loop over vertices."""

from collections.abc import Sequence

import numpy as np

from .description import Part

# Corners left over after this many variants of a vertex each keep a vertex of their own.
_SHARING_ROUNDS = 6
# Each number of five bits with its bits spread three apart, for interleaving three coordinates.
_SPREAD_BITS = np.array([int(f"{cell:b}", 8) for cell in range(32)], np.uint16)
_HASH_FACTORS = np.random.default_rng(0).integers(0, 2**64, 4, np.uint64) | np.uint64(1)


def share_corners(
    vertex_of_corner: np.ndarray, values: np.ndarray, rounds: int = _SHARING_ROUNDS
) -> np.ndarray:
    """For each corner, one corner of the same vertex that has the same row of `values`."""
    shared = np.arange(len(vertex_of_corner), dtype=np.int32)
    pending = shared.copy()
    candidate = np.empty(vertex_of_corner.max() + 1, np.int32)
    for _ in range(rounds):
        vertices = vertex_of_corner[pending]
        candidate[vertices] = pending
        chosen = candidate[vertices]
        same = (values.take(chosen, axis=0) == values.take(pending, axis=0)).all(axis=1)
        shared[pending[same]] = chosen[same]
        pending = pending[~same]
        if len(pending) == 0:
            break
    return shared


def share_corners_exactly(vertex_of_corner: np.ndarray, values: list[np.ndarray]) -> np.ndarray:
    """Like `share_corners`, but it misses none, however many variants a vertex has."""
    rows = np.hstack([np.zeros((len(vertex_of_corner), 1), np.float32), *values])
    return share_corners(vertex_of_corner, np.nan_to_num(rows), rounds=len(vertex_of_corner))


def compact(triangles: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Which of `count` vertices the triangles use, and the triangles renumbered to suit."""
    is_used = np.zeros(count, bool)
    is_used[triangles] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - np.int32(1))[triangles]


def sub_part(whole: Part, selection: np.ndarray) -> Part:
    used, triangles = compact(whole.triangles[selection], len(whole.positions))
    uvs = None if whole.uvs is None else whole.uvs.take(used, axis=0)
    positions, normals = (values.take(used, axis=0) for values in (whole.positions, whole.normals))
    return Part(positions, normals, uvs, triangles)


def join_parts(parts: Sequence[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    positions = np.concatenate([part.positions for part in parts])
    normals = np.concatenate([part.normals for part in parts])
    return Part(positions, normals, joined_uvs(parts), joined_triangles(parts))


def joined_triangles(parts: Sequence[Part]) -> np.ndarray:
    """The triangles of all parts, numbered for their vertices in a row."""
    if len(parts) == 1:
        return parts[0].triangles
    triangles = np.empty((sum(len(part.triangles) for part in parts), 3), np.int32)
    start = first_vertex = 0
    for part in parts:
        rows = slice(start, start := start + len(part.triangles))
        np.add(part.triangles, first_vertex, out=triangles[rows])
        first_vertex += len(part.positions)
    return triangles


def joined_uvs(parts: Sequence[Part]) -> np.ndarray | None:
    if all(part.uvs is None for part in parts):
        return None
    return parts[0].uvs if len(parts) == 1 else np.concatenate(list(map(uvs_or_zeros, parts)))


def in_spatial_order(part: Part) -> np.ndarray:
    """The triangles along a Morton curve. Those that lie on each other keep their order."""
    low, high = part.box
    cells = (part.positions - low) * (31.99 / max(float((high - low).max()), 1e-30))
    x, y, z = _SPREAD_BITS[cells.astype(np.uint8) & 31].T
    first, second, third = (x | y << 1 | z << 2).take(part.triangles.T)
    order = np.argsort(np.minimum(np.minimum(first, second), third), kind="stable")
    return part.triangles.take(order, axis=0)


def point_keys(points: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A hash of each float32 point, which is equal only within a group."""
    return np.column_stack([points.view(np.uint32), groups.astype(np.uint32)]) @ _HASH_FACTORS


def segment_keys(ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A hash of each segment that is the same either way round, and which way round each is.

    `ends` is float32, by segment, end and up to four coordinates.
    """
    keys = ends.view(np.uint32) @ _HASH_FACTORS[: ends.shape[2]]
    return keys.min(axis=1) * _HASH_FACTORS[0] + keys.max(axis=1), keys[:, 0] >= keys[:, 1]


def distinct_segments(ends: np.ndarray) -> np.ndarray:
    """Drop most segments that repeat another, either way round. `ends` is (n, 2, 4) float32."""
    keys, is_reversed = segment_keys(ends)
    ends = np.where(is_reversed[:, None, None], ends[:, ::-1], ends)[np.argsort(keys)]
    is_new = np.ones(len(ends), bool)
    is_new[1:] = (ends[1:] != ends[:-1]).any(axis=(1, 2))
    return ends[is_new]


def uvs_or_zeros(part: Part) -> np.ndarray:
    return np.zeros((len(part.positions), 2), np.float32) if part.uvs is None else part.uvs
