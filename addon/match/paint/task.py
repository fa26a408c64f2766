"""What the three phases of painting hand each other. Each runs in a fresh worker.

EEVEE keeps its memory until its process ends, and needs as much as all the rest together.
"""

from dataclasses import dataclass

import numpy as np

from ...core.camera import OcctCamera
from ...core.description import OcctScene
from .atlas_layout import AtlasLayout
from .canvas import Canvas
from .pieces import Pieces
from .samples import CanvasSamples
from .view_choice import PaintView


@dataclass(frozen=True)
class PaintTask:
    scene: OcctScene  # with pixels in place of atlases
    camera: OcctCamera
    unseen: set[int]  # the uids of the objects that are hidden from EEVEE's camera
    size: int
    trims_backdrop: bool
    material_facts: list[np.ndarray]  # in the order of the description's materials
    world_facts: np.ndarray


@dataclass(frozen=True)
class ShotList:
    """All that EEVEE is to render. Its sets hold uids."""

    scored: list[OcctCamera]  # the artist's, and a view that is not painted from
    whole: np.ndarray  # the box that their clip planes must hold
    views: list[PaintView]
    backdrops: set[int]
    see_through: set[int]  # materials
    shadowed_lights: int


@dataclass(frozen=True)
class PaintPlan:
    """All that is known before EEVEE renders. It is large, so it waits in a file."""

    task: PaintTask
    views: list[PaintView]
    pieces: Pieces
    canvas: Canvas
    samples: CanvasSamples
    layout: AtlasLayout
    is_shown: np.ndarray  # for each row: EEVEE's camera sees it
    is_own: np.ndarray  # for each row: it gets paint of its own
    trimmed_rows: list[int]
    differing: frozenset[int]


@dataclass(frozen=True)
class PaintOutcome:
    """Its sets hold the uids of owners."""

    packed: bytes
    differing: frozenset[int]  # the worker has other shapes for them, so they keep their materials
    left_out: set[int]
    trimmed: set[int]
    shared: set[int]
    frozen: list[int]  # the shiniest first
