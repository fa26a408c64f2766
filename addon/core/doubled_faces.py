"""Finds faces that lie exactly on each other. Which of two shows is then up to rounding."""

from collections.abc import Iterator

import numpy as np

from .description import OcctScene

MOST_TRIANGLES = 1_000_000  # that are searched, in the smallest objects first
_SAME_PLACE = 1e-5  # corners are rounded to this
_SAME_DIRECTION = 1 - 1e-6  # a cosine
_MOST_ON_AN_EDGE = 8  # triangles that are compared with each other
_HASH_FACTORS = np.random.default_rng(0).integers(2**62, size=3) * 2 + 1


def owners_with_doubled_faces(scene: OcctScene) -> set[tuple[int, int]]:
    """The pairs of owners that have such faces. A pair may name one owner twice.

    Two triangles count if they leave a common edge in the same direction, whatever their third
    corners. Back to back they count only on an open border: else they are inside touching solids.
    """
    chosen = list(_world_triangles(scene))
    if not chosen:
        return set()
    corners = np.concatenate([triangles for _, triangles in chosen])
    owners = np.repeat([owner for owner, _ in chosen], [len(triangles) for _, triangles in chosen])
    starts = _hashes(corners)
    ends = np.roll(starts, -1, axis=1)
    edges, is_rising = (starts + ends).ravel(), (starts < ends).ravel()
    order = np.argsort(edges)
    _, counts = np.unique(edges[order], return_counts=True)
    is_pair, directions = np.repeat(counts == 2, counts), _directions(corners).reshape(-1, 3)
    found: set[tuple[int, int]] = set()
    for gap in range(1, min(counts.max(), _MOST_ON_AN_EDGE)):
        places = np.flatnonzero(edges[order[gap:]] == edges[order[:-gap]])
        first, second = order[places], order[places + gap]
        cosines = np.einsum("ij,ij->i", directions[first], directions[second])
        may_show = is_pair[places] | (is_rising[first] == is_rising[second])
        is_doubled = may_show & (cosines > _SAME_DIRECTION)
        pairs = np.sort(owners[np.column_stack([first, second])[is_doubled] // 3])
        found.update((low, high) for low, high in np.unique(pairs, axis=0).tolist())
    return found


def _world_triangles(scene: OcctScene) -> Iterator[tuple[int, np.ndarray]]:
    """Each owner with (triangles, 3, 3) corners, anticlockwise from outside."""
    sizes = {}
    for owner, placed in scene.placements.items():
        counts = [sum(len(part.triangles) for part, _ in shape.parts) for shape in placed.shapes]
        sizes[owner] = int(np.array(counts)[placed.shape_of_row].sum())
    room = MOST_TRIANGLES
    for owner in sorted(sizes, key=sizes.__getitem__):
        if (room := room - sizes[owner]) < 0:
            return
        placed = scene.placements[owner]
        for number, shape in enumerate(placed.shapes):
            is_own = placed.shape_of_row == number
            matrices, is_mirrored = (
                placed.matrices[is_own].astype(float),
                placed.is_mirrored[is_own],
            )
            for part, _ in shape.parts:
                turned = part.positions @ matrices[:, :3, :3].swapaxes(1, 2)
                corners = (turned + matrices[:, None, :3, 3])[:, part.triangles]
                corners[is_mirrored] = corners[is_mirrored][:, :, ::-1]
                yield owner, corners.reshape(-1, 3, 3)


def _hashes(corners: np.ndarray) -> np.ndarray:
    """A number for each corner's place. It is scrambled, so that sums of two stay distinct."""
    cells = (corners / _SAME_PLACE).round().clip(-(2**62), 2**62).astype(np.int64)
    hashes = cells @ _HASH_FACTORS
    return (hashes ^ (hashes >> 29)) * _HASH_FACTORS[0]


def _directions(corners: np.ndarray) -> np.ndarray:
    """For each edge, the unit vector that points straight into its triangle; 0 for a sliver."""
    edges = np.roll(corners, -1, axis=1) - corners
    normals = np.cross(edges[:, 0], edges[:, 1])
    areas, lengths = np.linalg.norm(normals, axis=1), np.linalg.norm(edges, axis=2)
    has_area = areas > 10 * _SAME_PLACE * lengths.max(axis=1)
    scales = np.divide(1, areas[:, None] * lengths, np.zeros_like(lengths), where=has_area[:, None])
    return np.cross(normals[:, None], edges) * scales[..., None]
