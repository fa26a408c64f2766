"""Has the worker bake and check, and only then replaces, so that a cancel leaves no trace."""

from contextlib import ExitStack
from dataclasses import dataclass, field, replace

import bpy
from bpy.types import ID, Context, Object

from ..core.findings import Finding
from ..core.steps import Steps, within
from ..making.blocks import NewBlocks
from ..session.modes import object_mode
from ..session.session import session
from ..worker.calls import in_worker
from ..worker.scene_copy import OPENING_STAGE, copy_scene
from .baking import Bake, Bakes, bake_candidates
from .candidates import Candidate, Key, find_candidates
from .copies import Replacements, make_copies
from .left_behind import material_losses, object_losses
from .refusal import Refusal
from .replacement import replace_objects
from .survey import ShownMesh, Survey

_SCALED_TO_ZERO = Refusal("'{name}' is scaled to zero; go to a frame where it shows")
_CHANGED = Refusal("'{name}' was changed while Fix ran; run it again", is_lasting=False)
_DEPENDED_ON = Refusal(
    "'{name}' cannot be replaced without changing its particles, its children, or what picks "
    "or instances it; make those real first"
)
_Skip = tuple[str, Refusal, list[Finding]]  # the arguments of `FixResult.skip`


@dataclass
class FixResult:
    fixed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # each says why
    warnings: list[str] = field(default_factory=list)  # of how the copies differ
    # The findings that another run would leave too, each with the reason and its cure.
    refused: dict[Finding, str] = field(default_factory=dict)

    def skip(self, name: str, reason: Refusal, findings: list[Finding] | None = None) -> None:
        text = reason.about(name)
        if text not in self.skipped:
            self.skipped.append(text)
        if reason.is_lasting:
            self.refused |= dict.fromkeys(findings or (), text)


@dataclass(frozen=True)
class BakedScene:
    """All that Fix has made before it changes anything. It holds none of Blender's data."""

    candidates: dict[Key, Candidate]
    bakes: Bakes
    skipped: list[_Skip]


def bake_scene(context: Context, size: int) -> Steps[BakedScene]:
    """Bake and check all that can be. The scene stays as it is."""
    bakes, skipped = Bakes(), list[_Skip]()
    with ExitStack() as stack:
        with object_mode(from_any_mode=True):
            survey = _survey(context)
            candidates = find_candidates(survey)
            findings = {key: survey.meshes[key].findings for key in candidates}
            for shown in survey.meshes.values():
                obstacles = filter(None, (*shown.material_obstacles.values(), shown.obstacle))
                skipped += [(shown.source.name, why, []) for why in obstacles]
            skipped += [(flat.name, _SCALED_TO_ZERO, []) for flat in survey.flat]
            ceiling = float(session().layer(context).reader.scene.box()[1, 2])
            copy = stack.enter_context(copy_scene(context)) if candidates else None
        if copy:
            baking = in_worker(bake_candidates, copy, candidates, size, ceiling)
            bakes = yield from within(baking, 0, 1, OPENING_STAGE)
    skipped += [(candidates[key].name, why, findings[key]) for key, why in bakes.skipped.items()]
    return BakedScene(candidates, bakes, skipped)


def apply_bakes(context: Context, baked: BakedScene) -> FixResult:
    """Replace each object that is still as it was baked."""
    result = FixResult()
    for name, reason, findings in baked.skipped:
        result.skip(name, reason, findings)
    if baked.bakes.of_places:
        with object_mode(from_any_mode=True), NewBlocks() as new:
            _apply(context, baked.candidates, baked.bakes, new, result)
    return result


def _survey(context: Context) -> Survey:
    return Survey(context, session().layer(context).reader)


def _apply(
    context: Context, baked: dict[Key, Candidate], bakes: Bakes, new: NewBlocks, result: FixResult
) -> None:
    survey = _survey(context)
    now = find_candidates(survey)
    useful: dict[ShownMesh, list[Bake]] = {}
    warnings: dict[ShownMesh, list[str]] = {}
    for key, places in bakes.of_places.items():
        if not baked[key].is_same(now.get(key)):
            result.skip(baked[key].name, _CHANGED)
            continue
        shown, recipes = survey.meshes[key], places[0].materials
        for material in shown.recipes:
            if reason := bakes.unmerged[key].get(material.session_uid):
                findings = [
                    finding for finding in shown.findings if finding.material == material.name
                ]
                recipe = shown.recipes[material] = recipes[material.session_uid].recipe
                result.skip(
                    baked[key].name, reason, [f for f in findings if not recipe.mends(f.code)]
                )
        if any(shown.is_mended(found) for found in shown.findings):
            useful[shown] = places
            losses = (t for pair in shown.recipes.items() for t in material_losses(*pair))
            warnings[shown] = [*filter(None, [bakes.warnings.get(key)]), *losses]
    copies = make_copies(survey, useful, new)
    for owner, reason in copies.skipped.items():
        meshes = (mesh for mesh in useful if owner in (mesh.source, *mesh.instances))
        result.skip(owner.name, reason, [found for mesh in meshes for found in mesh.findings])
    _replace(context, copies, warnings, result)
    for plain, original in copies.materials.items():  # what is left has passed to the copy
        left = {f: reason for f, reason in result.refused.items() if f.material == original.name}
        result.refused |= {replace(f, material=plain.name): reason for f, reason in left.items()}
    new.keep(_blocks_of(list(copies.of.values())))


def _replace(
    context: Context, copies: Replacements, warnings: dict[ShownMesh, list[str]], result: FixResult
) -> None:
    # Replacing ends the survey's meshes, so all is read from them before.
    said: dict[Object, list[str]] = {}
    for original, meshes in copies.meshes.items():
        said[original] = [text for shown in meshes for text in warnings.get(shown, ())]
        for source in dict.fromkeys([original, *(shown.source for shown in meshes)]):
            said[original] += object_losses(source, source in copies.frozen)
    if copies.of:
        for original in replace_objects(context, copies.of, copies.frozen, copies.following):
            findings = [found for shown in copies.meshes[original] for found in shown.findings]
            result.skip(original.name, _DEPENDED_ON, findings)
            del copies.of[original]
    result.fixed = [copy.name for copy in copies.of.values()]
    result.warnings = list(dict.fromkeys(text for member in copies.of for text in said[member]))


def _blocks_of(copies: list[Object]) -> set[ID]:
    """The copies, and all blocks that they use."""
    used: dict[ID, list[ID]] = {}
    for block, users in bpy.data.user_map().items():
        for user in users:
            used.setdefault(user, []).append(block)
    found: set[ID] = set()
    pending: list[ID] = [*copies]
    while pending:
        if (block := pending.pop()) not in found:
            found.add(block)
            pending += used.get(block, ())
    return found
