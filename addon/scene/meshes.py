"""Reads an evaluated mesh into indexed parts, one for each material slot."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import bpy
import numpy as np

from ..core.description import Part
from ..core.indexing import compact, share_corners, share_corners_exactly, sub_part

_LEFT_OUT = -1  # in place of a triangle's material slot


class _Faces(NamedTuple):
    """All of a mesh that a deformation leaves alone."""

    vertex_of_corner: np.ndarray
    corners: np.ndarray  # of each triangle
    slots: np.ndarray  # the material slot of each triangle
    uvs: np.ndarray | None  # for each corner

    def matches(self, other: "_Faces") -> bool:
        return all(np.array_equal(own, others) for own, others in zip(self, other, strict=True))


class _PartIndex(NamedTuple):
    """Where a part's vertices come from. None takes all of the mesh's values as they are."""

    triangles: np.ndarray
    uvs: np.ndarray | None
    positions_at: np.ndarray | None
    normals_at: np.ndarray | None

    def part(self, positions: np.ndarray, normals: np.ndarray) -> Part:
        if self.positions_at is not None:
            positions = positions.take(self.positions_at, axis=0)
            normals = normals.take(self.normals_at, axis=0)
        return Part(positions, normals, self.uvs, self.triangles)


class _MeshIndex(NamedTuple):
    """How a mesh's corners become the vertices of its parts. Most of a reading's time goes here."""

    faces: _Faces
    parts: dict[int, _PartIndex]  # by material slot
    # For normals that are stored by corner: the corner whose vertex each corner shares.
    shared_normals: np.ndarray | None

    def fits(self, faces: _Faces, normals: np.ndarray, is_smooth: bool) -> bool:
        """True if it also serves a mesh with these faces and normals."""
        if is_smooth != (self.shared_normals is None) or not faces.matches(self.faces):
            return False
        return is_smooth or np.array_equal(normals, normals.take(self.shared_normals, axis=0))


@dataclass(frozen=True, eq=False)
class MeshReading:
    parts: dict[int, Part] = field(default_factory=dict)  # by material slot
    uv_maps: tuple[str, ...] = ()
    active_uv_map: str = ""
    vertex_count: int = 0
    bad_triangles: int = 0
    index: _MeshIndex | None = None  # for the next reading, if the mesh is only deformed by then


def read_array(
    collection: bpy.types.bpy_prop_collection, name: str, dtype: type, width: int = 1
) -> np.ndarray:
    """Give integers as `np.intc`. On Windows `np.int32` is a long, which Blender copies slowly."""
    values: np.ndarray = np.empty(len(collection) * width, dtype)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def read_indices(
    collection: bpy.types.bpy_prop_collection, name: str, width: int = 1
) -> np.ndarray:
    """Read a property that is unsigned. As such it is copied a hundred times as fast."""
    return read_array(collection, name, np.uintc, width).view(np.intc)


def read_mesh(
    mesh: bpy.types.Mesh,
    reads_uvs: bool,
    skips_hidden: bool = False,
    splits_like_exporter: bool = False,
    earlier: MeshReading | None = None,
) -> MeshReading:
    """Where it has only been deformed since `earlier`, the parts share all but their vertices."""
    if len(mesh.polygons) == 0:
        return MeshReading(vertex_count=len(mesh.vertices))
    positions = read_array(_attribute(mesh, "position").data, "vector", np.float32, 3)
    is_smooth = mesh.normals_domain == "POINT"
    normals = read_array(
        mesh.vertex_normals if is_smooth else mesh.corner_normals, "vector", np.float32, 3
    )
    _repair_normals(normals)
    faces, bad_triangles = _read_faces(mesh, positions, reads_uvs, skips_hidden)
    index = earlier.index if earlier and earlier.vertex_count == len(positions) else None
    if splits_like_exporter:
        exported = _exported_corner_values(mesh) + ([] if is_smooth else [normals.round(4)])
        shared = share_corners_exactly(faces.vertex_of_corner, exported)
        index = _index_mesh(faces, shared, len(positions), is_smooth)
    elif index is None or not index.fits(faces, normals, is_smooth):
        varying = [] if is_smooth else [normals]
        if faces.uvs is not None:
            varying.append(np.nan_to_num(faces.uvs))
        shared = share_corners(faces.vertex_of_corner, np.hstack(varying)) if varying else None
        index = _index_mesh(faces, shared, len(positions), is_smooth)
    return MeshReading(
        {slot: each.part(positions, normals) for slot, each in index.parts.items()},
        tuple(mesh.uv_layers.keys()),
        next((layer.name for layer in mesh.uv_layers if layer.active_render), ""),
        len(positions),
        bad_triangles,
        index,
    )


def _attribute(mesh: bpy.types.Mesh, name: str) -> bpy.types.IntAttribute | None:
    return cast(Mapping[str, bpy.types.IntAttribute], mesh.attributes).get(name)


def _read_faces(
    mesh: bpy.types.Mesh, positions: np.ndarray, reads_uvs: bool, skips_hidden: bool
) -> tuple[_Faces, int]:
    """Also gives the number of triangles that are left out for a vertex that is no number."""
    vertex_of_corner = read_array(_attribute(mesh, ".corner_vert").data, "value", np.intc)
    corners = read_indices(mesh.loop_triangles, "loops", 3)
    uvs: np.ndarray | None = None
    if reads_uvs and mesh.uv_layers:
        uvs = read_array(_attribute(mesh, mesh.uv_layers[0].name).data, "vector", np.float32, 2)
    elif reads_uvs:
        uvs = np.zeros((len(vertex_of_corner), 2), np.float32)

    def by_triangle(attribute: bpy.types.IntAttribute, dtype: type) -> np.ndarray:
        face_of_triangle = read_array(mesh.loop_triangle_polygons, "value", np.intc)
        return read_array(attribute.data, "value", dtype)[face_of_triangle]

    slots: np.ndarray = np.zeros(len(corners), np.int8)
    if (materials := _attribute(mesh, "material_index")) and materials.domain == "FACE":
        slots = by_triangle(materials, np.intc).clip(min=0)
    bad_triangles = 0
    if not np.isfinite(positions).all():
        is_bad = ~np.isfinite(positions).all(axis=1)[vertex_of_corner[corners]].all(axis=1)
        slots[is_bad], bad_triangles = _LEFT_OUT, int(is_bad.sum())
    if skips_hidden and (hidden := _attribute(mesh, ".hide_poly")):
        slots[by_triangle(hidden, bool)] = _LEFT_OUT
    return _Faces(vertex_of_corner, corners, slots, uvs), bad_triangles


def _index_mesh(
    faces: _Faces, shared: np.ndarray | None, vertex_count: int, is_smooth: bool
) -> _MeshIndex:
    """`shared` names the corner whose vertex each corner shares; None if no vertex is split."""
    parts = {}
    in_use = np.flatnonzero(np.bincount(faces.slots + 1)[1:]).tolist()
    for slot in in_use:
        is_own = faces.slots == slot
        corners = faces.corners if is_own.all() else faces.corners[is_own]
        if shared is None:
            used, triangles = compact(faces.vertex_of_corner[corners], vertex_count)
            vertices = None if len(used) == vertex_count else used
            parts[slot] = _PartIndex(triangles, None, vertices, vertices)
        else:
            used, triangles = compact(shared[corners], len(shared))
            vertices = faces.vertex_of_corner[used].astype(np.intp)  # the type that `take` needs
            uvs = None if faces.uvs is None else np.nan_to_num(faces.uvs.take(used, axis=0))
            parts[slot] = _PartIndex(triangles, uvs, vertices, vertices if is_smooth else used)
    return _MeshIndex(faces, parts, None if is_smooth else shared)


def _exported_corner_values(mesh: bpy.types.Mesh) -> list[np.ndarray]:
    """The values that split the exporter's vertices: all UV maps and colors, used or not."""
    colors = [cast(bpy.types.FloatColorAttribute, each) for each in mesh.color_attributes]
    uv_maps = [read_array(layer.uv, "vector", np.float32, 2) for layer in mesh.uv_layers]
    for uvs in uv_maps:
        uvs[:, 1] = (
            1 - uvs[:, 1]
        )  # flipped as the exporter does; its rounding closes hairline seams
    return uv_maps + [
        read_array(each.data, "color", np.float32, 4) for each in colors if each.domain == "CORNER"
    ]


