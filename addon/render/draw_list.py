"""A scene's draws, with their meshes and transforms on the GPU. Only changed draws cost time."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gpu.types import GPUTexture

from ..core import bounds
from ..core.batching import Draw, DrawPlan
from ..core.description import OcctScene, Placement
from ..core.moves import NO_MOVES, MovedPlacements, with_moves
from ..core.strips import strips
from .device import upload_table
from .gpu_mesh import GpuMesh, MeshCache

# On a triangle that spans less than this angle, OCCT's interpolated view direction is within
# 0.0005 radians of the true one, and need not be interpolated at all.
_FINE_ANGLE = 0.06
# A draw with this many instances for each owner has a table of transforms to itself, so that an
# edit of another object does not upload them again.
_OWN_TABLE_INSTANCES = 4096


class _Contents(NamedTuple):
    """What a draw needs wherever its copies stand."""

    mesh: GpuMesh
    owners: frozenset[int]
    transform_count: int
    # One for each transform, or None if it has its own table. OCCT bounds a whole shape, not each
    # of its parts, and fits its shadow maps to that.
    shape_boxes: np.ndarray | None


class _Placed(NamedTuple):
    """Where a draw's copies stand."""

    transforms: np.ndarray | GPUTexture  # the upper three rows of each matrix, or its own table
    box: np.ndarray  # in the world
    stretch: float  # no transform lengthens anything by more


class _SmallDraws:
    """Places small draws all at once, since numpy's calls cost more than its work on one.

    It can do so again for as long as only the matrices of the moving owners change.
    """

    def __init__(self, draws: dict[Draw, _Contents], placements: MovedPlacements) -> None:
        self._draws = list(draws)
        if not draws:
            return
        base, copies = placements.base, [owned for draw in draws for owned in draw.copies]
        self._matrices = np.concatenate([base[each.owner].matrices[each.rows] for each in copies])
        self._boxes = np.concatenate([contents.shape_boxes for contents in draws.values()])
        self._starts = np.cumsum([0, *(contents.transform_count for contents in draws.values())])
        rows = np.array([placements.rows.get(each.owner, -1) for each in copies])
        rows = rows.repeat([each.size for each in copies])
        self._moving = np.flatnonzero(rows >= 0)
        self._rows_of_moving = rows[self._moving]

    def place(self, moved_matrices: np.ndarray) -> dict[Draw, _Placed]:
        if not self._draws:
            return {}
        matrices, starts = self._matrices, self._starts[:-1]
        matrices[self._moving] = moved_matrices[self._rows_of_moving]
        boxes = bounds.transform_boxes(self._boxes, matrices)
        low = np.minimum.reduceat(boxes[:, 0], starts)
        boxes = np.stack([low, np.maximum.reduceat(boxes[:, 1], starts)], axis=1)
        stretches = (np.maximum.reduceat(_squared_stretches(matrices), starts) ** 0.5).tolist()
        spans = pairwise(self._starts.tolist())
        return {
            draw: _Placed(matrices[start:end, :3].copy(), box, stretch)
            for draw, (start, end), box, stretch in zip(
                self._draws, spans, boxes, stretches, strict=True
            )
        }


