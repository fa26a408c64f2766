"""Groups a scene into few draws: repeated parts are instanced, small single ones merged.

The draws depend on the scene alone, not on the edits that led to it. Yet an edit replaces only the
draws that hold what it changed, and a move none: they name rows, and hold no matrices.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .description import MaterialKey, OcctScene, Part, Placement, Shape
from .moves import with_moves

# Small enough to rebuild within a frame when one of its meshes is edited.
_VERTICES_PER_MERGE = 50_000
# Fewer copies than this of a small part are cheaper merged than drawn on their own.
_MIN_INSTANCES = 16


class Copies(NamedTuple):
    """One owner's copies of one part of a shape."""

    part: Part
    shape: Shape
    owner: int
    rows: slice | np.ndarray  # of the owner's placement
    size: int  # the number of those rows
    number: int = 0  # its place among the owner's opaque ones


@dataclass(frozen=True, eq=False)
class Draw:
    """Either many instances of one part, or a merged mesh with a part for each matrix."""

    copies: tuple[Copies, ...]
    material: MaterialKey
    is_mirrored: bool
    is_blended: bool
    is_merged: bool

    def mesh_copies(self) -> list[Copies]:
        """What its mesh is joined from: an entry for each part in it."""
        if not self.is_merged:
            return [self.copies[0]]
        return [copies for copies in self.copies for _ in range(copies.size)]

    def mesh_parts(self) -> tuple[Part, ...]:
        return tuple(copies.part for copies in self.mesh_copies())


def _merged_size(part: Part, count: int) -> int:
    """The vertices that `count` copies of a part add to a merged mesh; 0 if they are instanced."""
    size = len(part.positions) * count
    return 0 if count >= _MIN_INSTANCES or size > _VERTICES_PER_MERGE // 4 else size


def _runs(
    placement: Placement, keeps_order: bool
) -> Iterator[tuple[Shape, bool, slice | np.ndarray, int]]:
    """Split a placement into runs of one shape and handedness: shape, if mirrored, rows, size."""
    size = len(placement.matrices)
    is_uniform = len(placement.shapes) == 1 and (
        size == 1 or (placement.is_mirrored == placement.is_mirrored[0]).all()
    )
    if is_uniform:
        yield placement.shapes[0], bool(placement.is_mirrored[0]), slice(None), size
        return
    kinds = 2 * placement.shape_of_row + placement.is_mirrored
    rows = np.arange(size) if keeps_order else np.argsort(kinds, kind="stable")
    kinds = kinds[rows]
    starts = np.flatnonzero(np.diff(kinds, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], size], strict=True):
        number, is_mirrored = divmod(int(kinds[start]), 2)
        yield placement.shapes[number], bool(is_mirrored), rows[start:end], end - start


