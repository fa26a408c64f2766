"""Has the worker paint the scene, and measures the result with the real renderer."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

import bpy
import numpy as np
from bpy.types import Context

from ...core.camera import OcctCamera
from ...core.description import OcctScene
from ...core.held_files import keep_open
from ...core.message import Message, listed_names
from ...core.paint_file import unpack_paint
from ...core.steps import Progress, Steps, within
from ...eevee.labels import Labels, WorstPart, label_materials
from ...eevee.sent_textures import with_texture_pixels
from ...eevee.views import small_camera
from ...scene.facts import facts_of
from ...session.painted_shapes import PaintedShapes
from ...session.session import RenderJob, session
from ...session.stored_match import view_key
from ...worker.calls import Connection, in_worker, private_folder, writing_temporary_files
from ...worker.scene_copy import OPENING_STAGE, SceneCopy, copy_scene
from ...worker.world_cube import copy_node_world
from ..inputs import MOST_SCORED_PIXELS, MatchInputs, PictureScores, Scores, score_picture
from ..wording import unmeasured
from .finishing import finish_paint
from .pieces import check_limits
from .planning import plan_paint
from .rendering import render_views
from .task import PaintOutcome, PaintTask

RENDERING = 0.1, 0.85  # the stretch of the progress in which EEVEE works
_UNLIT = (
    "the scene has neither a light nor an HDRI, so its paint has no shading: add one, then match "
    "again"
)
_References = list[tuple[OcctCamera, np.ndarray]]  # from the camera, and from an unpainted view


@dataclass(frozen=True)
class PaintResult:
    """Paint that is ready to be stored. It holds none of Blender's data."""

    before: Scores
    after: Scores  # its sides are one view, which nothing was painted from
    worst: WorstPart | None
    packed: bytes
    notes: list[str]  # whole sentences, without their full stops
    view_key: str

    @property
    def text(self) -> str:
        scores = Message(
            "The difference from EEVEE went from {camera:.1f} to {camera_after:.1f}, and in a view "
            "that was not painted from, from {sides:.1f} to {sides_after:.1f}",
            camera=self.before.camera,
            camera_after=self.after.camera,
            sides=self.before.sides,
            sides_after=self.after.sides,
        )
        return ". ".join([scores, *([self.worst.text] if self.worst else []), *self.notes])


def find_paint(context: Context, size: int, trims_backdrop: bool) -> Steps[PaintResult]:
    """The first step reads the scene. What is edited after that keeps its own material."""
    inputs = MatchInputs(context)
    inputs.require_faces()
    scene, reader, view = inputs.scene, inputs.layer.reader, view_key(context.scene)
    names = dict(reader.names)
    check_limits(scene, names)
    blocks = {material.session_uid: material for material in bpy.data.materials}
    material_facts = [facts_of(blocks.get(key.uid), reader.images) for key in scene.materials]
    world_facts = facts_of(context.scene.world, reader.images)
    camera = small_camera(inputs.camera, MOST_SCORED_PIXELS)
    options = inputs.unseen, size, trims_backdrop, material_facts, world_facts
    task = PaintTask(with_texture_pixels(scene), camera, *options)
    with copy_scene(context) as copy, copy_node_world(inputs.request.world, context.scene) as world:
        outcome, references = yield from _paint(copy, task, inputs)
        baking = session().bake_cache.provide(inputs.request, world_copy=world)
        bake = yield from within(baking, 0.93, 0.96)
    yield Progress(0.96, "Measuring the result")
    look = replace(inputs.look, hidden_owners=outcome.differing)
    plain = RenderJob(inputs.layer.renderer, inputs.seen, camera, look, bake.environment)
    painted = _painted(scene, outcome.packed)
    scoring = _scores(plain, painted, references)
    before, after, worst, sees_faces = yield from within(scoring, 0.97, 1)
    limits = unmeasured(sees_faces, inputs.world.is_broken, [])
    is_lit = scene.lights or not inputs.world.is_one_color or inputs.world.is_broken
    if not is_lit:
        limits.append(Message(_UNLIT))
    notes = list(_notes(outcome, names, inputs.has_fog))
    notes += [Message("But {limit}", limit=limit) for limit in limits]
    return PaintResult(before, after, worst, outcome.packed, notes, view)


def _paint(
    copy: SceneCopy, task: PaintTask, inputs: MatchInputs
) -> Steps[tuple[PaintOutcome, _References]]:
    with private_folder() as folder, ExitStack() as open_files, writing_temporary_files():
        plan, renders = folder / "plan", folder / "renders"
        for path in (plan, renders):
            open_files.enter_context(keep_open(path))
        planning = in_worker(plan_paint, copy, task, plan)
        shots = yield from within(planning, 0, RENDERING[0] - 0.01, OPENING_STAGE)
        Connection.current().free_memory()
        rendering = in_worker(render_views, copy, inputs.look, inputs.world, shots, renders)
        pictures = yield from within(rendering, *RENDERING, "Starting EEVEE")
        Connection.current().free_memory()
        finishing = in_worker(finish_paint, plan, renders)
        outcome = yield from within(finishing, RENDERING[1] + 0.01, 0.93, "Painting")
    return outcome, list(zip(shots.scored, pictures, strict=True))


def _painted(scene: OcctScene, packed: bytes) -> OcctScene:
    """The description as the stored bytes will show it."""
    paint = unpack_paint(packed)
    assert paint is not None
    shapes, owners = PaintedShapes(paint), scene.in_order(scene.placements)
    shown = (
        shapes.placement(scene.placements[uid], owner)
        for uid, owner in zip(owners, paint.owners, strict=True)
    )
    placements = {placement.owner: placement for placement in shown if placement}
    return replace(scene, placements=placements, materials=shapes.materials(scene))


def _scores(
    plain: RenderJob, painted: OcctScene, references: _References
) -> Steps[tuple[Scores, Scores, WorstPart | None, bool]]:
    """The scores before and after, the camera's worst part, and whether it sees any faces."""
    all_labels: list[Labels] = []
    for camera, _ in references:
        yield 0.1
        all_labels.append(label_materials(replace(plain, camera=camera), painted))
    scores: list[PictureScores] = []
    for scene in (plain.scene, painted):
        for (camera, eevee), labels in zip(references, all_labels, strict=True):
            yield (share := (len(scores) + 1) / 5)
            occt = replace(plain, scene=scene, camera=camera).draw().srgb8()
            scores.append((yield from within(score_picture(occt, eevee, labels), share, share)))
    means, sees_faces = [score.mean for score in scores], bool(all_labels[0].counted.any())
    return Scores(*means[:2]), Scores(*means[2:]), scores[2].worst, sees_faces


def _notes(outcome: PaintOutcome, names: dict[int, str], has_fog: bool) -> Iterator[str]:
    # Fog too changes a surface from view to view, and the pictures cannot tell the two apart.
    frozen = "Reflections are frozen on {names}"
    if has_fog:
        frozen = "Fog or reflections are frozen on {names}"
    owners_by_template = {
        frozen: outcome.frozen,
        "Cut off around the subject: {names}": sorted(outcome.trimmed),
        "Copies share their paint, and so their shadows: {names}": sorted(outcome.shared),
        "Left out, since EEVEE's camera sees no surface there: {names}": sorted(outcome.left_out),
        "Not painted, since a render gives them another shape: {names}": sorted(outcome.differing),
    }
    for template, owners in owners_by_template.items():
        if owners:
            yield Message(template, names=listed_names((names[uid] for uid in owners), 5))
