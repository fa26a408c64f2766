"""Has the worker propose adjustments, measures them with the real bake, and stores what helps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Scene

from ..audit.audit import Entry, audit_scene
from ..compare.stand_in_material import with_texture_pixels
from ..compat.depsgraph import evaluated_depsgraph
from ..core.adjustments import Adjustments
from ..core.camera import framing_camera
from ..core.description import Lamp, OcctScene
from ..core.errors import PreviewError
from ..core.model import OCCT, Channel, Look
from ..core.steps import Progress, Steps, within
from ..render.bake import EnvironmentMaps
from ..scene.cameras import render_size, scene_camera
from ..scene.digests import material_digest
from ..scene.eevee_only import eevee_only_settings
from ..scene.visibility import shown_objects
from ..session.bake_cache import BakeRequest, read_cube
from ..session.session import RenderJob, session
from ..session.settings import read_settings, scene_properties
from ..session.stored_match import FORMAT, Adjustment, Kind, as_json, look_key, view_key
from ..worker.calls import in_worker
from ..worker.scene_copy import OPENING_STAGE, SceneCopy, copy_scene
from ..worker.world_cube import WorldCopy, copy_node_world
from .search import MatchTask, Proposal, search
from .wording import light_words, material_words, remains, some_names, unmeasured, world_words

_WORTHWHILE = 0.05  # CIEDE2000


class Scores(NamedTuple):
    camera: float
    sides: float  # the mean of the other views


class _Row(NamedTuple):
    kind: Kind
    uid: int
    adjustment: Adjustment
    summary: str
    digest: str = ""


@dataclass(frozen=True)
class MatchResult:
    """A match that is ready to be stored. It holds none of Blender's data."""

    before: Scores
    after: Scores
    rows: list[_Row]  # the adjustments
    remains: list[str]
    unmeasured: list[str]
    look_key: str
    view_key: str

    @property
    def text(self) -> str:
        return ". But ".join([self._scores_text(), *self.unmeasured])

    def _scores_text(self) -> str:
        (camera, sides), after = self.before, self.after
        if not self.rows:
            return f"No adjustment brings OCCT nearer to EEVEE. The difference is {camera:.1f}"
        return (
            f"The difference from EEVEE went from {camera:.1f} to {after.camera:.1f}, "
            f"and from other sides from {sides:.1f} to {after.sides:.1f}"
        )


class _Found(NamedTuple):
    adjustments: Adjustments  # none if they would not help
    environment: EnvironmentMaps
    before: Scores
    after: Scores
    remains: list[str]
    unmeasured: list[str]


def find_match(context: Context) -> Steps[MatchResult]:
    """The first step reads the scene. What is edited after that ends up marked as out of date."""
    matcher = Matcher(context)
    if len(matcher.scene.matrices) == 0:
        raise PreviewError("The scene has no visible faces to match. Add or unhide a mesh.")
    settings, images = read_settings(context.scene), matcher.layer.reader.images
    uids = {key.uid for key in matcher.scene.materials}
    used = [each for each in bpy.data.materials if each.session_uid in uids]
    digests = {each.session_uid: material_digest(each, images) for each in used}
    keys = look_key(matcher.look, settings.bake.is_srgb8), view_key(context.scene)
    with (
        copy_scene(context) as copy,
        copy_node_world(matcher.request.world, context.scene) as world,
    ):
        found = yield from matcher.find(copy, world)
    rows = list(
        _rows(matcher.scene, found.adjustments, matcher.look, digests, matcher.world.digest)
    )
    return MatchResult(found.before, found.after, rows, found.remains, found.unmeasured, *keys)


