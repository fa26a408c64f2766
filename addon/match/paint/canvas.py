"""Joins the pieces that get paint into one mesh in the world, and says how much detail it needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.camera import OcctCamera
from ...core.description import Part
from ...core.indexing import joined_triangles
from .cutting import axis_plane, cut_along, trimmed
from .pieces import Layer, Pieces
from .sights import cosines_to, project
from .staging import Stage, diagonal, distances_from

_SUBJECT_SPAN = 0.7  # the share of an atlas's side that the subject's diagonal should span
_BACKDROP_DETAIL = 0.5
_MOST_CLOSE_UP = 2.5  # times the detail that the camera's focus would get as a subject
# A large mesh is cut into cells, each with its own detail. They grow away from the focus.
_CELL_BORDERS = 0.6 * 2.5 ** np.arange(8)  # in sizes of the focus
_CUT_FROM = 2.0  # sizes of the focus


def face_normals(positions: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Each as long as twice its triangle's area."""
    first, second, third = (positions.take(corner, axis=0) for corner in triangles.T)
    return np.cross(second - first, third - first)


def lengths_of(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(lengths_of(vectors), 1e-30)[:, None]


@dataclass(frozen=True, eq=False)
class Canvas:
    """Its members are the pieces in it. Their vertices and triangles follow each other."""

    piece: np.ndarray  # of each member
    parts: list[Part]  # of each member: in its own space, but cut and trimmed
    positions: np.ndarray  # in the world
    upright: np.ndarray  # the same, turned so that each member has its own axes
    triangles: np.ndarray
    member_of_vertex: np.ndarray
    normals: np.ndarray  # of the triangles' fronts, as `face_normals`
    cell: np.ndarray  # of each triangle; 0 in a member that is not cut

    @cached_property
    def piece_of_triangle(self) -> np.ndarray:
        return self.piece.astype(np.int32)[self.member_of_vertex[self.triangles[:, 0]]]

    @cached_property
    def areas(self) -> np.ndarray:
        return lengths_of(self.normals) / 2

    def points(self, triangles: np.ndarray | slice, weights: np.ndarray) -> np.ndarray:
        """Places on these triangles, by the weights of their corners."""
        corners = self.triangles[triangles].T
        return sum(self.positions[corners[n]] * weights[..., n, None] for n in range(3))


def make_canvas(
    pieces: Pieces, members: np.ndarray, stage: Stage, trims: dict[int, np.ndarray]
) -> Canvas:
    """Join the pieces `members`. A row in `trims` ends at its box there."""
    scene, size = pieces.scene, diagonal(stage.focus)
    offsets = size * np.concatenate([-_CELL_BORDERS[::-1], _CELL_BORDERS])
    borders, boxes = stage.focus.mean(axis=0)[:, None] + offsets, scene.world_boxes()
    kept, parts, positions, upright, is_cut = [], [], [], [], []
    for piece in members.tolist():
        row = pieces.row[piece]
        shape, matrix = scene.layout.shapes[scene.layout.shape_of_row[row]], scene.matrices[row]
        part, extent = shape.parts[pieces.number[piece]][0], float(np.abs(shape.box).max())
        if row in trims:
            if (left := trimmed(part, trims[row], extent)) is None:
                continue
            part = left
        is_cut.append(diagonal(boxes[row]) > _CUT_FROM * size)
        if is_cut[-1]:
            is_inside = (borders > boxes[row, 0, :, None]) & (borders < boxes[row, 1, :, None])
            for axis, index in np.argwhere(is_inside):
                part = cut_along(part, axis_plane(matrix, axis, borders[axis, index]), extent)
        kept.append(piece)
        parts.append(part)
        positions.append(part.positions @ matrix[:3, :3].T + matrix[:3, 3])
        upright.append(part.positions @ np.linalg.qr(matrix[:3, :3])[1].T)
    world, triangles = np.concatenate(positions, dtype=np.float32), joined_triangles(parts)
    counts = [len(part.triangles) for part in parts]
    normals = face_normals(world, triangles)
    normals *= pieces.handedness[kept].astype(np.float32).repeat(counts)[:, None]
    cell, in_cells = np.zeros(len(triangles), np.int32), np.repeat(is_cut, counts)
    middles = world[triangles[in_cells]].mean(axis=1)
    for axis in range(3):
        place = np.searchsorted(borders[axis], middles[:, axis])
        cell[in_cells] = cell[in_cells] * (len(offsets) + 1) + place
    members = np.arange(len(parts), dtype=np.int32).repeat([len(part.positions) for part in parts])
    turned = np.concatenate(upright, dtype=np.float32)
    return Canvas(np.array(kept), parts, world, turned, triangles, members, normals, cell)


def wanted_detail(
    canvas: Canvas, pieces: Pieces, stage: Stage, camera: OcctCamera, size: int
) -> np.ndarray:
    """For each triangle, the texels that a unit of length should get in atlases of this size.

    That falls with the distance from the subject, but is no less than the camera's picture shows.
    """
    middles = canvas.points(slice(None), np.full(3, 1 / 3, np.float32))
    extent = diagonal(stage.subject)
    detail = _SUBJECT_SPAN * size / (extent + 2 * distances_from(stage.subject, middles))
    detail[pieces.is_in(Layer.BACKDROP)[canvas.piece_of_triangle]] *= _BACKDROP_DETAIL
    on_screen, _, pixel_size = project(camera, middles)
    # A large triangle may reach into the picture, although its middle does not.
    reach = np.minimum(2 * np.sqrt(canvas.areas) / pixel_size / min(camera.size), 1)
    cosines = np.abs(cosines_to(camera, middles, unit_vectors(canvas.normals)))
    shown = np.sqrt(cosines) / pixel_size * (np.abs(on_screen).max(axis=1) < 1 + reach)
    most = _MOST_CLOSE_UP * _SUBJECT_SPAN * size / max(diagonal(stage.focus), extent / 100)
    return np.maximum(detail, np.minimum(shown, most)).astype(np.float32)
