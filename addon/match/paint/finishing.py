"""In the worker: the last phase of painting, which makes paint of the plan and EEVEE's pictures."""

from pathlib import Path

import numpy as np

from ...core.description import OcctScene
from ...core.fingerprints import fingerprint
from ...core.paint import LEFT_OUT, PaintedOwner, ScenePaint, SourcePart, light_numbers
from ...core.paint_file import pack_paint
from ...core.steps import Steps, within
from ...render.photographs import Photograph
from ...render.surface_pictures import SurfaceDrawer
from ...session.gpu_context import ensure_context
from ...worker.messages import read_message
from . import looks
from .atlases import Coat, Easel
from .levelling import level_pictures
from .pictures import Picture, seen_pixels
from .pieces import Layer, shared_paint
from .task import PaintOutcome, PaintPlan


def finish_paint(plan_path: Path, renders_path: Path) -> Steps[PaintOutcome]:
    ensure_context()
    plan: PaintPlan = read_message(plan_path)
    task, pieces, is_shown, is_own = plan.task, plan.pieces, plan.is_shown, plan.is_own
    scene, drawer, rows = task.scene, pieces.drawer(), len(is_shown)
    solid = [view for view in plan.views if Layer.SEE_THROUGH not in view.hidden]
    pictures, of_opacity = (
        [
            Picture.of(view, pixels, guide, drawer)
            for view, (pixels, guide) in zip(views, renders, strict=True)
        ]
        for views, renders in zip((plan.views, solid), read_message(renders_path), strict=True)
    )
    yield 0.1
    materials = scene.materials.values()
    piece, colors = seen_pixels(pictures, pieces)
    plain = looks.plain_values(
        pieces, piece, colors, np.array([looks.described_color(known) for known in materials])
    )
    shaded = looks.in_shade(pieces, piece, colors, plain)
    shine = looks.view_dependence(pictures, plan.samples, pieces)[pieces.material]
    piece, opacity = seen_pixels(of_opacity, pieces)
    guesses = np.array([[looks.described_opacity(known)] * 3 for known in materials])
    plain_opacity = looks.plain_values(pieces, piece, opacity, guesses)
    easel = Easel(pieces, plan.canvas, plan.layout, looks.alpha_modes(pieces, piece, opacity[:, 0]))
    is_mirror = (shine > looks.MIRROR) & ~pieces.is_in(Layer.BACKDROP)
    coats = (
        Coat(_photographs(pictures, drawer), np.column_stack([shaded, is_mirror])),
        Coat(_photographs(of_opacity, drawer), np.column_stack([plain_opacity, 0 * shine])),
    )
    atlases = yield from within(easel.paint(*coats), 0.3, 0.9)

    by_row = easel.parts_by_row()
    lenders = shared_paint(scene, is_own, looks.mean_by(pieces.row, plain, np.zeros((rows, 3))))
    shape_of_row: np.ndarray = np.full(rows, LEFT_OUT, np.int32)
    shape_of_row[list(by_row)] = np.arange(len(by_row))
    shape_of_row = np.where(is_shown, shape_of_row[lenders], LEFT_OUT)
    owners = scene.layout.owner_of_row
    paint = ScenePaint(
        _owners(scene, shape_of_row, plan.differing),
        _sources(scene),
        list(by_row.values()),
        atlases,
        task.material_facts,
        task.world_facts,
        light_numbers(scene),
    )
    return PaintOutcome(
        pack_paint(paint),
        plan.differing,
        set(owners[~is_shown].tolist()) - plan.differing,
        set(owners[plan.trimmed_rows].tolist()),
        set(owners[is_shown & ~is_own].tolist()),
        looks.frozen_owners(pieces, shine),
    )


def _photographs(pictures: list[Picture], drawer: SurfaceDrawer) -> list[Photograph]:
    levels = level_pictures(pictures) if pictures else []
    return [
        picture.photograph(drawer, level) for picture, level in zip(pictures, levels, strict=True)
    ]


def _owners(
    scene: OcctScene, shape_of_row: np.ndarray, differing: frozenset[int]
) -> list[PaintedOwner]:
    """In the order of the scene's layout."""
    owners, start = [], 0
    for uid in scene.in_order(scene.placements):
        rows = slice(start, start := start + len(scene.placements[uid].matrices))
        shapes = None if uid in differing else shape_of_row[rows].astype(np.int32)
        sources = scene.layout.shape_of_row[rows].astype(np.int32)
        owners.append(PaintedOwner(scene.matrices[rows], sources, shapes))
    return owners


def _sources(scene: OcctScene) -> list[list[SourcePart]]:
    places = {key: place for place, key in enumerate(scene.materials)}
    return [
        [
            SourcePart(len(part.triangles), fingerprint(part), part.box, places[key])
            for part, key in shape.parts
        ]
        for shape in scene.layout.shapes
    ]