class Matcher:
    """Reads the artist's scene when it is made, so that later edits do not reach the search."""

    def __init__(self, context: Context) -> None:
        settings = replace(read_settings(context.scene), match=(), match_problem="")
        self.layer = session().layer(context, settings)
        self.scene = self.layer.reader.scene
        self.look = replace(settings.look, channel=Channel.COMBINED)
        self.request = settings.bake_request(context, self.layer.reader.world)
        self.world = settings.bake_request(context, self.layer.reader.world, OCCT).world
        self._camera = (
            scene_camera(context)
            if context.scene.camera
            else framing_camera(self.scene.box(), render_size(context.scene))
        )
        # What EEVEE's camera does not see would cover, on OCCT's side, all that is to be matched.
        owners = set(shown_objects(context.view_layer).values())
        unseen = [x for x in eevee_only_settings(evaluated_depsgraph(context), owners) if x.hidden]
        self._unseen_names = list(dict.fromkeys(setting.finding.object for setting in unseen))
        self._seen = self.scene.without({setting.hidden for setting in unseen})
        self._entries, self._sent = audit_scene(context), with_texture_pixels(self._seen)

    def matched(
        self, job: RenderJob, copy: SceneCopy, world_copy: WorldCopy | None
    ) -> Steps[RenderJob]:
        """`job` as it would be after Match EEVEE. Nothing is stored."""
        found = yield from self.find(copy, world_copy)
        scene = found.adjustments.apply(self.scene)
        return replace(job, scene=scene, environment=found.environment)

    def find(self, copy: SceneCopy, world_copy: WorldCopy | None) -> Steps[_Found]:
        scene, look, request = self._seen, self.look, self.request
        light = yield from within(read_cube(request, world_copy), 0, 0.05)
        cube = None if light is None or look.model.is_phong else light.cube
        glass = _materials_with(scene, self._entries, "TRANSMISSION")
        bake = request.settings if light is None else light.settings
        task = MatchTask(copy, self._sent, self._camera, look, self.world, cube, bake, glass)
        proposal = yield from within(in_worker(search, task), 0.05, 0.85, OPENING_STAGE)

        look = replace(look, hidden_owners=proposal.differing, antialiasing=False, edges=False)
        places, outcomes = _places(scene, self._entries), list[_Found]()
        limits = unmeasured(proposal.views[0], self.world.is_broken, self._unseen_names)
        for index, each in enumerate((Adjustments(), proposal.adjustments)):
            own = each.world.apply(request.settings) if each.world else request.settings
            baking = session().bake_cache.provide(BakeRequest(request.world, own), light=light)
            baked = yield from within(baking, 0.85 + 0.07 * index, 0.92 + 0.07 * index)
            yield Progress(0.92 + 0.07 * index, "Measuring the result")
            job = RenderJob(
                self.layer.renderer, each.apply(scene), self._camera, look, baked.environment
            )
            pictures = [replace(job, camera=v.camera).draw().srgb8() for v in proposal.views]
            scores = _scores(proposal, pictures)
            left = remains(proposal.views[0], pictures[0], proposal.unshadowed, places)
            before = outcomes[0].after if outcomes else scores
            outcomes.append(_Found(each, baked.environment, before, scores, left, limits))
        plain, adjusted = outcomes
        return adjusted if _is_better(adjusted.after, plain.after) else plain


def _is_better(after: Scores, before: Scores) -> bool:
    is_worse = after.camera > before.camera or after.sides > before.sides + _WORTHWHILE
    return not is_worse and sum(before) - sum(after) >= _WORTHWHILE


def _scores(proposal: Proposal, pictures: list[np.ndarray]) -> Scores:
    first, *others = ((v, v.score(p)) for v, p in zip(proposal.views, pictures, strict=True))
    seen = [score for view, score in others if view.counted.any()]
    return Scores(first[1], float(np.mean(seen)) if seen else 0.0)


def _materials_with(scene: OcctScene, entries: list[Entry], code: str) -> set[int]:
    """The uids of those with a finding of this code; for "", with one that Fix would mend."""
    found = (e for e in entries if (e.finding.code == code if code else e.is_fixable))
    names = {each.finding.material for each in found}
    return {key.uid for key, each in scene.materials.items() if key.uid and each.name in names}


def _places(scene: OcctScene, entries: list[Entry]) -> dict[str, np.ndarray]:
    """Words for the materials that factors cannot match, with their labels."""
    kinds = {
        "MISSING_IMAGE": "on {}, where an image is missing: relink it, then match again",
        "": "on {}, whose nodes OCCT cannot read: use Fix for OCCT, then match again",
        "TRANSMISSION": "on glass ({}), since OCCT does not refract",
    }
    places = {}
    for code, words in kinds.items():
        uids = _materials_with(scene, entries, code)
        own = {
            n: m.name for n, (key, m) in enumerate(scene.materials.items(), 1) if key.uid in uids
        }
        places[words.format(some_names(own.values()))] = np.array(list(own))
    return places


def _rows(
    scene: OcctScene, adjustments: Adjustments, look: Look, digests: dict[int, str], world: str
) -> Iterator[_Row]:
    if adjustments.world:
        yield _Row("WORLD", 0, adjustments.world, world_words(adjustments.world), world)
    lights = {each.source: each for each in scene.lights}
    for uid, light in adjustments.lights.items():
        had_shadow = look.shadows and isinstance(own := lights[uid], Lamp) and own.casts_shadow
        if words := light_words(lights[uid], light, had_shadow):
            yield _Row("LIGHT", uid, light, words)
    materials = {key.uid: each for key, each in scene.materials.items()}
    for uid in sorted(adjustments.materials, key=lambda uid: materials[uid].name):
        new = adjustments.materials[uid]
        kind: Kind = "MATERIAL" if uid else "NO_MATERIAL"
        yield _Row(kind, uid, new, material_words(materials[uid], new), digests.get(uid, ""))


def store_match(scene: Scene, result: MatchResult) -> None:
    properties = scene_properties(scene)
    match = properties.eevee_match
    blocks = {each.session_uid: each for each in (*bpy.data.materials, *bpy.data.lights)}
    match.adjustments.clear()
    for row in (each for each in result.rows if not each.uid or each.uid in blocks):
        stored = match.adjustments.add()
        stored.kind, stored.summary, stored.digest = row.kind, row.summary, row.digest
        stored.values_json = as_json(row.adjustment)
        if row.uid:
            setattr(stored, row.kind.lower(), blocks[row.uid])
    match.format, match.active_index = FORMAT, 0
    match.look, match.view = result.look_key, result.view_key
    match.score_before, match.sides_before = result.before
    match.score_after, match.sides_after = result.after
    match.remains = "\n".join(result.unmeasured + result.remains)
    properties.use_match = True
