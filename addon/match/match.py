"""Has the worker propose adjustments, measures them with the real bake, and stores what helps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Context

from ..audit.audit import Entry, audit_scene
from ..core.adjustments import Adjustments
from ..core.camera import OcctCamera
from ..core.description import Lamp, OcctScene
from ..core.message import Message, listed_names
from ..core.model import MAX_LAMPS, Look
from ..core.steps import Progress, Steps, within
from ..eevee.labels import WorstPart, label_materials
from ..eevee.sent_textures import with_texture_pixels
from ..eevee.views import View, small_camera
from ..render.bake import EnvironmentMaps
from ..scene.facts import facts_as_text, facts_of
from ..session.bake_cache import BakeRequest, WorldCube, read_cube
from ..session.session import RenderJob, session
from ..session.settings import read_settings
from ..session.stored_match import Adjustment, Kind, look_key, view_key
from ..worker.calls import in_worker
from ..worker.scene_copy import OPENING_STAGE, SceneCopy, copy_scene
from ..worker.world_cube import WorldCopy, copy_node_world
from .fit.search import MatchTask, Proposal, search
from .inputs import MOST_SCORED_PIXELS, MatchInputs, Scores, score_picture
from .wording import light_words, material_words, remains, unmeasured, world_words

_WORTHWHILE = 0.05  # CIEDE2000


class _Row(NamedTuple):
    kind: Kind
    uid: int
    adjustment: Adjustment
    summary: str
    score: float  # what was measured on its material; for light, on all
    facts: str = ""


@dataclass(frozen=True)
class MatchResult:
    """A match that is ready to be stored. It holds none of Blender's data."""

    before: Scores
    after: Scores
    worst: WorstPart | None
    rows: list[_Row]  # the adjustments
    remains: list[str]
    unmeasured: list[str]
    look_key: str
    view_key: str

    @property
    def text(self) -> str:
        limits = (Message("But {limit}", limit=limit) for limit in self.unmeasured)
        return ". ".join([self._scores_text(), *([self.worst.text] if self.worst else []), *limits])

    def _scores_text(self) -> str:
        (camera, sides), after = self.before, self.after
        if not self.rows:
            return Message(
                "No adjustment brings OCCT nearer to EEVEE. The difference is {camera:.1f}",
                camera=camera,
            )
        return Message(
            "The difference from EEVEE went from {camera:.1f} to {camera_after:.1f}, and "
            "from other sides from {sides:.1f} to {sides_after:.1f}",
            camera=camera,
            camera_after=after.camera,
            sides=sides,
            sides_after=after.sides,
        )


class _Measured(NamedTuple):
    adjustments: Adjustments
    environment: EnvironmentMaps
    scores: Scores
    by_material: dict[int, float]  # from the camera, or else from the other sides
    worst: WorstPart | None
    remains: list[str]


class _Found(NamedTuple):
    best: _Measured  # without adjustments if they would not help
    before: Scores
    unmeasured: list[str]


def find_match(context: Context) -> Steps[MatchResult]:
    """The first step reads the scene. What is edited after that ends up marked as out of date."""
    matcher = Matcher(context)
    matcher.require_faces()
    settings, images = read_settings(context.scene), matcher.layer.reader.images
    uids = {key.uid for key in matcher.scene.materials}
    used = [material for material in bpy.data.materials if material.session_uid in uids]
    facts = {material.session_uid: facts_as_text(facts_of(material, images)) for material in used}
    keys = look_key(matcher.look, settings.bake.is_srgb8), view_key(context.scene)
    with (
        copy_scene(context) as copy,
        copy_node_world(matcher.request.world, context.scene) as world,
    ):
        best, before, limits = yield from matcher.find(copy, world, is_scored=True)
    rows = list(_rows(matcher.scene, best, matcher.look, facts, matcher.world.facts))
    return MatchResult(before, best.scores, best.worst, rows, best.remains, limits, *keys)


