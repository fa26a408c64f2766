"""Finds for each picture a smooth offset of color, with which it agrees with all the others.

A shiny floor has another brightness from every side. Without this, the paint would show where
each view ends, and the outline of whatever hid the floor from it. The camera's picture is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...render.photographs import Levels
from .canvas import lengths_of
from .pictures import SPARSE_STEP, Picture
from .sights import pixels_at, project

_CELLS = 100  # along a picture's side, roughly
_BLUR_STEPS = 8, 4, 2, 1  # in cells
# A broad offset, and then a finer one on top: their blur steps, their rounds, and how much of them
# a round keeps. Letting them fade keeps errors from adding up.
_BANDS = (4, 10, 0.98), (2, 6, 0.9)
_LARGEST_STEP = 0.2  # in one round, so that a small highlight does not darken its surroundings
_CAMERA_WEIGHT = 8.0  # as in gather.frag.glsl


@dataclass(frozen=True, eq=False)
class _Grid:
    """Every so many pixels of a picture's sight."""

    picture: Picture

    @cached_property
    def stride(self) -> int:
        return max(round(self.picture.sight.piece.size**0.5 / _CELLS), 1)

    def cells(self, values: np.ndarray) -> np.ndarray:
        return values[:: self.stride, :: self.stride]

    @cached_property
    def piece(self) -> np.ndarray:
        return self.cells(self.picture.sight.piece)

    def neighbours(self, step: int, axis: int) -> np.ndarray:
        """For each cell the one so far away, or itself if that shows another surface."""
        numbers = np.arange(self.piece.size).reshape(self.piece.shape)
        places = (np.arange(self.piece.shape[axis]) + step).clip(0, self.piece.shape[axis] - 1)
        normal = self.cells(self.picture.sight.normal)
        is_same = self.piece.take(places, axis) == self.piece
        is_same &= np.einsum("ijk,ijk->ij", normal.take(places, axis), normal) > 0.8
        return np.where(is_same, numbers.take(places, axis), numbers).ravel()


def level_pictures(pictures: list[Picture]) -> list[Levels]:
    grids = [_Grid(picture) for picture in pictures]
    starts = np.cumsum([0, *(grid.piece.size for grid in grids)])
    cell, other, weight, differences = _overlaps(grids, starts)
    share = (weight / np.bincount(cell, weight)[cell]).astype(np.float32)
    blurs = [
        [
            np.concatenate([grid.neighbours(way, axis) + starts[n] for n, grid in enumerate(grids)])
            for way in (-step, step)
        ]
        for step in _BLUR_STEPS
        for axis in (0, 1)
    ]
    is_free = np.repeat([not picture.view.is_camera for picture in pictures], np.diff(starts))
    offsets = np.zeros((starts[-1], 3), np.float32)
    for steps, rounds, kept in _BANDS:
        band = np.zeros_like(offsets)
        for _ in range(rounds):
            # Move each cell towards the mean of all views there, as they are levelled so far.
            levelled = offsets + band
            apart = differences + levelled.take(other, axis=0) - levelled.take(cell, axis=0)
            pull = share / np.maximum(lengths_of(apart) / _LARGEST_STEP, 1)
            band += np.transpose([np.bincount(cell, pull * axis, len(band)) for axis in apart.T])
            for before, after in blurs[-2 * steps :]:
                band = (band.take(before, axis=0) + band.take(after, axis=0) + 2 * band) / 4
            band *= np.float32(kept) * is_free[:, None]
        offsets += band
    return [
        Levels(
            np.dstack([values.reshape(*grid.piece.shape, 3), grid.piece + 1]),
            SPARSE_STEP // 2,
            SPARSE_STEP * grid.stride,
        )
        for grid, values in zip(grids, np.split(offsets, starts[1:-1]), strict=True)
    ]


def _overlaps(grids: list[_Grid], starts: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each cell and view that sees it: both cells, a weight, and the difference in color."""

    def of_cells(values_of: Callable[[Picture], np.ndarray]) -> np.ndarray:
        arrays = (grid.cells(values_of(grid.picture)) for grid in grids)
        return np.concatenate([values.reshape(-1, *values.shape[2:]) for values in arrays])

    piece = of_cells(lambda picture: picture.sight.piece)
    normal = of_cells(lambda picture: picture.sight.normal)
    position = of_cells(lambda picture: picture.sight.position)
    side = np.sign(of_cells(lambda picture: picture.sight.facing))
    color = of_cells(lambda picture: picture.sparse).astype(np.float32)
    # Beside an edge, the whole picture's pixel may show another surface than the sight's.
    usable = np.flatnonzero(of_cells(lambda picture: picture.sight.is_smooth) & (piece >= 0))
    found = []
    for grid, start in zip(grids, starts.tolist(), strict=False):
        picture, sight, camera = grid.picture, grid.picture.sight, grid.picture.view.camera
        cosines = sight.cosines(position[usable], normal[usable]) * side[usable]
        seen, cosines = usable[cosines > 0], cosines[cosines > 0]
        on_screen, _, pixel_size = project(sight.camera, position[seen])
        pixel = row, column = pixels_at(sight.camera, on_screen)
        cell = row // grid.stride * grid.piece.shape[1] + column // grid.stride + start
        gap = np.einsum("ij,ij->i", sight.position[pixel] - position[seen], normal[seen])
        is_same = sight.is_smooth[pixel] & (np.abs(gap) < pixel_size / SPARSE_STEP)
        for pieces, normals in (
            (sight.piece[pixel], sight.normal[pixel]),
            (piece[cell], normal[cell]),
        ):
            is_same &= (pieces == piece[seen]) & (
                np.einsum("ij,ij->i", normals, normal[seen]) > 0.8
            )
        seen, cell, cosines = seen[is_same], cell[is_same], cosines[is_same]
        there = picture.pixels[pixels_at(camera, project(camera, position[seen])[0])]
        weight = np.full(len(seen), _CAMERA_WEIGHT) if picture.view.is_camera else cosines**2
        found.append((seen, cell, weight, (there - color[seen]) / 255))
    return tuple(np.concatenate(column) for column in zip(*found, strict=True))
