"""A scene's draws, with their meshes and transforms on the GPU. Only new draws cost time."""

from typing import NamedTuple

import numpy as np

from ..core import bounds
from ..core.batching import Draw, DrawPlan
from ..core.description import OcctScene
from .device import upload_table
from .gpu_mesh import GpuMesh, MeshCache

# On a triangle that spans less than this angle, OCCT's interpolated view direction is within
# 0.0005 radians of the true one, and need not be interpolated at all.
_FINE_ANGLE = 0.06


class _Prepared(NamedTuple):
    mesh: GpuMesh
    transforms: np.ndarray  # the upper three rows of each matrix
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
        known = self._prepared | self._prepare([d for d in draws if d not in self._prepared])
        self._prepared = {draw: known[draw] for draw in draws}
        prepared = self._prepared.values()
        self.draws, self.meshes = draws, [each.mesh for each in prepared]
        counts = [len(each.transforms) for each in prepared]
        self.instances = [1 if d.is_merged else n for d, n in zip(draws, counts, strict=True)]
        self.triangle_counts = [
            mesh.triangle_count * count
            for mesh, count in zip(self.meshes, self.instances, strict=True)
        ]
        self.first_transforms = np.cumsum([0, *counts])[:-1].tolist()
        self.transforms = upload_table(*(each.transforms for each in prepared))
        self.boxes = np.array([each.box for each in prepared], np.float32).reshape(-1, 2, 3)
        self.box = bounds.union(self.boxes)

    def _prepare(self, draws: list[Draw]) -> dict[Draw, _Prepared]:
        """All at once, since numpy's calls cost more than its work on one small draw."""
        if not draws:
            return {}
        copies = [each for draw in draws for each in draw.copies]
        counts = [len(each.matrices) for each in copies]
        matrices = np.concatenate([each.matrices for each in copies])
        # OCCT bounds a whole shape, not each of its parts, and fits its shadow maps to that.
        boxes = np.array([each.shape.box for each in copies]).repeat(counts, axis=0)
        boxes = bounds.transform_boxes(boxes, matrices)
        first_copies = np.cumsum([0, *(len(draw.copies) for draw in draws)])
        rows = np.cumsum([0, *counts])[first_copies]
        low = np.minimum.reduceat(boxes[:, 0], rows[:-1])
        boxes = np.stack([low, np.maximum.reduceat(boxes[:, 1], rows[:-1])], axis=1)
        # The Frobenius norm is a cheap bound on how far a matrix stretches.
        linear = matrices[:, :3, :3]
        stretches = np.maximum.reduceat(np.einsum("nij,nij->n", linear, linear), rows[:-1]) ** 0.5
        return {
            draw: _Prepared(
                self._mesh_cache.mesh(draw.mesh_parts(), draw.is_blended),
                matrices[rows[index] : rows[index + 1], :3].copy(),
                boxes[index],
                float(stretches[index]),
            )
            for index, draw in enumerate(draws)
        }

    def fine_ones(self, indices: list[int], eye: np.ndarray | None) -> list[int]:
        """Those of the draws whose triangles all look small from `eye`; None is infinitely far."""
        if eye is None or not indices:
            return indices
        distances = np.linalg.norm(eye - np.clip(eye, self.boxes[:, 0], self.boxes[:, 1]), axis=1)
        limits, fine = (_FINE_ANGLE * distances).tolist(), []
        for index in indices:
            mesh, _, _, stretch = self._prepared[self.draws[index]]
            if mesh.longest_edge * stretch < limits[index]:
                fine.append(index)
        return fine

    def in_view(self, view_projection: np.ndarray) -> tuple[list[int], list[int]]:
        """The opaque and the blended draws that touch the frustum."""
        seen = np.flatnonzero(bounds.in_frustum(self.boxes, view_projection)).tolist()
        blended = [index for index in seen if self.draws[index].is_blended]
        return seen[: len(seen) - len(blended)], blended
