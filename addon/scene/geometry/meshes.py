"""Reads an evaluated mesh into indexed parts, one for each material slot."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import bpy
import numpy as np

from ...core.description import Part
from ...core.indexing import compact, share_corners, share_corners_exactly, sub_part
from ...core.strips import are_equal, strips

_LEFT_OUT = -1  # in place of a triangle's material slot


class _Faces(NamedTuple):
    """All of a mesh that a deformation leaves alone."""

    vertex_of_corner: np.ndarray
    corners: np.ndarray  # of each triangle
    slots: np.ndarray  # the material slot of each triangle
    uvs: np.ndarray | None  # for each corner

    def matches(self, other: "_Faces") -> bool:
        return all(map(are_equal, self, other))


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
    # What a deformed mesh is read into, by name, so that each frame needs little fresh memory.
    buffers: dict[str, np.ndarray]

    @property
    def copies_vertices(self) -> bool:
        """True if no part keeps the arrays of positions and normals that it is given."""
        return all(part.positions_at is not None for part in self.parts.values())

    def fits(self, faces: _Faces, normals: np.ndarray, is_smooth: bool) -> bool:
        """True if it also serves a mesh with these faces and normals."""
        if is_smooth != (self.shared_normals is None) or not faces.matches(self.faces):
            return False
        return is_smooth or all(
            are_equal(normals[rows], normals.take(self.shared_normals[rows], axis=0))
            for rows in strips(normals)
        )


@dataclass(frozen=True, eq=False)
class MeshReading:
    parts: dict[int, Part] = field(default_factory=dict)  # by material slot
    uv_maps: tuple[str, ...] = ()
    active_uv_map: str = ""
    vertex_count: int = 0
    bad_triangles: int = 0
    index: _MeshIndex | None = None  # for the next reading, if the mesh is only deformed by then


def read_array(
    collection: bpy.types.bpy_prop_collection,
    name: str,
    dtype: type,
    width: int = 1,
    buffer: np.ndarray | None = None,
) -> np.ndarray:
    """Read a property of all items, into `buffer` if that has room for just as many.

    Give integers as `np.intc`. On Windows `np.int32` is a long, which Blender copies slowly.
    """
    size = len(collection) * width
    values: np.ndarray = np.empty(size, dtype) if buffer is None or buffer.size != size else buffer
    values = values.reshape(-1).view(dtype)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def read_indices(
    collection: bpy.types.bpy_prop_collection,
    name: str,
    width: int = 1,
    buffer: np.ndarray | None = None,
) -> np.ndarray:
    """Read a property that is unsigned. As such it is copied a hundred times as fast."""
    return read_array(collection, name, np.uintc, width, buffer).view(np.intc)


def read_mesh(
    mesh: bpy.types.Mesh,
    reads_uvs: bool,
    skips_hidden: bool = False,
    splits_like_exporter: bool = False,
    earlier: MeshReading | None = None,
) -> MeshReading:
    """Read a mesh into parts.

    Where it has only been deformed since `earlier`, the parts share all but their vertices.
    """
    if len(mesh.polygons) == 0:
        return MeshReading(vertex_count=len(mesh.vertices))
    index = earlier.index if earlier and earlier.vertex_count == len(mesh.vertices) else None
    buffers = index.buffers if index else {}
    stored_positions = _attribute(mesh, "position").data
    positions = read_array(
        stored_positions, "vector", np.float32, 3, buffers.pop("positions", None)
    )
    is_smooth = mesh.normals_domain == "POINT"
    stored_normals = mesh.vertex_normals if is_smooth else mesh.corner_normals
    normals = read_array(stored_normals, "vector", np.float32, 3, buffers.pop("normals", None))
    _repair_normals(normals)
    faces, bad_triangles = _read_faces(mesh, positions, reads_uvs, skips_hidden, buffers)
    shared: np.ndarray | None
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
    else:  # it was only deformed, so nothing keeps the arrays that were compared or copied from
        buffers |= faces._asdict()
        if index.copies_vertices:
            buffers |= {"positions": positions, "normals": normals}
    return MeshReading(
        {slot: part_index.part(positions, normals) for slot, part_index in index.parts.items()},
        tuple(mesh.uv_layers.keys()),
        next((layer.name for layer in mesh.uv_layers if layer.active_render), ""),
        len(positions),
        bad_triangles,
        index,
    )


def _attribute(mesh: bpy.types.Mesh, name: str) -> bpy.types.IntAttribute | None:
    return cast(Mapping[str, bpy.types.IntAttribute], mesh.attributes).get(name)


def _read_faces(
    mesh: bpy.types.Mesh,
    positions: np.ndarray,
    reads_uvs: bool,
    skips_hidden: bool,
    buffers: dict[str, np.ndarray],
) -> tuple[_Faces, int]:
    """Read the faces, and count the triangles that are left out for a vertex that is no number.

    It takes the arrays that it reads into out of `buffers`.
    """
    stored = _attribute(mesh, ".corner_vert").data
    vertex_of_corner = read_array(
        stored, "value", np.intc, 1, buffers.pop("vertex_of_corner", None)
    )
    corners = read_indices(mesh.loop_triangles, "loops", 3, buffers.pop("corners", None))
    uvs: np.ndarray | None = None
    if reads_uvs and mesh.uv_layers:
        stored = _attribute(mesh, mesh.uv_layers[0].name).data
        uvs = read_array(stored, "vector", np.float32, 2, buffers.pop("uvs", None))
    elif reads_uvs:
        uvs = np.zeros((len(vertex_of_corner), 2), np.float32)

    def by_triangle(attribute: bpy.types.IntAttribute, dtype: type) -> np.ndarray:
        face_of_triangle = read_array(mesh.loop_triangle_polygons, "value", np.intc)
        return read_array(attribute.data, "value", dtype)[face_of_triangle]

    slots: np.ndarray = np.zeros(len(corners), np.int8)
    if (materials := _attribute(mesh, "material_index")) and materials.domain == "FACE":
        slots = by_triangle(materials, np.intc).clip(min=0)
    bad_triangles = 0
    if not all(np.isfinite(positions[rows]).all() for rows in strips(positions)):
        is_bad = ~np.isfinite(positions).all(axis=1)[vertex_of_corner[corners]].all(axis=1)
        slots[is_bad], bad_triangles = _LEFT_OUT, int(is_bad.sum())
    if skips_hidden and (hidden := _attribute(mesh, ".hide_poly")):
        slots[by_triangle(hidden, bool)] = _LEFT_OUT
    return _Faces(vertex_of_corner, corners, slots, uvs), bad_triangles


def _index_mesh(
    faces: _Faces, shared: np.ndarray | None, vertex_count: int, is_smooth: bool
) -> _MeshIndex:
    """Work out the vertices and triangles of each part.

    `shared` names the corner whose vertex each corner shares; None if no vertex is split.
    """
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
    return _MeshIndex(faces, parts, None if is_smooth else shared, {})


def _exported_corner_values(mesh: bpy.types.Mesh) -> list[np.ndarray]:
    """The values that split the exporter's vertices: all UV maps and colors, used or not."""
    colors = [cast(bpy.types.FloatColorAttribute, attribute) for attribute in mesh.color_attributes]
    uv_maps = [read_array(layer.uv, "vector", np.float32, 2) for layer in mesh.uv_layers]
    for uvs in uv_maps:
        # Flipped as the exporter does, since its rounding closes hairline seams.
        uvs[:, 1] = 1 - uvs[:, 1]
    return uv_maps + [
        read_array(layer.data, "color", np.float32, 4)
        for layer in colors
        if layer.domain == "CORNER"
    ]


def _repair_normals(normals: np.ndarray) -> None:
    """Make normals without a direction point up, as the exporter does."""
    for strip in (normals[rows] for rows in strips(normals)):
        # All others have length 1, so one sum tells whether there is any.
        if not abs(np.einsum("ij,ij->", strip, strip, dtype=float) - len(strip)) < 0.5:
            strip[~(np.einsum("ij,ij->i", strip, strip) > 1e-12)] = (0, 0, 1)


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
