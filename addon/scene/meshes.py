"""Reads an evaluated mesh into indexed parts, one for each material slot."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import cast

import bpy
import numpy as np

from ..core.description import Part
from ..core.indexing import compact, share_corners, share_corners_exactly, sub_part


@dataclass(frozen=True, eq=False)
class MeshReading:
    parts: dict[int, Part] = field(default_factory=dict)  # by material slot
    has_read_uvs: bool = True
    uv_maps: tuple[str, ...] = ()
    active_uv_map: str = ""
    vertex_count: int = 0
    bad_triangles: int = 0


def read_array(
    collection: bpy.types.bpy_prop_collection, name: str, dtype: type, width: int = 1
) -> np.ndarray:
    values: np.ndarray = np.empty(len(collection) * width, dtype)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def read_mesh(
    mesh: bpy.types.Mesh,
    reads_uvs: bool,
    skips_hidden: bool = False,
    splits_like_exporter: bool = False,
) -> MeshReading:
    if len(mesh.polygons) == 0:
        return MeshReading(vertex_count=len(mesh.vertices))
    attributes, uv_layers = (
        cast(Mapping[str, bpy.types.IntAttribute], mesh.attributes),
        mesh.uv_layers,
    )
    positions = read_array(attributes["position"].data, "vector", np.float32, 3)
    vertex_of_corner = read_array(attributes[".corner_vert"].data, "value", np.int32)
    corners = read_array(mesh.loop_triangles, "loops", np.int32, 3)
    uvs: np.ndarray | None = None
    if reads_uvs:
        uvs = np.zeros((len(vertex_of_corner), 2), np.float32)
        if uv_layers:
            uvs = np.nan_to_num(read_array(uv_layers[0].uv, "vector", np.float32, 2))

    is_smooth = mesh.normals_domain == "POINT"
    normals = read_array(
        mesh.vertex_normals if is_smooth else mesh.corner_normals, "vector", np.float32, 3
    )
    if is_smooth and uvs is None and not splits_like_exporter:
        whole = Part(positions, normals, None, vertex_of_corner[corners])
    else:
        varying = [values for values in (None if is_smooth else normals, uvs) if values is not None]
        if splits_like_exporter:
            exported = _exported_corner_values(mesh) + ([] if is_smooth else [normals.round(4)])
            shared = share_corners_exactly(vertex_of_corner, exported)
        else:
            shared = share_corners(vertex_of_corner, np.hstack(varying))
        used, triangles = compact(shared[corners], len(shared))
        vertices = vertex_of_corner[used]
        normals = normals.take(vertices if is_smooth else used, axis=0)
        uvs = None if uvs is None else uvs.take(used, axis=0)
        whole = Part(positions.take(vertices, axis=0), normals, uvs, triangles)
    _repair_normals(whole.normals)

    slots: np.ndarray = np.zeros(len(corners), np.int32)
    if "material_index" in attributes and attributes["material_index"].domain == "FACE":
        slots = read_array(attributes["material_index"].data, "value", np.int32).clip(min=0)
        slots = slots[read_array(mesh.loop_triangle_polygons, "value", np.int32)]
    if not np.isfinite(whole.positions).all():
        slots[~np.isfinite(whole.positions).all(axis=1)[whole.triangles].all(axis=1)] = -1
    bad_triangles = int(np.count_nonzero(slots < 0))
    if skips_hidden and ".hide_poly" in attributes:
        is_hidden = read_array(attributes[".hide_poly"].data, "value", bool)
        slots[is_hidden[read_array(mesh.loop_triangle_polygons, "value", np.int32)]] = -1
    return MeshReading(
        _split_by_slot(whole, slots),
        reads_uvs,
        tuple(uv_layers.keys()),
        next((layer.name for layer in uv_layers if layer.active_render), ""),
        len(positions),
        bad_triangles,
    )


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


def _split_by_slot(whole: Part, slots: np.ndarray) -> dict[int, Part]:
    if (
        slots[0] >= 0
        and (slots == slots[0]).all()
        and np.bincount(whole.triangles.reshape(-1), minlength=len(whole.positions)).all()
    ):
        return {int(slots[0]): whole}
    in_use = np.flatnonzero(np.bincount(slots + 1)[1:]).tolist()
    return {slot: sub_part(whole, slots == slot) for slot in in_use}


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
    mesh.loops.foreach_set("vertex_index", triangles.astype(np.int32).reshape(-1))
    mesh.polygons.add(len(triangles))
    mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.int32))
    mesh.update(calc_edges=True)