def _repair_normals(normals: np.ndarray) -> None:
    """Make normals without a direction point up, as the exporter does."""
    normals[~(np.einsum("ij,ij->i", normals, normals) > 1e-12)] = (0, 0, 1)


def tile_origin(tile: int) -> tuple[int, int]:
    """The column and row of a UDIM tile. Tile 0 is a plain image."""
    return divmod(tile - 1001, 10)[::-1] if tile else (0, 0)


def split_by_tile(part: Part, tiles: list[int]) -> dict[int, Part]:
    """Like the exporter, give each triangle to the UDIM tile of its first corner."""
    assert part.uvs is not None
    u, v = part.uvs[part.triangles[:, 0]].T
    is_free = np.ones(len(u), bool)
    parts = {}
    # From the last tile down, so that a shared edge goes to the tile that starts there.
    for tile in sorted(tiles, reverse=True):
        column, row = tile_origin(tile)
        inside = is_free & (u >= column) & (u <= column + 1) & (v >= row) & (v <= row + 1)
        is_free &= ~inside
        if inside.any():
            parts[tile] = sub_part(part, inside)
    # The exporter writes them column by column.
    return {tile: parts[tile] for tile in sorted(parts, key=tile_origin)}


def fill_triangles(mesh: bpy.types.Mesh, positions: np.ndarray, triangles: np.ndarray) -> None:
    """Fill an empty mesh with triangles, much faster than `from_pydata` does."""
    mesh.vertices.add(len(positions))
    mesh.vertices.foreach_set("co", positions.astype(np.float32).reshape(-1))
    mesh.loops.add(triangles.size)
    mesh.loops.foreach_set("vertex_index", triangles.astype(np.intc).reshape(-1))
    mesh.polygons.add(len(triangles))
    mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.intc))
    mesh.update(calc_edges=True)