class DrawList:
    """The draws of one scene, less the objects that one viewport hides."""

    def __init__(self, meshes: MeshCache, hidden_owners: frozenset[int]) -> None:
        self._mesh_cache = meshes
        self._plan = DrawPlan(hidden_owners)
        self._contents: dict[Draw, _Contents] = {}
        self._placed: dict[Draw, _Placed] = {}
        self._placements = NO_MOVES
        self._moving = _SmallDraws({}, NO_MOVES)
        self._adopt([])
        self._upload()

    def update(self, scene: OcctScene) -> None:
        before, placements = self._placements, with_moves(scene.placements)
        self._placements, moved = placements, self._plan.update(scene)
        is_replanned = self._plan.draws is not self.draws
        has_other_rows = placements.rows is not before.rows
        placed = self._placed
        if is_replanned or moved or has_other_rows:
            if is_replanned:
                self._adopt(self._plan.draws)
            if has_other_rows:
                moved |= before.rows.keys()  # they may be back where the base has them
            placed = placed | self._place_anew(moved, placements)
        elif placements.matrices is before.matrices:
            return
        placed = placed | self._moving.place(placements.matrices)
        self._placed = {draw: placed[draw] for draw in self.draws}
        self._upload()

    def _place_anew(self, moved: set[int], placements: MovedPlacements) -> dict[Draw, _Placed]:
        """Find the draws that hold moving owners. Place the others, if they are new or `moved`."""
        moving_owners, moving, small, placed = set(placements.rows), {}, {}, {}
        for draw, contents in self._contents.items():
            if not contents.owners.isdisjoint(moving_owners):
                moving[draw] = contents
            elif draw not in self._placed or not contents.owners.isdisjoint(moved):
                if contents.shape_boxes is None:
                    placed[draw] = _place_alone(draw, placements)
                else:
                    small[draw] = contents
        self._moving = _SmallDraws(moving, placements)
        return placed | _SmallDraws(small, placements).place(placements.matrices)

    def _adopt(self, draws: list[Draw]) -> None:
        self._contents = {d: self._contents.get(d) or self._contents_of(d) for d in draws}
        self.draws, self.meshes = draws, [each.mesh for each in self._contents.values()]
        self.instances = [
            1 if draw.is_merged else each.transform_count for draw, each in self._contents.items()
        ]
        self.triangle_counts = [
            mesh.triangle_count * count
            for mesh, count in zip(self.meshes, self.instances, strict=True)
        ]

    def _contents_of(self, draw: Draw) -> _Contents:
        sizes, boxes = [copies.size for copies in draw.copies], None
        if min(sizes) < _OWN_TABLE_INSTANCES:
            boxes = np.array([copies.shape.box for copies in draw.copies]).repeat(sizes, axis=0)
        mesh = self._mesh_cache.mesh(draw.mesh_parts(), draw.is_blended)
        return _Contents(mesh, frozenset(copies.owner for copies in draw.copies), sum(sizes), boxes)

    def _upload(self) -> None:
        placed = self._placed.values()
        transforms = [each.transforms for each in placed]
        shared = upload_table(*(rows for rows in transforms if isinstance(rows, np.ndarray)))
        # For each draw, the table that holds its transforms, and the index of the first.
        self.transforms: list[tuple[GPUTexture, int]] = []
        first = 0
        for rows in transforms:
            if isinstance(rows, np.ndarray):
                self.transforms.append((shared, first))
                first += len(rows)
            else:
                self.transforms.append((rows, 0))
        self.boxes = np.array([each.box for each in placed], np.float32).reshape(-1, 2, 3)
        self.box = bounds.union(self.boxes)

    def fine_ones(self, indices: list[int], eye: np.ndarray | None) -> list[int]:
        """Those of these draws whose triangles look small from `eye`; None is far away."""
        if eye is None or not indices:
            return indices
        distances = np.linalg.norm(eye - np.clip(eye, self.boxes[:, 0], self.boxes[:, 1]), axis=1)
        limits, fine = (_FINE_ANGLE * distances).tolist(), []
        for index in indices:
            stretch = self._placed[self.draws[index]].stretch
            if self.meshes[index].longest_edge * stretch < limits[index]:
                fine.append(index)
        return fine

    def in_view(self, view_projection: np.ndarray) -> tuple[list[int], list[int]]:
        """The opaque and the blended draws that touch the frustum."""
        seen = np.flatnonzero(bounds.in_frustum(self.boxes, view_projection)).tolist()
        blended = [index for index in seen if self.draws[index].is_blended]
        return seen[: len(seen) - len(blended)], blended


def _place_alone(draw: Draw, placements: Mapping[int, Placement]) -> _Placed:
    """Place a draw of many instances, strip by strip."""
    boxes, stretches, tables = [], [], []
    for copies in draw.copies:
        matrices = placements[copies.owner].matrices[copies.rows]
        tables.append(matrices[:, :3])
        for strip in (matrices[rows] for rows in strips(matrices)):
            boxes.append(bounds.union(bounds.transform_boxes(copies.shape.box[None], strip)))
            stretches.append(_squared_stretches(strip).max())
    box = bounds.union(np.array(boxes))
    return _Placed(upload_table(*tables), box, float(max(stretches) ** 0.5))


def _squared_stretches(matrices: np.ndarray) -> np.ndarray:
    """The squared Frobenius norms, which are a cheap bound on how far each matrix stretches."""
    linear = matrices[:, :3, :3]
    return np.einsum("nij,nij->n", linear, linear)
