"""A scene's draws, with their meshes and transforms on the GPU. Only new draws cost time."""

from typing import NamedTuple

import numpy as np
from gpu.types import GPUTexture

from ..core import bounds
from ..core.batching import Draw, DrawPlan
from ..core.description import OcctScene
from ..core.strips import strips
from .device import upload_table
from .gpu_mesh import GpuMesh, MeshCache

# On a triangle that spans less than this angle, OCCT's interpolated view direction is within
# 0.0005 radians of the true one, and need not be interpolated at all.
_FINE_ANGLE = 0.06
# A draw with this many instances for each owner has a table of transforms to itself, so that an
# edit of another object does not upload them again.
_OWN_TABLE_INSTANCES = 4096


class _Prepared(NamedTuple):
    mesh: GpuMesh
    transform_count: int
    transforms: np.ndarray | GPUTexture  # the upper three rows of each matrix, or its own table
    box: np.ndarray  # in the world
    stretch: float  # no transform lengthens anything by more


class DrawList:
    """The draws of one scene, less the objects that one viewport hides."""

    def __init__(self, meshes: MeshCache, hidden_owners: frozenset[int]) -> None:
        self._mesh_cache = meshes
        self._plan = DrawPlan(hidden_owners)
        self._prepared: dict[Draw, _Prepared] = {}
        self._adopt([])

    def update(self, scene: OcctScene) -> None:
        self._plan.update(scene)
        if self._plan.draws is not self.draws:
            self._adopt(self._plan.draws)

    def _adopt(self, draws: list[Draw]) -> None:
        new = [draw for draw in draws if draw not in self._prepared]
        known = self._prepared | {d: self._prepare_alone(d) for d in new if _has_own_table(d)}
        known |= self._prepare_together([draw for draw in new if draw not in known])
        self._prepared = {draw: known[draw] for draw in draws}
        prepared = self._prepared.values()
        self.draws, self.meshes = draws, [ready.mesh for ready in prepared]
        self.instances = [1 if draw.is_merged else known[draw].transform_count for draw in draws]
        self.triangle_counts = [
            mesh.triangle_count * count
            for mesh, count in zip(self.meshes, self.instances, strict=True)
        ]
        transforms = [ready.transforms for ready in prepared]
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
        self.boxes = np.array([ready.box for ready in prepared], np.float32).reshape(-1, 2, 3)
        self.box = bounds.union(self.boxes)

    def _prepare_alone(self, draw: Draw) -> _Prepared:
        """Prepare a draw of many instances, strip by strip."""
        boxes, stretches = [], []
        for copies in draw.copies:
            for rows in strips(copies.matrices):
                matrices = copies.matrices[rows]
                boxes.append(bounds.union(bounds.transform_boxes(copies.shape.box[None], matrices)))
                stretches.append(_squared_stretches(matrices).max())
        return _Prepared(
            self._mesh_cache.mesh(draw.mesh_parts(), draw.is_blended),
            sum(len(copies.matrices) for copies in draw.copies),
            upload_table(*(copies.matrices[:, :3] for copies in draw.copies)),
            bounds.union(np.array(boxes)),
            float(max(stretches) ** 0.5),
        )

    def _prepare_together(self, draws: list[Draw]) -> dict[Draw, _Prepared]:
        """Prepare small draws all at once, since numpy's calls cost more than its work on one."""
        if not draws:
            return {}
        copies = [owned for draw in draws for owned in draw.copies]
        counts = [len(owned.matrices) for owned in copies]
        matrices = np.concatenate([owned.matrices for owned in copies])
        # OCCT bounds a whole shape, not each of its parts, and fits its shadow maps to that.
        boxes = np.array([owned.shape.box for owned in copies]).repeat(counts, axis=0)
        boxes = bounds.transform_boxes(boxes, matrices)
        first_copies = np.cumsum([0, *(len(draw.copies) for draw in draws)])
        rows = np.cumsum([0, *counts])[first_copies]
        low = np.minimum.reduceat(boxes[:, 0], rows[:-1])
        boxes = np.stack([low, np.maximum.reduceat(boxes[:, 1], rows[:-1])], axis=1)
        stretches = np.maximum.reduceat(_squared_stretches(matrices), rows[:-1]) ** 0.5
        return {
            draw: _Prepared(
                self._mesh_cache.mesh(draw.mesh_parts(), draw.is_blended),
                int(rows[index + 1] - rows[index]),
                matrices[rows[index] : rows[index + 1], :3].copy(),
                boxes[index],
                float(stretches[index]),
            )
            for index, draw in enumerate(draws)
        }

    def fine_ones(self, indices: list[int], eye: np.ndarray | None) -> list[int]:
        """Those of these draws whose triangles look small from `eye`; None is far away."""
        if eye is None or not indices:
            return indices
        distances = np.linalg.norm(eye - np.clip(eye, self.boxes[:, 0], self.boxes[:, 1]), axis=1)
        limits, fine = (_FINE_ANGLE * distances).tolist(), []
        for index in indices:
            mesh, _, _, _, stretch = self._prepared[self.draws[index]]
            if mesh.longest_edge * stretch < limits[index]:
                fine.append(index)
        return fine

    def in_view(self, view_projection: np.ndarray) -> tuple[list[int], list[int]]:
        """The opaque and the blended draws that touch the frustum."""
        seen = np.flatnonzero(bounds.in_frustum(self.boxes, view_projection)).tolist()
        blended = [index for index in seen if self.draws[index].is_blended]
        return seen[: len(seen) - len(blended)], blended


def _has_own_table(draw: Draw) -> bool:
    return all(len(copies.matrices) >= _OWN_TABLE_INSTANCES for copies in draw.copies)


def _squared_stretches(matrices: np.ndarray) -> np.ndarray:
    """The squared Frobenius norms, which are a cheap bound on how far each matrix stretches."""
    linear = matrices[:, :3, :3]
    return np.einsum("nij,nij->n", linear, linear)
