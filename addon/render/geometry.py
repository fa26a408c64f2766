"""A scene's meshes and transforms on the GPU, rebuilt only where the scene changed."""

from functools import cached_property
from weakref import WeakValueDictionary

import gpu
import numpy as np

from ..core import bounds
from ..core.batching import Draw, plan_draws
from ..core.description import OcctScene, Part
from ..core.indexing import distinct_segments, in_spatial_order, join_parts, longest_edge
from .device import upload_table, vertex_buffer
from .interface import Flag
from .shaders import DEPTH_OFFSET

# On a triangle that spans less than this angle, OCCT's interpolated view direction is within
# 0.0005 radians of the true one, and need not be interpolated at all.
_FINE_ANGLE = 0.06
# Beyond this many triangles, three vertices for each cost too much. Vertex normals then stand in
# for the faces' own, and count as no more edge-on than this cosine.
_MAX_SPLIT_TRIANGLES = 25_000
_MIN_COSINE = 0.1
# A rasteriser's caches hold a smaller mesh in any order.
_MIN_SORTED_TRIANGLES = 10_000


class GpuMesh:
    def __init__(self, parts: tuple[Part, ...], is_blended: bool) -> None:
        self._parts, joined = parts, join_parts(list(parts))
        offsets = np.repeat(
            np.arange(len(parts), dtype=np.float32), [len(p.positions) for p in parts]
        )
        attributes = {
            "position": joined.positions,
            "transform_offset": offsets[:, None],
            "normal": joined.normals,
        }
        if joined.uvs is not None:
            attributes["uv"] = joined.uvs
        self.triangle_count = len(joined.triangles)
        self.longest_edge = longest_edge(joined)
        triangles = joined.triangles
        # The order shows where faces blend, or where textured ones lie in one plane.
        may_sort = len(parts) == 1 and not is_blended and joined.uvs is None
        if may_sort and len(triangles) >= _MIN_SORTED_TRIANGLES:
            triangles = in_spatial_order(joined)
        if DEPTH_OFFSET == Flag.MOVES_DEPTH:
            attributes, triangles = _with_faces(attributes, triangles)
        indices = gpu.types.GPUIndexBuf(type="TRIS", seq=np.ascontiguousarray(triangles))
        self.batch = gpu.types.GPUBatch(type="TRIS", buf=vertex_buffer(attributes), elem=indices)

    @cached_property
    def edges(self) -> gpu.types.GPUBatch | None:
        """A quad for each boundary edge; edges.vert.glsl gives it its width."""
        ends = np.concatenate(
            [
                np.pad(
                    part.positions[part.boundary], ((0, 0), (0, 0), (0, 1)), constant_values=offset
                )
                for offset, part in enumerate(self._parts)
            ]
        )
        if len(ends) == 0:
            return None
        ends = distinct_segments(ends)  # a seam is the boundary of both its sides
        own, other = ends[:, [0, 0, 1, 1]], ends[:, [1, 1, 0, 0]]
        vertices = vertex_buffer(
            {
                "position": own.reshape(-1, 4)[:, :3],
                "transform_offset": own.reshape(-1, 4)[:, 3:],
                "other_end": other.reshape(-1, 4)[:, :3],
                # To the left or right, looking at the other end.
                "side": np.tile([1, -1], 2 * len(ends))[:, None],
            }
        )
        quads = 4 * np.arange(len(ends))[:, None, None] + [(0, 1, 2), (0, 2, 3)]
        indices = gpu.types.GPUIndexBuf(type="TRIS", seq=quads.reshape(-1, 3).astype(np.int32))
        return gpu.types.GPUBatch(type="TRIS", buf=vertices, elem=indices)


