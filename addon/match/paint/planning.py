"""In the worker: the first phase of painting, which chooses the views and lays the atlases out."""

from pathlib import Path

import numpy as np

from ...core.camera import OcctCamera
from ...core.errors import PreviewError
from ...core.steps import Progress, Steps, within
from ...eevee.views import small_camera, turned_camera
from ...fix.shader_inputs import has_no_surface
from ...session.gpu_context import ensure_context
from ...worker.calls import writing_temporary_files
from ...worker.messages import write_message
from ...worker.scene_copy import OpenScene, SceneCopy, open_scene
from .atlas_layout import lay_out
from .candidates import Candidates, with_pixels
from .canvas import make_canvas, wanted_detail
from .pieces import Layer, Pieces, painted_rows
from .samples import scatter_samples
from .see_through import is_see_through
from .sights import Sight
from .staging import diagonal, find_stage, trim_boxes
from .task import PaintPlan, PaintTask, ShotList
from .view_choice import ViewChooser

_CAMERA_SIDE, _VIEW_SIDE = 0.6, 0.5  # the root of a view's pixels, as a share of the atlas's side
_LARGEST_VIEW_SIDE = 1536  # all views are held on the GPU together
_LEAST_VIEW_SIDE = 64
_SURVEY_PIXELS = 400 * 400
_UNPAINTED_TURN = 35, 8  # degrees around and up from the camera, of the view that is only scored
_UNPAINTED_PIXELS = 640 * 360


def plan_paint(copy: SceneCopy, task: PaintTask, path: Path) -> Steps[ShotList]:
    """Write the `PaintPlan` into the file, and say what EEVEE is to render."""
    opened, scene, size = open_scene(copy), task.scene, task.size
    yield Progress(0.1, "Choosing the views")
    ensure_context()
    pieces = _layered_pieces(task, opened)
    camera = _sized(task.camera, _CAMERA_SIDE * size).widened(scene.box())
    sight = Sight.of(pieces.drawer(), small_camera(camera, _SURVEY_PIXELS), Layer.NONE)
    stage = find_stage(pieces, sight)
    if not diagonal(stage.focus) > 0:
        raise PreviewError("The faces in the camera's view have no size. Aim it at the model.")
    pieces.layers[stage.is_backdrop[pieces.row]] |= Layer.BACKDROP
    drawer, rows = pieces.drawer(), len(scene.matrices)
    is_shown = np.bincount(pieces.row, ~pieces.is_in(Layer.UNSEEN), rows) > 0
    pixels = np.bincount(pieces.row[sight.piece[sight.piece >= 0]], minlength=rows)
    is_own = painted_rows(scene, is_shown, pixels)
    members = np.flatnonzero(is_own[pieces.row] & ~pieces.is_in(Layer.UNSEEN))
    trims = trim_boxes(scene, stage) if task.trims_backdrop else {}
    canvas = make_canvas(pieces, members, stage, trims)
    wanted = wanted_detail(canvas, pieces, stage, camera, size)
    samples = scatter_samples(canvas, pieces, wanted)
    view_side = np.clip(_VIEW_SIDE * size, _LEAST_VIEW_SIDE, _LARGEST_VIEW_SIDE)
    chooser = ViewChooser(drawer, samples, Candidates(stage, camera, view_side**2))
    views = yield from within(chooser.choose(), 0.2, 0.8)
    yield Progress(0.8, "Unwrapping")
    layout = lay_out(canvas, wanted, samples, chooser.votes(views), size)
    known = pieces, canvas, samples, layout, is_shown, is_own, list(trims), opened.differing
    with writing_temporary_files():
        write_message(path, PaintPlan(task, views, *known))
    unpainted = turned_camera(task.camera, stage.focus.mean(axis=0), *_UNPAINTED_TURN)
    uids = np.array([key.uid for key in scene.materials])[pieces.material]
    return ShotList(
        [task.camera, small_camera(unpainted, _UNPAINTED_PIXELS)],
        scene.box(),
        views,
        set(pieces.owner[pieces.is_in(Layer.BACKDROP)].tolist()),
        set(uids[pieces.is_in(Layer.SEE_THROUGH)].tolist()),
        sum(light.is_shadowed for light in scene.lights),
    )


def _sized(camera: OcctCamera, side: float) -> OcctCamera:
    return with_pixels(camera, np.clip(side, _LEAST_VIEW_SIDE, 1.2 * _LARGEST_VIEW_SIDE) ** 2)


def _layered_pieces(task: PaintTask, opened: OpenScene) -> Pieces:
    """The pieces, marked where EEVEE's camera does not see them or may see through them."""
    scene, pieces = task.scene, Pieces.of(task.scene)
    of_materials = np.zeros(len(scene.materials), int)
    for number, key in enumerate(scene.materials):
        if material := opened.blocks.get(key.uid):
            if has_no_surface(material):
                of_materials[number] = Layer.UNSEEN
            elif is_see_through(material):
                of_materials[number] = Layer.SEE_THROUGH
    pieces.layers[:] = of_materials[pieces.material]
    ordered = (scene.placements[owner] for owner in scene.in_order(scene.placements))
    sources = np.concatenate([placement.source_of_row for placement in ordered])[pieces.row]
    is_absent = np.isin(pieces.owner, [*task.unseen, *opened.differing])
    pieces.layers[is_absent | np.isin(sources, list(task.unseen))] = Layer.UNSEEN
    if pieces.is_in(Layer.UNSEEN).all():
        raise PreviewError(
            "EEVEE's camera sees no surface to paint. Add a mesh, or switch on its Ray Visibility."
        )
    return pieces
