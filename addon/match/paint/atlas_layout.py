"""Gives each chart its size and its place in one of the atlases."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.description import Part
from ...core.errors import PreviewError
from ...core.indexing import compact
from ...render.atlas_painter import lowest_depths
from .canvas import Canvas
from .charts import Charts, Unwrapper
from .packing import pack_rectangles
from .samples import CanvasSamples

MOST_ATLASES = 8
_MOST_FOR_DETAIL = 4  # more atlases are taken only if the charts would not fit at all
_OVERFILL = 1.6  # charts shrink to this share of their area before they get another atlas
_MOST_GROWTH = 1.4  # more texels than that would show no more of EEVEE's pixels
_UNSEEN_DETAIL = 0.2
_SAMPLES_TO_TELL = 4  # that a chart is unseen
_MARGINS = 2, 16  # in texels. Large charts get more, since mip levels would mix them with others
_SEARCH_STEPS = 9
_OVERLAP = 3.5  # texels along a chart's axis. A steep triangle rises less within one texel
# Where on a triangle that is looked for: its middle, near its corners, and near its edges.
_PROBES = np.vstack([np.full(3, 1 / 3), 0.1 + 0.7 * np.eye(3), 0.45 - 0.35 * np.eye(3)]).astype(
    "f4"
)


@dataclass(frozen=True, eq=False)
class AtlasLayout:
    charts: Charts
    size: int
    atlas: np.ndarray  # of each chart
    corner: np.ndarray  # in texels
    detail: np.ndarray  # texels for a unit of length
    side: np.ndarray  # 1 if the chart is seen from its front, and -1 if from its back

    @property
    def atlas_count(self) -> int:
        return int(self.atlas.max()) + 1

    @cached_property
    def places(self) -> np.ndarray:
        """For each vertex its UV, and its height in the chart from 0 to 0.9."""
        flat, chart = self.charts.flat, self.charts.of_vertex
        uvs = (flat[:, :2] * self.detail[chart, None] + self.corner[chart]) / self.size
        heights = 0.9 * flat[:, 2] / np.maximum(self.charts.extents[chart, 2], 1e-30)
        return np.column_stack([uvs, heights]).astype(np.float32)

    def flattened(self, is_taken: np.ndarray) -> tuple[Part, np.ndarray]:
        """These triangles as a mesh whose positions are `places`, and the vertices that it has."""
        used, triangles = compact(self.charts.triangles[is_taken], len(self.places))
        return Part(self.places[used], self.places[:0], None, triangles), used

    @cached_property
    def atlas_of_triangle(self) -> np.ndarray:
        return self.atlas[self.charts.of_triangle]


def lay_out(
    canvas: Canvas, wanted: np.ndarray, samples: CanvasSamples, votes: np.ndarray, size: int
) -> AtlasLayout:
    """`wanted` is each triangle's detail, and `votes` say from which side each sample is seen."""
    unwrapper, layers = Unwrapper(canvas), np.zeros(len(canvas.triangles), int)
    layout = _packed(unwrapper.charts(layers), canvas, wanted, samples, votes, size)
    if (layers := _overlapping_layers(layout)).any():
        layout = _packed(unwrapper.charts(layers), canvas, wanted, samples, votes, size)
    return layout


def _packed(
    charts: Charts,
    canvas: Canvas,
    wanted: np.ndarray,
    samples: CanvasSamples,
    votes: np.ndarray,
    size: int,
) -> AtlasLayout:
    count, of_triangle, extents = len(charts.extents), charts.of_triangle, charts.extents[:, :2]
    areas = canvas.areas.astype(float) + 1e-30
    detail = np.sqrt(np.bincount(of_triangle, areas * wanted**2) / np.bincount(of_triangle, areas))
    of_sample = of_triangle[samples.triangle]
    is_unseen = np.bincount(of_sample, votes != 0, count) == 0
    detail[is_unseen & (np.bincount(of_sample, minlength=count) >= _SAMPLES_TO_TELL)] *= (
        _UNSEEN_DETAIL
    )
    # A chart without a vote of its own goes with its piece.
    piece = np.empty(count, int)
    piece[of_triangle] = canvas.piece_of_triangle
    of_pieces = np.bincount(piece[of_sample], votes, piece.max() + 1)[piece]
    side = np.where(np.where(is_unseen, of_pieces, np.bincount(of_sample, votes, count)) < 0, -1, 1)
    widest = min(_MARGINS[1], max(size // 64, _MARGINS[0]))
    most_detail = (size - 2 * widest - 2) / np.maximum(extents[:, 0], 1e-30)

    def rectangles(scale: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each chart's detail, its margin, and its sides with those margins."""
        scaled = np.minimum(detail * scale, most_detail)
        sides = np.ceil(extents * scaled[:, None]).astype(int) + 1
        margins = (np.sqrt(sides.prod(axis=1)) / 14).clip(_MARGINS[0], widest).astype(int)
        return scaled, margins, sides + 2 * margins[:, None]

    def atlases_for(scale: float) -> float:
        return float(rectangles(scale)[2].prod(axis=1).sum() / size**2)

    atlases = min(math.ceil(atlases_for(1) / _OVERFILL), _MOST_FOR_DETAIL)
    atlases = min(max(atlases, math.ceil(2 * atlases_for(1e-3))), MOST_ATLASES)
    fitting, too_large = 1e-3, _MOST_GROWTH
    places = pack_rectangles(rectangles(fitting)[2], size, atlases)
    if places is None:
        raise PreviewError(
            "The surfaces fall into {count:,} patches, too many for atlases of {size} pixels. "
            "Choose a larger size, or hide the objects with the most loose parts.",
            count=count,
            size=size,
        )
    for _ in range(_SEARCH_STEPS):
        scale = (fitting + too_large) / 2
        if (tried := pack_rectangles(rectangles(scale)[2], size, atlases)) is None:
            too_large = scale
        else:
            fitting, places = scale, tried
    detail, margins, _ = rectangles(fitting)
    atlas = np.unique(places[:, 0], return_inverse=True)[1]
    return AtlasLayout(charts, size, atlas, places[:, 1:] + margins[:, None] + 0.5, detail, side)


def _overlapping_layers(layout: AtlasLayout) -> np.ndarray:
    """0 for most triangles. Those that lie over others of their chart, as on a screw, get a layer.

    Each layer is thinner than the gap between two turns, so that it holds no overlap itself.
    """
    charts, size = layout.charts, layout.size
    chart, gaps = charts.of_triangle, np.zeros(len(charts.triangles), np.float32)
    for atlas in range(layout.atlas_count):
        is_in_atlas = layout.atlas_of_triangle == atlas
        flat, _ = layout.flattened(is_in_atlas)
        depths, corners = lowest_depths(flat, size), flat.positions[flat.triangles.T]
        for weights in _PROBES:
            u, v, height = np.einsum("c,cij->ji", weights, corners)
            above = height - depths[(v * size).astype(int), (u * size).astype(int)]
            gaps[is_in_atlas] = np.maximum(gaps[is_in_atlas], above)
    gaps *= charts.extents[chart, 2] / 0.9
    over = np.flatnonzero(gaps * layout.detail[chart] > _OVERLAP)
    least, layers = np.full(len(charts.extents), np.inf), np.zeros(len(chart), int)
    np.minimum.at(least, chart[over], gaps[over])
    heights = charts.flat[charts.triangles[over], 2].mean(axis=1)
    layers[over] = 1 + heights / (least[chart[over]] / 2)
    return layers