class Matcher(MatchInputs):
    """Fits lights and materials to the scene as it was when this was made."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._entries, self._sent = audit_scene(context), with_texture_pixels(self.seen)

    def matched(
        self, job: RenderJob, copy: SceneCopy, world_copy: WorldCopy | None
    ) -> Steps[RenderJob]:
        """`job` as it would be after Match EEVEE. Nothing is stored."""
        best = (yield from self.find(copy, world_copy, is_scored=False)).best
        return replace(job, scene=best.adjustments.apply(self.scene), environment=best.environment)

    def find(self, copy: SceneCopy, world_copy: WorldCopy | None, is_scored: bool) -> Steps[_Found]:
        """Search for a match. Unless it `is_scored`, a small picture gives the camera's score."""
        scene, look, request = self.seen, self.look, self.request
        light = yield from within(read_cube(request, world_copy), 0, 0.05)
        cube = None if light is None or look.model.is_phong else light.cube
        glass = _materials_with(scene, _with_code(self._entries, "TRANSMISSION"))
        bake = request.settings if light is None else light.settings
        camera = small_camera(self.camera, MOST_SCORED_PIXELS) if is_scored else None
        task = MatchTask(copy, self._sent, self.camera, look, self.world, cube, bake, glass, camera)
        proposal = yield from within(in_worker(search, task), 0.05, 0.85, OPENING_STAGE)

        sees_faces = bool(proposal.views[0].counted.any())
        limits = unmeasured(sees_faces, self.world.is_broken, self.unseen_names)
        measure = partial(self._measure, proposal, light, camera)
        plain = yield from within(measure(Adjustments()), 0.85, 0.92, "Measuring the result")
        adjusted = yield from within(measure(proposal.adjustments), 0.92, 1)
        best = adjusted if _is_better(adjusted.scores, plain.scores) else plain
        if len(best.adjustments.apply(scene).lamps) > MAX_LAMPS:
            limits.append(
                Message("only the first {count} lights and spots shine: hide some", count=MAX_LAMPS)
            )
        return _Found(best, plain.scores, limits)

    def _measure(
        self,
        proposal: Proposal,
        light: WorldCube | None,
        camera: OcctCamera | None,
        adjustments: Adjustments,
    ) -> Steps[_Measured]:
        """Bake the world as these adjustments need it, and score them from all views."""
        world, settings = self.request
        settings = adjustments.world.apply(settings) if adjustments.world else settings
        baking = session().bake_cache.provide(BakeRequest(world, settings), light=light)
        environment = (yield from within(baking, 0, 0.8)).environment
        yield Progress(0.8, "Measuring the result")
        look = replace(self.look, hidden_owners=proposal.differing)
        job = RenderJob(
            self.layer.renderer, adjustments.apply(self.seen), self.camera, look, environment
        )
        small_jobs = (replace(job, camera=view.camera) for view in proposal.views)
        pictures = [small.draw(antialiasing=False, edges=False).srgb8() for small in small_jobs]
        scores, worst = _scores(proposal, pictures), None
        by_material = _material_scores(self.seen, proposal.views, pictures)
        if camera:
            yield 0.85
            job = replace(job, camera=camera)
            # Before and after are scored on the same pixels: those of the parts behind any fog.
            labels = label_materials(replace(job, scene=proposal.adjustments.hide_in(self.seen)))
            yield 0.9
            scoring = score_picture(job.draw().srgb8(), proposal.reference, labels)
            mean, from_camera, worst = yield from within(scoring, 0.9, 1)
            scores, by_material = scores._replace(camera=mean), by_material | from_camera
        places = _places(self.seen, self._entries)
        left = remains(proposal.views[0], pictures[0], proposal.unshadowed, places)
        return _Measured(adjustments, environment, scores, by_material, worst, left)


def _is_better(after: Scores, before: Scores) -> bool:
    is_worse = after.camera > before.camera or after.sides > before.sides + _WORTHWHILE
    return not is_worse and sum(before) - sum(after) >= _WORTHWHILE


def _scores(proposal: Proposal, pictures: list[np.ndarray]) -> Scores:
    first, *others = ((v, v.score(p)) for v, p in zip(proposal.views, pictures, strict=True))
    seen = [score for view, score in others if view.counted.any()]
    return Scores(first[1], float(np.mean(seen)) if seen else 0.0)


def _material_scores(
    scene: OcctScene, views: list[View], pictures: list[np.ndarray]
) -> dict[int, float]:
    """The mean difference on each material that the views show, by its uid."""
    uid_of_label = np.array([-1, *(key.uid for key in scene.materials)])
    uids = np.concatenate([uid_of_label[view.labels.ravel()] for view in views])
    pairs = zip(views, pictures, strict=True)
    differences = np.concatenate([view.difference(picture).ravel() for view, picture in pairs])
    return {uid: float(differences[uids == uid].mean()) for uid in set(uids.tolist()) - {-1}}


def _materials_with(scene: OcctScene, entries: Iterable[Entry]) -> set[int]:
    """The uids of the materials that have one of these findings."""
    names = {entry.finding.material for entry in entries}
    return {
        key.uid for key, material in scene.materials.items() if key.uid and material.name in names
    }


def _with_code(entries: list[Entry], code: str) -> list[Entry]:
    return [entry for entry in entries if entry.finding.code == code]


def _places(scene: OcctScene, entries: list[Entry]) -> dict[str, np.ndarray]:
    """Words for the materials that factors cannot match, with their labels."""
    missing, glass = _with_code(entries, "MISSING_IMAGE"), _with_code(entries, "TRANSMISSION")
    fixable = [entry for entry in entries if entry.is_fixable]
    kinds = {
        "on {names}, where an image is missing: relink it, then match again": missing,
        "on {names}, whose nodes OCCT cannot read: use Fix for OCCT, then match again": fixable,
        "on glass ({names}), since OCCT does not refract": glass,
    }
    places: dict[str, np.ndarray] = {}
    for template, found in kinds.items():
        uids, labelled = _materials_with(scene, found), enumerate(scene.materials.items(), 1)
        names = {label: material.name for label, (key, material) in labelled if key.uid in uids}
        places[Message(template, names=listed_names(names.values()))] = np.array(list(names))
    return places


def _rows(
    scene: OcctScene, measured: _Measured, look: Look, facts: dict[int, str], world_facts: str
) -> Iterator[_Row]:
    adjustments, overall = measured.adjustments, measured.scores.camera
    if world := adjustments.world:
        yield _Row("WORLD", 0, world, world_words(world), overall, world_facts)
    lights = {light.source: light for light in scene.lights}
    for uid, new_light in adjustments.lights.items():
        light = lights[uid]
        had_shadow = look.shadows and isinstance(light, Lamp) and light.casts_shadow
        yield _Row("LIGHT", uid, new_light, light_words(light, new_light, had_shadow), overall)
    materials = {key.uid: material for key, material in scene.materials.items()}
    for uid in sorted(adjustments.materials, key=lambda uid: materials[uid].name):
        new, score = adjustments.materials[uid], measured.by_material.get(uid, 0.0)
        kind: Kind = "MATERIAL" if uid else "NO_MATERIAL"
        yield _Row(kind, uid, new, material_words(materials[uid], new), score, facts.get(uid, ""))
