"""Paints the atlases of a layout, and cuts the canvas back into parts that have UVs in them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.description import AlphaMode, Part
from ...core.indexing import uvs_or_zeros
from ...core.paint import PaintAtlas, PaintedPart
from ...core.png_files import encode_png
from ...core.steps import Steps, within
from ...render.atlas_painter import AlphaSource, AtlasPainter
from ...render.photographs import Photograph
from ...render.textures import MipAtlas
from .atlas_layout import AtlasLayout
from .canvas import Canvas, unit_vectors
from .charts import vertex_sums
from .pieces import Pieces


@dataclass(frozen=True, eq=False)
class Coat:
    """What goes into one kind of atlas: color, or opacity."""

    photographs: list[Photograph]
    looks: np.ndarray  # as `AtlasPainter.paint` takes them


@dataclass(frozen=True, eq=False)
class Easel:
    pieces: Pieces
    canvas: Canvas
    layout: AtlasLayout
    modes: list[AlphaMode]  # of each material

    def paint(self, colors: Coat, opacity: Coat) -> Steps[list[PaintAtlas]]:
        atlases, count = [], self.layout.atlas_count
        material = self.pieces.material[self.canvas.piece_of_triangle]
        is_see_through = (np.array(self.modes) != "OPAQUE")[material]
        for number in range(count):
            is_in_atlas = self.layout.atlas_of_triangle == number
            painting = self._painter(is_in_atlas).paint(colors.photographs, colors.looks)
            pixels = yield from within(painting, number / count, (number + 1) / count)
            # The smallest mip levels take in the empty texels too.
            sparse = pixels[::4, ::4]
            pixels[pixels[..., 3] == 0] = sparse[sparse[..., 3] > 0].mean(axis=0)
            file, opacity_file = encode_png(pixels[..., :3]), b""
            if (is_taken := is_in_atlas & is_see_through).any():
                alphas = list(self._alpha_sources(is_taken, material))
                painting = self._painter(is_taken).paint(opacity.photographs, opacity.looks, alphas)
                pixels = yield from within(painting, (number + 1) / count, (number + 1) / count)
                opacity_file = encode_png(pixels[..., :1])
            atlases.append(PaintAtlas(file, opacity_file))
        return atlases

    def _painter(self, is_taken: np.ndarray) -> AtlasPainter:
        canvas, layout = self.canvas, self.layout
        flat, used = layout.flattened(is_taken)
        origin, chart = layout.charts.origin[used], layout.charts.of_vertex[used]
        piece = canvas.piece[canvas.member_of_vertex[origin]]
        normals = unit_vectors(vertex_sums(flat.triangles, canvas.normals[is_taken], len(used)))
        places = np.column_stack([canvas.positions[origin], piece + 1])
        facings = np.column_stack([normals, (layout.side / layout.detail)[chart]])
        return AtlasPainter(flat, places, facings, layout.size)

    @cached_property
    def _source_uvs(self) -> np.ndarray:
        return np.concatenate([uvs_or_zeros(part) for part in self.canvas.parts])

    def _alpha_sources(self, is_taken: np.ndarray, material: np.ndarray) -> Iterator[AlphaSource]:
        described = list(self.pieces.scene.materials.values())
        for number in np.unique(material[is_taken]).tolist():
            known = described[number]
            if known.alpha_mode != "OPAQUE" and "base_map" in known.maps:
                flat, used = self.layout.flattened(is_taken & (material == number))
                texture = MipAtlas(np.asarray(known.maps["base_map"].atlas), is_srgb=True).texture
                uvs = self._source_uvs[self.layout.charts.origin[used]]
                yield AlphaSource(replace(flat, uvs=uvs), texture, known.alpha)

    def parts_by_row(self) -> dict[int, list[PaintedPart]]:
        canvas, layout, pieces = self.canvas, self.layout, self.pieces
        positions = np.concatenate([part.positions for part in canvas.parts])
        normals = np.concatenate([part.normals for part in canvas.parts])
        groups = canvas.piece_of_triangle * layout.atlas_count + layout.atlas_of_triangle
        order, found = np.argsort(groups, kind="stable"), dict[int, list[PaintedPart]]()
        for taken in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            piece, atlas = divmod(int(groups[taken[0]]), layout.atlas_count)
            used, corners = np.unique(layout.charts.triangles[taken], return_inverse=True)
            origin, triangles = layout.charts.origin[used], corners.reshape(-1, 3).astype(np.int32)
            part = Part(positions[origin], normals[origin], layout.places[used, :2], triangles)
            mode = self.modes[pieces.material[piece]]
            painted = PaintedPart(int(pieces.number[piece]), atlas, mode, part)
            found.setdefault(int(pieces.row[piece]), []).append(painted)
        return found
