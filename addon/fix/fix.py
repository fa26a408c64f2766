"""Bakes, checks and only then replaces, so that a cancel or a failed check leaves no trace."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from bpy.types import ID, Context, Mesh, Object

from ..compat.stub_types import mesh_of
from ..core.steps import Steps, within
from ..scene.scratch import Scratch
from .candidates import Candidate, find_candidates
from .checks import deviations, fingerprints, look_alike
from .frozen_mesh import FrozenMesh
from .replacement import copy_with_mesh, replace_objects
from .texture_baking import bake_materials

_VISIBLE_BLUR = 6  # mean 8-bit levels


@dataclass
class FixResult:
    fixed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # each says why
    blurred: list[str] = field(default_factory=list)

    def skip(self, original: Object, reason: str) -> None:
        self.skipped.append(f"'{original.name}' {reason}")


def fix_scene(context: Context, size: int) -> Steps[FixResult]:
    candidates, skipped = find_candidates(context)
    result, by_shape = FixResult(), defaultdict(list)
    for original, reason in skipped.items():
        result.skip(original, reason)
    for candidate in candidates:
        by_shape[candidate.shape].append(candidate)

    with Scratch() as results:
        groups = []
        for similar in by_shape.values():
            groups += yield from _split_by_look(similar, size, result)
        meshes: dict[Object, Mesh] = {}
        for index, group in enumerate(groups):
            share = index / len(groups), (index + 1) / len(groups)
            if mesh := (yield from within(_bake(group, size, results, result), *share)):
                meshes |= {candidate.original: mesh for candidate in group}
        yield 1.0
        copies = {each: results.own(copy_with_mesh(each, mesh)) for each, mesh in meshes.items()}
        for original in replace_objects(context, copies) if copies else ():
            result.skip(
                original,
                "cannot be replaced without changing its particles, its children, or what picks "
                "or instances it; make those real first",
            )
            del copies[original]
        results.keep(block for copy in copies.values() for block in _blocks_of(copy))
    result.fixed = [copy.name for copy in copies.values()]
    return result


def _split_by_look(
    similar: list[Candidate], size: int, result: FixResult
) -> Steps[list[list[Candidate]]]:
    """Groups of objects on which one bake is right."""
    if len(similar) == 1 and not similar[0].instances:
        return [similar]
    # Objects that share a mesh share their list of instances.
    instances = {id(place): place for each in similar for place in each.instances}
    places = [(each.original, each.matrix) for each in similar] + list(instances.values())
    with Scratch() as scratch:
        prints = yield from fingerprints(FrozenMesh(similar[0], size, scratch), places)
    of_instance = dict(zip(instances, prints[len(similar) :], strict=True))
    groups: list[list[Candidate]] = []
    leaders: list[int] = []
    for index, candidate in enumerate(similar):
        own = prints[index]
        if not all(look_alike(own, of_instance[id(place)]) for place in candidate.instances):
            reason = "looks different on each of its instances; make the instances real first"
            result.skip(candidate.original, reason)
        elif (matches := np.flatnonzero(look_alike(own, prints[leaders]))).size:
            groups[matches[0]].append(candidate)
        else:
            groups.append([candidate])
            leaders.append(index)
    return groups


def _bake(
    group: list[Candidate], size: int, results: Scratch, result: FixResult
) -> Steps[Mesh | None]:
    frozen = FrozenMesh(group[0], size, results)
    plain = yield from within(bake_materials(frozen, results), 0, 0.9)
    found = yield from within(deviations(frozen, plain), 0.9, 1)
    worst = max(found, key=lambda each: (each.is_wrong, each.error), default=None)
    if worst and worst.is_wrong:
        what = f"the {worst.name} of '{worst.material}'"
        reason = f"would change: baked, {what} is {worst.error:.0f} levels from Cycles' values"
        if worst.error == np.inf:
            reason = f"cannot be checked: Cycles gives no values for {what}"
        for candidate in group:
            result.skip(candidate.original, f"{reason}; try a larger size, or simpler nodes")
        return None
    if worst and worst.error > _VISIBLE_BLUR:
        result.blurred.append(
            f"'{group[0].original.name}' has finer detail than {size} pixels hold: its "
            f"{worst.name} is {worst.error:.0f} levels from Cycles'. Undo, and use a larger size"
        )
    return frozen.mesh


def _blocks_of(copy: Object) -> list[ID]:
    materials = [
        material for material in mesh_of(copy).materials if material and material.node_tree
    ]
    nodes = [node for material in materials for node in material.node_tree.nodes]
    used = [getattr(node, name, None) for node in nodes for name in ("image", "node_tree")]
    return [copy, copy.data, *materials, *filter(None, used)]
