"""In the worker: groups the places that look alike, bakes each group, and checks the bake."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import bpy
import numpy as np
from bpy.types import Material, Object
from mathutils import Matrix

from ..core.steps import Progress, Steps, within
from ..scene.blocks import NAME, NewBlocks
from ..worker.scene_copy import SceneCopy, open_scene
from .candidates import Candidate, Key
from .checks import deviations, fingerprints
from .frozen_mesh import FrozenMesh
from .grouping import MOST_LOOKS, Groups, group_by_look
from .look_check import look_changes
from .plain_material import BakedMaterial, dress_mesh
from .recipes import find_recipe
from .texture_baking import bake_inputs
from .unwrap import unwrap
from .verdicts import judge

_SMALLEST_SIZE = 64  # of a texture that only a few instances use
_VISIBLE = 3  # mean 8-bit levels
_OTHER_SHAPE = (
    "has another shape in the background Blender than in the viewport; apply its modifiers first"
)


@dataclass(frozen=True, eq=False)
class Bake:
    """What mends a mesh at a group of places."""

    uvs: np.ndarray  # for each corner of the faces
    materials: dict[int, BakedMaterial]  # by the artist's uids


@dataclass
class Bakes:
    of_places: dict[Key, list[Bake]] = field(default_factory=dict)  # for each place of a candidate
    skipped: dict[Key, str] = field(default_factory=dict)  # why, and the cure
    unmerged: dict[Key, dict[int, str]] = field(default_factory=dict)  # the same, by material
    warnings: dict[Key, str] = field(default_factory=dict)


class _Refused(Exception):
    """Its text says why a mesh is left alone."""


class _CannotMerge(Exception):
    """Its arguments are the material's uid, and why its shaders must stay apart."""


def bake_candidates(
    copy: SceneCopy, candidates: dict[Key, Candidate], size: int, ceiling: float
) -> Steps[Bakes]:
    return (yield from _Baker(copy, size, ceiling).bake_all(candidates))


