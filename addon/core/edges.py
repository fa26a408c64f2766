"""Chooses the lines that a viewer with edges draws on our export, and hides the others.

OCCT outlines each edge that only one triangle has, which is `Part.boundary`. That takes in UV
seams, material borders and all edges of a flat-shaded face.
"""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from .description import OcctScene, Part, Shape
from .indexing import segment_keys
from .model import VisibleEdges
from .state import State

_CREASE = math.cos(math.radians(30))  # the angle from which Blender's Auto Smooth makes one too
_ANY_TURN = math.cos(math.radians(0.2))  # less is lost in rounding


class _SharpEdges(State):
    """What `_sharp_edges` has found for each choice, for as long as each shape is in use."""

    def __init__(self) -> None:
        self.of_shapes = WeakKeyDictionary[Shape, dict[VisibleEdges, dict[Part, np.ndarray]]]()


def is_visible(shape: Shape, part: Part, choice: VisibleEdges) -> np.ndarray:
    """For each edge of the part's boundary, whether it gets a line."""
    if choice == VisibleEdges.NONE or (choice == VisibleEdges.ALL and not _is_painted(shape)):
        return np.full(len(part.boundary), choice == VisibleEdges.ALL)
    known = _SharpEdges.current().of_shapes.setdefault(shape, {})
    if choice not in known:
        known[choice] = _sharp_edges(shape, choice)
    return known[choice][part]


def _is_painted(shape: Shape) -> bool:
    return bool(shape.parts[0][1].atlas)


def _sharp_edges(shape: Shape, choice: VisibleEdges) -> dict[Part, np.ndarray]:
    """Mark the open borders, and the edges across which the shading normal turns sharply.

    For ALL, which only paint asks for, any turn counts, and so does a change of material. That
    leaves out the paint's own seams.
    The other side of an edge is the one that has the same two ends, in any of the parts.
    """
    parts = [part for part, _ in shape.parts]
    ends = np.concatenate([part.positions[part.boundary] for part in parts])
    normals = np.concatenate([part.normals[part.boundary] for part in parts])
    keys, is_reversed = segment_keys(ends + np.float32(0))  # which turns -0 into 0
    normals = np.where(is_reversed[:, None, None], normals[:, ::-1], normals)
    _, first, edge, sides = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    cosines = np.einsum("nec,nec->ne", normals, normals[first[edge]]).min(axis=1, initial=1)
    turns = cosines < _CREASE
    if choice == VisibleEdges.ALL:
        counts = [len(part.boundary) for part in parts]
        materials = np.repeat([key.uid for _, key in shape.parts], counts)
        turns = (cosines < _ANY_TURN) | (materials != materials[first[edge]])
    is_sharp = (sides == 1) | (np.bincount(edge, turns, len(sides)) > 0)
    starts = np.cumsum([len(part.boundary) for part in parts[:-1]], dtype=int)
    return dict(zip(parts, np.split(is_sharp[edge], starts), strict=True))


def with_stitches(scene: OcctScene, choice: VisibleEdges) -> OcctScene:
    """The scene with triangles added, so that OCCT outlines only the chosen edges."""
    if choice == VisibleEdges.ALL and not any(map(_is_painted, scene.layout.shapes)):
        return scene
    stitched = {shape: _stitched(shape, choice) for shape in scene.layout.shapes}
    placements = {
        owner: replace(placement, shapes=tuple(stitched[shape] for shape in placement.shapes))
        for owner, placement in scene.placements.items()
    }
    return replace(scene, placements=placements)


def _stitched(shape: Shape, choice: VisibleEdges) -> Shape:
    parts = ((part, key, ~is_visible(shape, part, choice)) for part, key in shape.parts)
    return Shape(tuple((_stitch(part, part.boundary[hidden]), key) for part, key, hidden in parts))


def _stitch(part: Part, edges: np.ndarray) -> Part:
    """Give each edge two more triangles, back to back. They have no area, so nobody sees them.

    Their third corner is a copy of the edge's first vertex.
    """
    copied, tips = np.unique(edges[:, 0], return_inverse=True)
    front = np.column_stack([edges, len(part.positions) + tips]).astype(part.triangles.dtype)

    def extended(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, values[copied]])

    uvs = None if part.uvs is None else extended(part.uvs)
    triangles = np.concatenate([part.triangles, front, front[:, [1, 0, 2]]])
    return Part(extended(part.positions), extended(part.normals), uvs, triangles)
