"""A scene's meshes and transforms on the GPU, rebuilt only where the scene changed."""

from weakref import WeakValueDictionary

import gpu
import numpy as np

from ..core import bounds
from ..core.batching import Draw, plan_draws
from ..core.description import Part, Scene
from ..core.indexing import join_parts
from .device import upload_table, vertex_buffer


class Mesh:
    def __init__(self, parts: tuple[Part, ...]) -> None:
        joined = join_parts(list(parts))
        slots = np.repeat(
            np.arange(len(parts), dtype=np.float32), [len(p.positions) for p in parts]
        )
        attributes = {
            "position": np.column_stack([joined.positions, slots]),
            "normal": joined.normals,
        }
        if joined.uvs is not None:
            attributes["uv"] = joined.uvs
        self.triangle_count = len(joined.triangles)
        triangles = gpu.types.GPUIndexBuf(type="TRIS", seq=np.ascontiguousarray(joined.triangles))
        self.batch = gpu.types.GPUBatch(type="TRIS", buf=vertex_buffer(attributes), elem=triangles)


MeshCache = WeakValueDictionary[tuple[Part, ...], Mesh]


class DrawList:
    """The draws of one scene, less the objects that one viewport hides."""

    def __init__(self, meshes: MeshCache, hidden_owners: frozenset[int]) -> None:
        self._mesh_cache = meshes
        self._hidden_owners = hidden_owners
        self._scene: Scene | None = None
        self._plan_key: tuple[object, ...] = ()
        self.draws: list[Draw] = []
        self.meshes: list[Mesh] = []

    def update(self, scene: Scene) -> None:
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
            mesh = self._mesh_cache.get(draw.parts)
            if mesh is None:
                mesh = self._mesh_cache[draw.parts] = Mesh(draw.parts)
            meshes.append(mesh)
        self.draws, self.meshes = draws, meshes
        self.triangle_counts = [
            mesh.triangle_count * draw.instances for draw, mesh in zip(draws, meshes, strict=True)
        ]
        self.first_slots = np.cumsum([0] + [len(draw.rows) for draw in draws])[:-1].tolist()
        self._row_of_slot = np.concatenate([np.empty(0, int)] + [draw.rows for draw in draws])

    def _place(self, scene: Scene) -> None:
        self.transforms = upload_table(scene.matrices[self._row_of_slot, :3])
        boxes = scene.world_boxes()[self._row_of_slot]
        if self.draws:
            low = np.minimum.reduceat(boxes[:, 0], self.first_slots)
            boxes = np.stack([low, np.maximum.reduceat(boxes[:, 1], self.first_slots)], axis=1)
        self.boxes = boxes
        self.box = bounds.union(boxes)

    def in_view(self, view_projection: np.ndarray) -> tuple[list[int], list[int]]:
        """The opaque and the blended draws that touch the frustum."""
        seen = np.flatnonzero(bounds.in_frustum(self.boxes, view_projection)).tolist()
        blended = [index for index in seen if self.draws[index].is_blended]
        return seen[: len(seen) - len(blended)], blended
