"""Scatters points over the canvas, which stand for its texels while the views are chosen."""

from dataclasses import dataclass

import numpy as np

from .canvas import Canvas, unit_vectors
from .pieces import Layer, Pieces

_COUNT = 30_000
_SMALL_PARTS = 0.3  # the power by which a piece's share of the points grows slower than its area
_MOST_ON_BACKDROP = 0.25


@dataclass(frozen=True, eq=False)
class CanvasSamples:
    triangle: np.ndarray
    piece: np.ndarray
    position: np.ndarray
    normal: np.ndarray
    detail: np.ndarray  # that is wanted there
    layers: np.ndarray

    def is_in(self, layers: Layer) -> np.ndarray:
        return self.layers & int(layers) != 0


def scatter_samples(canvas: Canvas, pieces: Pieces, wanted: np.ndarray) -> CanvasSamples:
    """`wanted` is each triangle's detail. The same scene gives the same points."""
    random, piece = np.random.default_rng(0), canvas.piece_of_triangle
    weights = canvas.areas * wanted.astype(float) ** 2 + 1e-12
    weights /= np.bincount(piece, weights)[piece] ** _SMALL_PARTS
    is_backdrop = pieces.is_in(Layer.BACKDROP)[piece]
    if is_backdrop.any():
        # Its far parts need little detail, but would show as a patch if no view saw them.
        weights[is_backdrop] *= wanted[is_backdrop].max() / wanted[is_backdrop]
        most = weights[~is_backdrop].sum() * _MOST_ON_BACKDROP / (1 - _MOST_ON_BACKDROP)
        weights[is_backdrop] *= min(most / weights[is_backdrop].sum(), 1)
    triangle = random.choice(len(weights), _COUNT, p=weights / weights.sum())
    position = canvas.points(triangle, random.dirichlet(np.ones(3), _COUNT))
    normal, piece = unit_vectors(canvas.normals[triangle]), piece[triangle]
    return CanvasSamples(triangle, piece, position, normal, wanted[triangle], pieces.layers[piece])
