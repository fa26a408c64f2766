"""A mesh's triangles where an object puts them, and random points on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from bpy.types import Mesh

from ..scene.geometry.meshes import read_array, read_indices


@dataclass(frozen=True, eq=False)
class Surface:
    corners: np.ndarray  # (triangles, 3, 3), in world space, anticlockwise from outside
    uvs: np.ndarray  # (triangles, 3, 2)

    @cached_property
    def _cross(self) -> np.ndarray:
        first, second, third = self.corners.swapaxes(0, 1)
        return np.cross(second - first, third - first)

    @cached_property
    def areas(self) -> np.ndarray:
        return np.nan_to_num(np.linalg.norm(self._cross, axis=1) / 2, posinf=0)

    @cached_property
    def normals(self) -> np.ndarray:
        return self._cross / np.maximum(2 * self.areas, 1e-30)[:, None]

    @cached_property
    def centers(self) -> np.ndarray:
        return self.corners.mean(axis=1)

    @cached_property
    def tangents(self) -> np.ndarray:
        """A random direction along each triangle."""
        tangents = np.cross(self.normals, np.random.default_rng(0).normal(size=self.normals.shape))
        return tangents / (np.linalg.norm(tangents, axis=1, keepdims=True) + 1e-30)

    def beside(self, distance: float) -> np.ndarray:
        """A point near each centre. It is lifted as far, in case the surface rises there."""
        return self.centers + distance * (self.tangents + self.normals)

    def take(self, selection: np.ndarray) -> "Surface":
        return Surface(self.corners[selection], self.uvs[selection])

    def moved(self, matrix: np.ndarray) -> "Surface":
        order = slice(None, None, -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1)
        corners = self.corners @ matrix[:3, :3].T + matrix[:3, 3]
        return Surface(corners[:, order], self.uvs[:, order])

    def sampled(self, count: int) -> "Surface":
        """Tiny triangles spread evenly over the area: points that keep their normal when moved."""
        random = np.random.default_rng(0)
        chosen = random.choice(len(self.areas), count, p=self.areas / self.areas.sum())
        corners = self.corners[chosen]
        points = np.einsum("nc,ncx->nx", random.dirichlet((1, 1, 1), count), corners)[:, None]
        return Surface(points + 1e-3 * (corners - points), self.uvs[chosen])


def read_surface(mesh: Mesh) -> tuple[Surface, np.ndarray]:
    """The mesh's triangles in its own space, and the material slot of each."""
    corners = read_indices(mesh.loop_triangles, "loops", 3)
    vertices = read_array(mesh.loop_triangles, "vertices", np.intc, 3)
    positions = read_array(mesh.vertices, "co", np.float32, 3).astype(np.float64)
    uvs = np.zeros((len(mesh.loops), 2), np.float32)
    if mesh.uv_layers:
        uvs = read_array(mesh.uv_layers[0].uv, "vector", np.float32, 2)
    slots = read_array(mesh.loop_triangles, "material_index", np.intc)
    surface = Surface(np.nan_to_num(positions, posinf=0, neginf=0)[vertices], uvs[corners])
    return surface, slots.clip(0, max(len(mesh.materials) - 1, 0))