class _Baker:
    def __init__(self, copy: SceneCopy, size: int, ceiling: float) -> None:
        self._opened, self._size, self._ceiling = open_scene(copy), size, ceiling
        self._bakes = Bakes()

    def bake_all(self, candidates: dict[Key, Candidate]) -> Steps[Bakes]:
        by_shape: dict[object, dict[Key, Candidate]] = defaultdict(dict)
        for key, candidate in candidates.items():
            if self._opened.differing.isdisjoint(candidate.owners.tolist()):
                by_shape[candidate.shape][key] = candidate
            else:
                self._bakes.skipped[key] = _OTHER_SHAPE
        for index, similar in enumerate(by_shape.values()):
            share = index / len(by_shape), (index + 1) / len(by_shape)
            name = next(iter(similar.values())).name
            yield Progress(share[0], f"Baking '{name}', {index + 1} of {len(by_shape)}")
            yield from within(self._bake_shape(similar), *share)
        return self._bakes

    def _bake_shape(self, similar: dict[Key, Candidate]) -> Steps[None]:
        """Bake with mixed shaders merged, and again without for each mix that fails its check."""
        unmerged: dict[int, str] = {}
        while True:
            try:
                yield from self._bake_places(similar, unmerged)
                break
            except _CannotMerge as error:
                unmerged[error.args[0]] = error.args[1]
            except _Refused as error:
                self._bakes.skipped |= dict.fromkeys(similar, str(error))
                break
        self._bakes.unmerged |= dict.fromkeys(similar, unmerged)

    def _bake_places(self, similar: dict[Key, Candidate], unmerged: dict[int, str]) -> Steps[None]:
        first, members = next(iter(similar.values())), list(similar.values())
        apart = {uid: find_recipe(self._opened.blocks[uid], may_merge=False) for uid in unmerged}
        whole = replace(
            first,
            recipes=first.recipes | apart,
            owners=np.concatenate([each.owners for each in members]),
            matrices=np.concatenate([each.matrices for each in members]),
        )
        member_of = np.repeat(np.arange(len(members)), [len(each.owners) for each in members])
        is_instance = np.concatenate(
            [np.arange(len(c.owners)) >= c.is_shown_itself for c in members]
        )
        groups = yield from self._group(whole, is_instance)
        warnings = {next(iter(similar)): _palette_warning(first.name, groups)}

        keys, bakes = list(similar), list[Bake]()
        for number, place in enumerate(groups.leaders):
            size = self._size
            if is_instance[place]:  # the instances' textures share the pixels of one
                share = np.mean(groups.of_place[is_instance] == number)
                size = max(round(size * share**0.5), min(size, _SMALLEST_SIZE))
            member = members[member_of[place]]
            named = replace(whole, name=member.name, mesh=member.mesh)
            stretch = number / len(groups.leaders), (number + 1) / len(groups.leaders)
            bake, warning = yield from within(self._bake(named, place, size), *stretch)
            bakes.append(bake)
            key = keys[member_of[place]]
            warnings[key] = warnings.get(key) or warning
        for number, key in enumerate(keys):
            self._bakes.of_places[key] = [bakes[n] for n in groups.of_place[member_of == number]]
        self._bakes.warnings |= {key: text for key, text in warnings.items() if text}

    def _group(self, whole: Candidate, is_instance: np.ndarray) -> Steps[Groups]:
        if len(is_instance) == 1:
            return Groups([0], np.zeros(1, int), 0.0, 0.0)
        with NewBlocks() as new:
            frozen = FrozenMesh(whole, 0, self._opened, self._size, self._ceiling, new)
            owners = frozen.members(set(whole.owners.tolist()))
            prints = yield from fingerprints(frozen, owners, whole.matrices)
        groups = group_by_look(prints, is_instance)
        if groups.error > max(2 * _VISIBLE, groups.error_of_one / 2):
            raise _Refused(
                f"looks different on each of its instances, in more ways than {MOST_LOOKS} "
                "materials can show; make the instances real first"
            )
        return groups

    def _bake(self, candidate: Candidate, place: int, size: int) -> Steps[tuple[Bake, str]]:
        """Also gives a warning, or ""."""
        uids: dict[Material, int] = {self._opened.blocks[uid]: uid for uid in candidate.recipes}
        with NewBlocks() as new:
            frozen = FrozenMesh(candidate, place, self._opened, size, self._ceiling, new)
            uvs = unwrap(frozen.mesh, frozen.matrix, size)
            baked = yield from within(bake_inputs(frozen), 0, 0.9)
            mesh = new.own(candidate.mesh.build(self._opened.blocks))
            plain = dress_mesh(mesh, uvs, baked, new)
            copy = _placed(mesh, frozen.matrix, new)
            found = yield from within(deviations(frozen, copy, plain), 0.9, 1)
            changes = look_changes(frozen, copy, found)
            for change in changes:
                if (
                    change.is_wrong
                    and change.material in baked
                    and baked[change.material].recipe.merges
                ):
                    raise _CannotMerge(
                        uids[change.material],
                        f"has the material '{change.material.name}', whose shaders would look "
                        f"{max(change.error, change.shift):.0f} levels off as one; "
                        "rebuild it with one Principled BSDF",
                    )
            verdict = judge(frozen, self._size, found, changes, plain)
        if verdict.is_refusal:
            raise _Refused(verdict.text)
        return Bake(uvs, {uids[each]: own for each, own in baked.items()}), verdict.text


def _placed(mesh: bpy.types.Mesh, matrix: np.ndarray, new: NewBlocks) -> Object:
    """It gets its world matrix through a parent, since its own transform cannot shear."""
    placed = new.own(bpy.data.objects.new(NAME, mesh))
    placed.parent = new.own(bpy.data.objects.new(NAME, None))
    placed.matrix_parent_inverse = Matrix(matrix.tolist())
    return placed


def _palette_warning(name: str, groups: Groups) -> str:
    if groups.error <= _VISIBLE:
        return ""
    return (
        f"The instances of '{name}' now share {len(groups.leaders)} looks, which are "
        f"{groups.error:.0f} levels from their own"
    )