def _with_faces(
    attributes: dict[str, np.ndarray], triangles: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Tells each vertex the plane of its face, for `slope_offset` in surface.vert.glsl."""
    if len(triangles) > _MAX_SPLIT_TRIANGLES:
        limits = np.full((len(attributes["normal"]), 1), _MIN_COSINE)
        return attributes | {"face_normal": attributes["normal"], "min_cosine": limits}, triangles
    split = {name: values[triangles.reshape(-1)] for name, values in attributes.items()}
    first, second, third = split["position"].reshape(-1, 3, 3).swapaxes(0, 1)
    normals = np.cross(second - first, third - first)
    normals /= np.maximum(np.abs(normals).max(axis=1, keepdims=True), 1e-36)
    split["face_normal"] = normals.repeat(3, axis=0)
    split["min_cosine"] = np.zeros((triangles.size, 1))
    return split, np.arange(triangles.size, dtype=np.int32).reshape(-1, 3)


MeshCache = WeakValueDictionary[tuple[tuple[Part, ...], bool], GpuMesh]


class DrawList:
    """The draws of one scene, less the objects that one viewport hides."""

    def __init__(self, meshes: MeshCache, hidden_owners: frozenset[int]) -> None:
        self._mesh_cache = meshes
        self._hidden_owners = hidden_owners
        self._scene: OcctScene | None = None
        self._plan_key: tuple[object, ...] = ()
        self.draws: list[Draw] = []
        self.meshes: list[GpuMesh] = []

    def update(self, scene: OcctScene) -> None:
        previous = self._scene
        if scene is previous:
            return
        has_moved = previous is None or scene.matrices is not previous.matrices
        if has_moved:
            self._is_mirrored = bounds.determinants(scene.matrices) < 0
        blended = frozenset(k for k, m in scene.materials.items() if m.alpha_mode == "BLEND")
        plan_key = scene.layout, blended, self._is_mirrored.tobytes()
        is_replanned = plan_key != self._plan_key
        if is_replanned:
            is_shown = ~np.isin(scene.layout.owner_of_row, list(self._hidden_owners))
            self._adopt(plan_draws(scene.layout, is_shown, self._is_mirrored, blended))
        if has_moved or is_replanned:
            self._place(scene)
        self._scene, self._plan_key = scene, plan_key

    def _adopt(self, draws: list[Draw]) -> None:
        meshes = []
        for draw in draws:
            key = draw.parts, draw.is_blended
            mesh = self._mesh_cache.get(key)
            if mesh is None:
                mesh = self._mesh_cache[key] = GpuMesh(*key)
            meshes.append(mesh)
        self.draws, self.meshes = draws, meshes
        self.triangle_counts = [
            mesh.triangle_count * draw.instances for draw, mesh in zip(draws, meshes, strict=True)
        ]
        self.first_transforms = np.cumsum([0] + [len(draw.rows) for draw in draws])[:-1].tolist()
        self._row_of_transform = np.concatenate([np.empty(0, int)] + [draw.rows for draw in draws])

    def _place(self, scene: OcctScene) -> None:
        placed = scene.matrices[self._row_of_transform, :3]
        self.transforms = upload_table(placed)
        boxes = scene.world_boxes()[self._row_of_transform]
        self._longest_edges = np.array([mesh.longest_edge for mesh in self.meshes])
        if self.draws:
            # The Frobenius norm is a cheap bound on how far a matrix stretches.
            stretches = np.linalg.norm(placed[:, :, :3], axis=(1, 2))
            self._longest_edges *= np.maximum.reduceat(stretches, self.first_transforms)
            low = np.minimum.reduceat(boxes[:, 0], self.first_transforms)
            boxes = np.stack([low, np.maximum.reduceat(boxes[:, 1], self.first_transforms)], axis=1)
        self.boxes = boxes
        self.box = bounds.union(boxes)

    def split_by_fineness(
        self, indices: list[int], eye: np.ndarray | None
    ) -> tuple[list[int], list[int]]:
        """The draws whose triangles all look small from `eye`, and the others."""
        if eye is None:
            return indices, []
        distances = np.linalg.norm(eye - np.clip(eye, self.boxes[:, 0], self.boxes[:, 1]), axis=1)
        is_fine = (self._longest_edges < _FINE_ANGLE * distances).tolist()
        return [i for i in indices if is_fine[i]], [i for i in indices if not is_fine[i]]

    def in_view(self, view_projection: np.ndarray) -> tuple[list[int], list[int]]:
        """The opaque and the blended draws that touch the frustum."""
        seen = np.flatnonzero(bounds.in_frustum(self.boxes, view_projection)).tolist()
        blended = [index for index in seen if self.draws[index].is_blended]
        return seen[: len(seen) - len(blended)], blended
