"""Holds the new matrices of many objects in one array, since playback moves them in every frame."""

from collections.abc import Iterator, Mapping

import numpy as np

from .description import Placement


class MovedPlacements(Mapping[int, Placement]):
    """The placements of `base`, of which some with a single row stand under other matrices.

    Drawing reads the array, so a moved placement is only made when something else asks for it.
    """

    def __init__(
        self, base: Mapping[int, Placement], rows: dict[int, int], matrices: np.ndarray
    ) -> None:
        self.base = base
        self.rows = rows  # each moved owner's row in `matrices`, in rising order
        self.matrices = matrices
        self._made: dict[int, Placement] = {}

    def __getitem__(self, owner: int) -> Placement:
        placement = self.base[owner]
        if (row := self.rows.get(owner)) is None:
            return placement
        if owner not in self._made:
            matrix = self.matrices[row : row + 1]
            is_same = matrix.tobytes() == placement.matrices.tobytes()
            # Copied, since a view would keep the matrices of all moved objects alive.
            self._made[owner] = placement if is_same else placement.moved(matrix.copy())
        return self._made[owner]

    def __contains__(self, owner: object) -> bool:
        return owner in self.base

    def __iter__(self) -> Iterator[int]:
        return iter(self.base)

    def __len__(self) -> int:
        return len(self.base)


NO_MOVES = MovedPlacements({}, {}, np.empty((0, 4, 4), np.float32))


def with_moves(placements: Mapping[int, Placement]) -> MovedPlacements:
    """Any placements in this form. Plain ones become the base, with nothing moved."""
    if isinstance(placements, MovedPlacements):
        return placements
    return MovedPlacements(placements, NO_MOVES.rows, NO_MOVES.matrices)


def settled(placements: MovedPlacements) -> Mapping[int, Placement]:
    """The same placements as a plain dictionary."""
    if not placements.rows:
        return placements.base
    return {**placements.base, **{owner: placements[owner] for owner in placements.rows}}


def replaced(placements: MovedPlacements, new: Mapping[int, Placement | None]) -> MovedPlacements:
    """The placements with these owners' replaced. None removes one."""
    if not placements.rows.keys().isdisjoint(new):
        placements = with_moves(settled(placements))
    base = {**placements.base}
    for owner, placement in new.items():
        if placement:
            base[owner] = placement
        else:
            del base[owner]
    return MovedPlacements(base, placements.rows, placements.matrices)
