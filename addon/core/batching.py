"""Groups a scene into few draws: repeated parts are instanced, small single ones merged."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from .description import Layout, MaterialKey, Part

# Small enough to rebuild within a frame when one of its meshes is edited.
_VERTICES_PER_MERGE = 50_000
# Fewer copies than this of a small part are cheaper merged than drawn on their own.
_MIN_INSTANCES = 16


@dataclass(frozen=True, eq=False)
class Draw:
    """Either one part at each of `rows`, or several parts at one row each."""

    parts: tuple[Part, ...]
    rows: np.ndarray
    material: MaterialKey
    is_mirrored: bool
    is_blended: bool

    @property
    def instances(self) -> int:
        return len(self.rows) // len(self.parts)


def plan_draws(
    layout: Layout, is_shown: np.ndarray, is_mirrored: np.ndarray, blended: frozenset[MaterialKey]
) -> list[Draw]:
    """Opaque draws by material, then blended ones in the order of the rows."""
    rows = np.flatnonzero(is_shown)
    kinds = layout.shape_of_row[rows] * 2 + is_mirrored[rows]
    order = np.argsort(kinds, kind="stable")
    sorted_rows, sorted_kinds = rows[order], kinds[order]
    starts = np.flatnonzero(np.diff(sorted_kinds, prepend=-1)).tolist()

    opaque: dict[tuple[MaterialKey, bool], list[tuple[Part, np.ndarray]]] = defaultdict(list)
    ordered: list[tuple[int, int, Part, MaterialKey, bool]] = []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        shape, mirror = divmod(int(sorted_kinds[start]), 2)
        placed = sorted_rows[start:end]
        for index, (part, key) in enumerate(layout.shapes[shape].parts):
            if key in blended:
                ordered += [(row, index, part, key, bool(mirror)) for row in placed.tolist()]
            else:
                opaque[key, bool(mirror)].append((part, placed))

    draws = [draw for state in sorted(opaque) for draw in _group(opaque[state], *state, False)]
    ordered.sort(key=lambda entry: entry[:2])
    for (key, flips), run in groupby(ordered, key=lambda entry: (entry[3], entry[4])):
        repeats = groupby(run, key=lambda entry: entry[2])
        items = [(part, np.array([entry[0] for entry in same])) for part, same in repeats]
        draws += _group(items, key, flips, True)
    return draws


def _group(
    items: list[tuple[Part, np.ndarray]], material: MaterialKey, is_mirrored: bool, is_blended: bool
) -> list[Draw]:
    draws = []
    parts: list[Part] = []
    rows: list[int] = []
    vertices = 0

    def close_merge() -> None:
        nonlocal vertices
        if parts:
            draws.append(Draw(tuple(parts), np.array(rows), material, is_mirrored, is_blended))
        parts.clear()
        rows.clear()
        vertices = 0

    for part, placed in items:
        size = len(part.positions) * len(placed)
        if len(placed) >= _MIN_INSTANCES or size > _VERTICES_PER_MERGE // 4:
            if is_blended:
                close_merge()
            draws.append(Draw((part,), placed, material, is_mirrored, is_blended))
            continue
        if vertices + size > _VERTICES_PER_MERGE:
            close_merge()
        parts += [part] * len(placed)
        rows += placed.tolist()
        vertices += size
    close_merge()
    return draws
