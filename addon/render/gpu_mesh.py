"""Meshes on the GPU. A deformed one keeps all its buffers but that of positions and normals."""

from functools import cached_property
from weakref import WeakValueDictionary

import gpu
import numpy as np

from ..core.batching import Draw
from ..core.description import Part
from ..core.edges import is_visible
from ..core.indexing import distinct_segments, in_spatial_order, joined_triangles, joined_uvs
from ..core.model import VisibleEdges
from .device import triangle_batch, vertex_buffers
from .interface import Flag
from .shaders import DEPTH_OFFSET

# Beyond this many triangles, three vertices for each cost too much. Vertex normals then stand in
# for the faces' own, and count as no more edge-on than this cosine.
_MAX_SPLIT_TRIANGLES = 25_000
_MIN_COSINE = 0.1
# A rasteriser's caches hold a smaller mesh in any order.
_MIN_SORTED_TRIANGLES = 10_000


class _Connectivity:
    """The buffers of a mesh that a deformation leaves alone."""

    def __init__(self, parts: tuple[Part, ...], is_blended: bool) -> None:
        self._arrays = [part.triangles for part in parts]  # the cache goes by their ids
        uvs, sizes = joined_uvs(parts), [len(part.positions) for part in parts]
        offsets = np.arange(len(parts), dtype=np.float32).repeat(sizes)
        attributes = {"transform_offset": offsets[:, None]}
        if uvs is not None:
            attributes["uv"] = uvs
        triangles = joined_triangles(parts)
        self.triangle_count = len(triangles)
        # The order shows where faces blend, or where textured ones lie in one plane.
        may_sort = len(parts) == 1 and not is_blended and uvs is None
        if may_sort and len(triangles) >= _MIN_SORTED_TRIANGLES:
            triangles = in_spatial_order(parts[0])
        # If each triangle has vertices of its own: the mesh's vertex that each one copies.
        self.split: np.ndarray | None = None
        if DEPTH_OFFSET == Flag.MOVES_DEPTH:
            min_cosine = _MIN_COSINE
            if len(triangles) <= _MAX_SPLIT_TRIANGLES:
                self.split, min_cosine = triangles.reshape(-1), 0
                attributes = {name: values[self.split] for name, values in attributes.items()}
                triangles = np.arange(triangles.size, dtype=np.int32).reshape(-1, 3)
            attributes["min_cosine"] = np.full_like(attributes["transform_offset"], min_cosine)
        self.indices = gpu.types.GPUIndexBuf(type="TRIS", seq=np.ascontiguousarray(triangles))
        self.vertices = vertex_buffers(attributes)


class GpuMesh:
    """One part, or several merged. Each of those has a transform of its own."""

    def __init__(self, parts: tuple[Part, ...], connectivity: _Connectivity) -> None:
        self._parts, self._connectivity = parts, connectivity
        self._edges: dict[VisibleEdges, gpu.types.GPUBatch | None] = {}
        self.triangle_count = connectivity.triangle_count
        positions, normals = parts[0].positions, parts[0].normals
        if len(parts) > 1:
            positions = np.concatenate([part.positions for part in parts])
            normals = np.concatenate([part.normals for part in parts])
        attributes = {"position": positions, "normal": normals}
        if connectivity.split is not None:
            attributes = {name: values[connectivity.split] for name, values in attributes.items()}
            attributes["face_normal"] = _face_normals(attributes["position"])
        elif DEPTH_OFFSET == Flag.MOVES_DEPTH:
            attributes["face_normal"] = normals
        buffers = vertex_buffers(attributes) + connectivity.vertices
        self.batch = triangle_batch(buffers, connectivity.indices)

    @property
    def is_measured(self) -> bool:
        """True once `longest_edge` has been worked out, which is slow for a large mesh."""
        return "longest_edge" in vars(self)

    @cached_property
    def longest_edge(self) -> float:
        return max(part.longest_edge for part in self._parts)

    def edges(self, draw: Draw, choice: VisibleEdges) -> gpu.types.GPUBatch | None:
        """A quad for each visible edge. `draw` is one that has this mesh."""
        if choice not in self._edges:
            self._edges[choice] = self._edge_batch(draw, choice)
        return self._edges[choice]

    def _edge_batch(self, draw: Draw, choice: VisibleEdges) -> gpu.types.GPUBatch | None:
        """Make the quads, to which edges.vert.glsl gives their width."""
        pieces = []
        for offset, (part, shape, *_) in enumerate(draw.mesh_copies()):
            lines = part.positions[part.boundary[is_visible(shape, part, choice)]]
            pieces.append(np.pad(lines, ((0, 0), (0, 0), (0, 1)), constant_values=offset))
        ends = np.concatenate(pieces)
        if len(ends) == 0:
            return None
        ends = distinct_segments(ends)  # a seam is the boundary of both its sides
        near, other = ends[:, [0, 0, 1, 1]], ends[:, [1, 1, 0, 0]]
        vertices = vertex_buffers(
            {
                "position": near.reshape(-1, 4)[:, :3],
                "transform_offset": near.reshape(-1, 4)[:, 3:],
                "other_end": other.reshape(-1, 4)[:, :3],
                # To the left or right, looking at the other end.
                "side": np.tile([1, -1], 2 * len(ends))[:, None],
            }
        )
        quads = 4 * np.arange(len(ends))[:, None, None] + [(0, 1, 2), (0, 2, 3)]
        indices = gpu.types.GPUIndexBuf(type="TRIS", seq=quads.reshape(-1, 3).astype(np.int32))
        return triangle_batch(vertices, indices)


def _face_normals(corners: np.ndarray) -> np.ndarray:
    """Each corner's plane, for `slope_offset` in surface.vert.glsl."""
    first, second, third = corners.reshape(-1, 3, 3).swapaxes(0, 1)
    normals = np.cross(second - first, third - first)
    normals /= np.maximum(np.abs(normals).max(axis=1, keepdims=True), 1e-36)
    return normals.repeat(3, axis=0)


class MeshCache:
    """Shares meshes between draws, for as long as any draw list holds them."""

    def __init__(self) -> None:
        self.meshes = WeakValueDictionary[object, GpuMesh]()
        self._connectivities = WeakValueDictionary[object, _Connectivity]()

    def mesh(self, parts: tuple[Part, ...], is_blended: bool) -> GpuMesh:
        mesh = self.meshes.get((parts, is_blended))
        if mesh is None:
            # Parts share their array of triangles only if they share their UVs too.
            key = tuple(id(part.triangles) for part in parts), is_blended
            connectivity = self._connectivities.get(key)
            if connectivity is None:
                connectivity = self._connectivities[key] = _Connectivity(parts, is_blended)
            mesh = self.meshes[parts, is_blended] = GpuMesh(parts, connectivity)
        return mesh
