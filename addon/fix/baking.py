"""In the worker: groups the candidates that look alike, bakes each group, and checks the bake."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..core.steps import Steps, within
from ..scene.blocks import NewBlocks
from ..worker.scene_copy import SceneCopy, open_scene
from .candidates import Candidate
from .checks import deviations, fingerprints, look_alike
from .frozen_mesh import FrozenMesh
from .plain_material import BakedInput, swap_in_plain_materials
from .texture_baking import bake_inputs
from .unwrap import read_uvs

_VISIBLE_BLUR = 6  # mean 8-bit levels
_OTHER_SHAPE = (
    "has another shape in the background Blender than in the viewport; apply its modifiers first"
)


@dataclass(frozen=True)
class Bake:
    """What mends a group of objects. Blocks are named by the artist's uids."""

    objects: list[int]
    uvs: np.ndarray  # for each corner of the faces
    inputs: dict[int, dict[str, BakedInput]]  # by material and the input's name
    warning: str


@dataclass
class Bakes:
    passed: list[Bake] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)  # why, by the object's name


def bake_candidates(
    copy: SceneCopy, candidates: list[Candidate], size: int, ceiling: float
) -> Steps[Bakes]:
    return (yield from _Baker(copy, size, ceiling).bake_all(candidates))


class _Baker:
    def __init__(self, copy: SceneCopy, size: int, ceiling: float) -> None:
        self._opened, self._size, self._ceiling = open_scene(copy), size, ceiling
        self._bakes = Bakes()

    def bake_all(self, candidates: list[Candidate]) -> Steps[Bakes]:
        by_shape, groups = defaultdict(list), []
        for candidate in candidates:
            owners = {candidate.uid, *(owner for owner, _ in candidate.instances)}
            if owners & self._opened.differing:
                self._bakes.skipped[candidate.name] = _OTHER_SHAPE
            else:
                by_shape[candidate.shape].append(candidate)
        for similar in by_shape.values():
            groups += yield from self._split_by_look(similar)
        for index, group in enumerate(groups):
            yield from within(self._bake(group), index / len(groups), (index + 1) / len(groups))
        return self._bakes

    def _freeze(self, candidate: Candidate, new: NewBlocks) -> FrozenMesh:
        return FrozenMesh(candidate, self._opened, self._size, self._ceiling, new)

    def _split_by_look(self, similar: list[Candidate]) -> Steps[list[list[Candidate]]]:
        """Split objects of one shape into groups on which one bake is right."""
        if len(similar) == 1 and not similar[0].instances:
            return [similar]
        # Objects that share a mesh share their list of instances.
        instances = {id(place): place for each in similar for place in each.instances}
        by_uid = [(each.uid, each.matrix) for each in similar] + list(instances.values())
        places = [(self._opened.blocks[uid], matrix) for uid, matrix in by_uid]
        with NewBlocks() as new:
            prints = yield from fingerprints(self._freeze(similar[0], new), places)
        of_instance = dict(zip(instances, prints[len(similar) :], strict=True))
        groups: list[list[Candidate]] = []
        leaders: list[int] = []
        for index, candidate in enumerate(similar):
            own = prints[index]
            if not all(look_alike(own, of_instance[id(place)]) for place in candidate.instances):
                reason = "looks different on each of its instances; make the instances real first"
                self._bakes.skipped[candidate.name] = reason
            elif (matches := np.flatnonzero(look_alike(own, prints[leaders]))).size:
                groups[matches[0]].append(candidate)
            else:
                groups.append([candidate])
                leaders.append(index)
        return groups

    def _bake(self, group: list[Candidate]) -> Steps[None]:
        with NewBlocks() as new:
            frozen = self._freeze(group[0], new)
            inputs = yield from within(bake_inputs(frozen), 0, 0.9)
            plain = swap_in_plain_materials(frozen.mesh, inputs, new)
            found = yield from within(deviations(frozen, plain), 0.9, 1)
            uvs = read_uvs(frozen.mesh)
        worst = max(found, key=lambda each: (each.is_wrong, each.error), default=None)
        if worst and worst.is_wrong:
            what = f"the {worst.name} of '{worst.material}'"
            reason = f"would change: baked, {what} is {worst.error:.0f} levels from Cycles' values"
            if worst.error == np.inf:
                reason = f"cannot be checked: Cycles gives no values for {what}"
            for each in group:
                self._bakes.skipped[each.name] = f"{reason}; try a larger size, or simpler nodes"
            return
        warning = ""
        if worst and worst.error > _VISIBLE_BLUR:
            warning = (
                f"'{group[0].name}' has finer detail than {self._size} pixels hold: its "
                f"{worst.name} is {worst.error:.0f} levels from Cycles'. "
                "Undo, and use a larger size"
            )
        uids = dict(zip(frozen.materials, group[0].materials, strict=True))
        by_uid = {uids[material]: baked for material, baked in inputs.items()}
        self._bakes.passed.append(Bake([each.uid for each in group], uvs, by_uid, warning))
