"""Lays the scene out as nodes that only move and turn, which every OCCT places correctly.

All scale, shear and mirroring goes into the vertices. Rows that need the same vertices share a
mesh, and an object's many instances are merged, since OCCT opens nodes slowly.

OCCT: RWGltf_GltfJsonParser::parseTransformationComponents reads a node's scale, and
RWGltf_CafReader.cxx applies an uneven one to the shapes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.description import MaterialKey, OcctScene, Part, Shape

_MERGES_ABOVE = 1000  # instances of one object
_VERTICES_PER_MERGE = 1_000_000
_SPARE_VERTICES = 5_000_000  # what merging may add to the file, beyond doubling it


@dataclass(frozen=True, eq=False)
class NodeMesh:
    """A shape under each of `matrices`, as one mesh."""

    shape: Shape
    matrices: np.ndarray

    @property
    def byte_size(self) -> int:
        sizes = (24 * len(p.positions) + 12 * len(p.triangles) for p, _ in self.shape.parts)
        uvs = (8 * len(p.positions) for p, _ in self.shape.parts if p.uvs is not None)
        return (sum(sizes) + sum(uvs)) * len(self.matrices)

    def primitives(self) -> Iterator[tuple[Part, MaterialKey]]:
        linear, count = self.matrices[:, :3, :3], len(self.matrices)
        is_mirrored = (np.linalg.det(linear) < 0)[:, None, None]
        inverse = np.linalg.inv(linear)
        for part, key in self.shape.parts:
            positions = part.positions @ linear.swapaxes(1, 2) + self.matrices[:, None, :3, 3]
            normals = part.normals @ inverse
            normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
            triangles = np.where(is_mirrored, part.triangles[:, [0, 2, 1]], part.triangles)
            triangles += (np.arange(count) * len(part.positions))[:, None, None]
            uvs = None if part.uvs is None else np.tile(part.uvs, (count, 1))
            flat = (values.reshape(-1, 3) for values in (positions, normals))
            yield Part(next(flat), next(flat), uvs, triangles.reshape(-1, 3)), key


@dataclass(frozen=True)
class GltfNode:
    row: int
    mesh: NodeMesh
    turn: np.ndarray
    position: np.ndarray


def plan_nodes(scene: OcctScene) -> list[GltfNode]:
    """The nodes of the file, in the order in which OCCT is to draw them."""
    layout, matrices = scene.layout, scene.matrices.astype(np.float64)
    turns, stretches = split_turns(matrices[:, :3, :3])
    # Rounding makes equal scales differ in their last digits.
    sizes = np.abs(stretches).max(axis=(1, 2))
    columns = layout.shape_of_row, np.log(sizes), (stretches / sizes[:, None, None]).reshape(-1, 9)
    keys = (np.column_stack(columns).round(5) + 0.0).view("V88")[:, 0].tolist()

    nodes: list[GltfNode] = []
    shared: dict[bytes, NodeMesh] = {}
    for rows in _runs(np.arange(len(matrices)), layout.owner_of_row):
        batches = _merge_batches(scene, rows, keys) if len(rows) > _MERGES_ABOVE else rows[:, None]
        for batch in batches:
            row = int(batch[0])
            shape = layout.shapes[layout.shape_of_row[row]]
            if len(batch) > 1:
                nodes.append(
                    GltfNode(row, NodeMesh(shape, matrices[batch]), np.eye(3), np.zeros(3))
                )
                continue
            if keys[row] not in shared:
                shared[keys[row]] = NodeMesh(
                    shape, np.pad(stretches[[row]], ((0, 0), (0, 1), (0, 1)))
                )
            nodes.append(GltfNode(row, shared[keys[row]], turns[row], matrices[row, :3, 3]))
    return nodes


def split_turns(linear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each matrix into a rotation and the rest, which is scale, shear and mirroring."""
    turns, stretches = np.linalg.qr(linear)
    signs = np.sign(np.diagonal(stretches, axis1=1, axis2=2)).copy()
    signs[:, 0] *= np.sign(np.linalg.det(turns * signs[:, None]))
    return turns * signs[:, None], stretches * signs[:, :, None]


def _runs(rows: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    return np.split(rows, np.flatnonzero(np.diff(values[rows])) + 1)


def _merge_batches(scene: OcctScene, rows: np.ndarray, keys: list[bytes]) -> Iterator[np.ndarray]:
    layout = scene.layout

    def blended_parts(number: int) -> int:
        parts = layout.shapes[number].parts
        return sum(scene.materials[key].alpha_mode == "BLEND" for _, key in parts)

    # Only transparent faces mind their order.
    if not any(map(blended_parts, np.unique(layout.shape_of_row[rows]).tolist())):
        rows = rows[np.argsort(layout.shape_of_row[rows], kind="stable")]
    for run in _runs(rows, layout.shape_of_row):
        number = layout.shape_of_row[run[0]]
        vertices = sum(len(part.positions) for part, _ in layout.shapes[number].parts)
        distinct = len({keys[row] for row in run.tolist()})
        is_wasteful = (len(run) - 2 * distinct) * vertices > _SPARE_VERTICES
        step = (
            1 if is_wasteful or blended_parts(number) > 1 else _VERTICES_PER_MERGE // vertices + 1
        )
        yield from (run[start : start + step] for start in range(0, len(run), step))