class _Batch:
    """The opaque draws of one material and handedness.

    Small parts are dealt into merged meshes by their owner's uid, so that adding or removing one
    leaves the others where they are.
    """

    def __init__(self, material: MaterialKey, is_mirrored: bool) -> None:
        self._state = material, is_mirrored
        self.copies: dict[Part, dict[int, list[Copies]]] = {}  # by part and owner
        self.changed: set[Part] = set()
        self.draws: list[Draw] = []
        self._ordered: dict[Part, tuple[int, list[Copies]]] = {}  # the first owner, and all copies
        self._instanced: dict[Part, Draw] = {}
        self._small: dict[Part, int] = {}  # with the vertices of all its copies
        self._small_vertices = 0
        self._members: list[set[Part]] = []  # of each merged mesh
        self._merged: dict[int, Draw] = {}

    def plan(self, scene: OcctScene) -> None:
        """Replace the draws that hold a changed part."""
        rebuilt, added = set[int](), []
        for part in self.changed:
            if part in self._small:
                rebuilt.add(number := self._mesh_number(part))
                self._members[number].remove(part)
                self._small_vertices -= self._small.pop(part)
            self._instanced.pop(part, None)
            if self._sort_copies(part, scene) and part in self._small:
                added.append(part)
        self.changed = set()
        # A power of two, so that the number seldom changes.
        count = 1 << (self._small_vertices // _VERTICES_PER_MERGE).bit_length()
        if count != len(self._members):
            self._members, self._merged = [set() for _ in range(count)], {}
            rebuilt, added = set(), list(self._small)
        for part in added:
            rebuilt.add(number := self._mesh_number(part))
            self._members[number].add(part)
        for number in rebuilt:
            self._merged.pop(number, None)
            if parts := self._in_order(self._members[number], scene):
                copies = tuple(owned for part in parts for owned in self._ordered[part][1])
                self._merged[number] = Draw(copies, *self._state, False, is_merged=True)
        self.draws = [self._instanced[part] for part in self._in_order(self._instanced, scene)]
        self.draws += [self._merged[number] for number in sorted(self._merged)]

    def _sort_copies(self, part: Part, scene: OcctScene) -> bool:
        """Put a part's copies in order, and file it as instanced or small. False if it has none."""
        by_owner = self.copies[part]
        if not by_owner:
            del self.copies[part]
            self._ordered.pop(part, None)
            return False
        owners = list(by_owner) if len(by_owner) == 1 else scene.in_order(by_owner)
        copies = [owned for owner in owners for owned in by_owner[owner]]
        self._ordered[part] = owners[0], copies
        if size := _merged_size(part, sum(owned.size for owned in copies)):
            self._small[part] = size
            self._small_vertices += size
        else:
            self._instanced[part] = Draw(tuple(copies), *self._state, False, is_merged=False)
        return True

    def _mesh_number(self, part: Part) -> int:
        # The factor spreads uids evenly, whatever steps they rise in.
        return (self._ordered[part][0] * 2654435761 >> 16) % len(self._members)

    def _in_order(self, parts: Iterable[Part], scene: OcctScene) -> list[Part]:
        """Sort parts by their first owners' places in the export, then as that owner lists them."""

        def place(part: Part) -> tuple[int, int, int]:
            owner, copies = self._ordered[part]
            return scene.order.get(owner, 0), owner, copies[0].number

        return sorted(parts, key=place)


class DrawPlan:
    """The draws of a scene less `hidden_owners`: opaque ones by material, then blended ones."""

    def __init__(self, hidden_owners: frozenset[int]) -> None:
        self._hidden_owners = hidden_owners
        self._scene = OcctScene({}, {}, {}, ())
        self._blending = frozenset[MaterialKey]()
        self._start_anew()

    def _start_anew(self) -> None:
        self._placements: set[Placement] = set()
        self._batches: dict[tuple[MaterialKey, bool], _Batch] = {}
        self._uses: dict[int, set[tuple[_Batch, Part]]] = defaultdict(set)  # by owner
        self._blended_owners: set[int] = set()
        self._blended_draws: list[Draw] = []
        self.draws: list[Draw] = []

    def update(self, scene: OcctScene) -> set[int]:
        """Follow the scene, and give the owners that have only moved, in the base of its moves.

        `draws` becomes a new list if anything else has changed.
        """
        before, self._scene = self._scene, scene
        base, blending = with_moves(scene.placements).base, self._blending
        if scene.materials is not before.materials:
            blending = frozenset(k for k, m in scene.materials.items() if m.alpha_mode == "BLEND")
        if blending != self._blending or _is_reordered(before.order, scene.order):
            self._blending = blending
            self._start_anew()
        elif base is with_moves(before.placements).base:
            return set()
        known, self._placements = self._placements, set(base.values())
        added, removed = self._placements - known, known - self._placements
        earlier = {placement.owner: placement for placement in removed}
        moved = {new.owner for new in added if _has_same_rows(new, earlier.get(new.owner))}
        if len(moved) < max(len(added), len(removed)):
            added = {placement for placement in added if placement.owner not in moved}
            self._replace(earlier.keys() - moved, added, scene)
        return moved

    def _replace(self, removed: set[int], added: set[Placement], scene: OcctScene) -> None:
        blends_anew = not self._blended_owners.isdisjoint(removed)
        for owner in removed:
            self._remove(owner)
        for placement in added:
            if placement.owner not in self._hidden_owners:
                self._add(placement)
                blends_anew |= placement.owner in self._blended_owners
        for state, batch in list(self._batches.items()):
            if batch.changed:
                batch.plan(scene)
            if not batch.copies:
                del self._batches[state]
        if blends_anew:
            self._blended_draws = self._plan_blended(scene)
        opaque = [draw for state in sorted(self._batches) for draw in self._batches[state].draws]
        self.draws = opaque + self._blended_draws

    def _remove(self, owner: int) -> None:
        self._blended_owners.discard(owner)
        for batch, part in self._uses.pop(owner, ()):
            del batch.copies[part][owner]
            batch.changed.add(part)

    def _add(self, placement: Placement) -> None:
        owner, number = placement.owner, 0
        for shape, is_mirrored, rows, size in _runs(placement, keeps_order=False):
            for part, material in shape.parts:
                if material in self._blending:
                    self._blended_owners.add(owner)
                    continue
                batch = self._batches.get((material, is_mirrored))
                if batch is None:
                    batch = self._batches[material, is_mirrored] = _Batch(material, is_mirrored)
                owned = batch.copies.setdefault(part, {}).setdefault(owner, [])
                owned.append(Copies(part, shape, owner, rows, size, number := number + 1))
                batch.changed.add(part)
                self._uses[owner].add((batch, part))

    def _blended_copies(self, scene: OcctScene) -> Iterator[tuple[MaterialKey, bool, Copies]]:
        """The blended parts in the order of their rows, since OCCT does not sort by depth."""
        for owner in scene.in_order(self._blended_owners):
            for shape, is_mirrored, rows, size in _runs(scene.placements[owner], keeps_order=True):
                parts = [pair for pair in shape.parts if pair[1] in self._blending]
                # Several blended parts of one shape take turns, row by row.
                stretches = [(rows, size)]
                if len(parts) > 1:
                    each = range(size) if isinstance(rows, slice) else rows.tolist()
                    stretches = [(slice(row, row + 1), 1) for row in each]
                for stretch in stretches:
                    for part, material in parts:
                        yield material, is_mirrored, Copies(part, shape, owner, *stretch)

    def _plan_blended(self, scene: OcctScene) -> list[Draw]:
        draws = []
        for (material, is_mirrored), run in groupby(self._blended_copies(scene), lambda e: e[:2]):
            state = material, is_mirrored
            merging, vertices = list[Copies](), 0
            for part, same in groupby((entry[2] for entry in run), key=lambda owned: owned.part):
                copies = tuple(same)
                size = _merged_size(part, sum(owned.size for owned in copies))
                if merging and (not size or vertices + size > _VERTICES_PER_MERGE):
                    draws.append(Draw(tuple(merging), *state, True, is_merged=True))
                    merging, vertices = [], 0
                if size:
                    merging += copies
                    vertices += size
                else:
                    draws.append(Draw(copies, *state, True, is_merged=False))
            if merging:
                draws.append(Draw(tuple(merging), *state, True, is_merged=True))
        return draws


def _has_same_rows(placement: Placement, other: Placement | None) -> bool:
    """True if one is a moved copy of the other. Those share all arrays but their matrices."""
    return (
        other is not None
        and placement.shapes is other.shapes
        and placement.shape_of_row is other.shape_of_row
        and placement.is_mirrored is other.is_mirrored
    )


def _is_reordered(before: dict[int, int], after: dict[int, int]) -> bool:
    """True unless the objects that both have are in the same order in both."""
    if before is after:
        return False
    return list(filter(after.__contains__, before)) != list(filter(before.__contains__, after))
