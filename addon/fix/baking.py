"""In the worker: groups the places that look alike, bakes each group, and checks the bake."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import bpy
import numpy as np
from bpy.types import Material, Object
from mathutils import Matrix

from ..core.message import Message
from ..core.steps import Progress, Steps, within
from ..making.blocks import NAME, NewBlocks
from ..worker.scene_copy import SceneCopy, open_scene
from .candidates import Candidate, Key
from .checks import deviations, fingerprints
from .frozen_mesh import FrozenMesh
from .grouping import MOST_LOOKS, Groups, group_by_look
from .look_check import look_changes
from .plain_material import BakedMaterial, dress_mesh
from .recipes import find_recipe
from .refusal import Refusal
from .texture_baking import bake_inputs
from .unwrap import unwrap
from .verdicts import judge

_SMALLEST_SIZE = 64  # of a texture that only a few instances use
_VISIBLE = 3  # mean 8-bit levels
_OTHER_SHAPE = Refusal(
    "'{name}' has another shape in the background Blender than in the viewport; "
    "apply its modifiers first"
)


@dataclass(frozen=True, eq=False)
class Bake:
    """What mends a mesh at a group of places."""

    uvs: np.ndarray  # for each corner of the faces
    materials: dict[int, BakedMaterial]  # by the artist's uids


@dataclass
class Bakes:
    of_places: dict[Key, list[Bake]] = field(default_factory=dict)  # for each place of a candidate
    skipped: dict[Key, Refusal] = field(default_factory=dict)
    unmerged: dict[Key, dict[int, Refusal]] = field(default_factory=dict)  # by the material's uid
    warnings: dict[Key, str] = field(default_factory=dict)


class _CannotMerge(Exception):
    """A mix of shaders looks wrong as one. The arguments are the material's uid and a `Refusal`."""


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
            yield Progress(
                share[0],
                Message(
                    "Baking '{name}', {number} of {count}",
                    name=name,
                    number=index + 1,
                    count=len(by_shape),
                ),
            )
            yield from within(self._bake_shape(similar), *share)
        return self._bakes

    def _bake_shape(self, similar: dict[Key, Candidate]) -> Steps[None]:
        """Bake with mixed shaders merged, and again without for each mix that fails its check."""
        unmerged: dict[int, Refusal] = {}
        while True:
            try:
                yield from self._bake_places(similar, unmerged)
                break
            except _CannotMerge as error:
                unmerged[error.args[0]] = error.args[1]
            except Refusal as refusal:
                self._bakes.skipped |= dict.fromkeys(similar, refusal)
                break
        self._bakes.unmerged |= dict.fromkeys(similar, unmerged)

    def _bake_places(
        self, similar: dict[Key, Candidate], unmerged: dict[int, Refusal]
    ) -> Steps[None]:
        first, members = next(iter(similar.values())), list(similar.values())
        apart = {uid: find_recipe(self._opened.blocks[uid], may_merge=False) for uid in unmerged}
        whole = replace(
            first,
            recipes=first.recipes | apart,
            owners=np.concatenate([candidate.owners for candidate in members]),
            matrices=np.concatenate([candidate.matrices for candidate in members]),
        )
        member_of = np.repeat(
            np.arange(len(members)), [len(candidate.owners) for candidate in members]
        )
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
            raise Refusal(
                "'{name}' looks different on each of its instances, in more ways than {count} "
                "materials can show; make the instances real first",
                count=MOST_LOOKS,
            )
        return groups

    def _bake(self, candidate: Candidate, place: int, size: int) -> Steps[tuple[Bake, str]]:
        """Bake the mesh at one place. Gives the bake, and a warning or ""."""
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
                        Refusal(
                            "'{name}' has the material '{material}', whose shaders would look "
                            "{levels:.0f} levels off as one; rebuild it with one Principled BSDF",
                            material=change.material.name,
                            levels=max(change.error, change.shift),
                        ),
                    )
            warning = judge(frozen, self._size, found, changes, plain)
        return Bake(uvs, {uids[material]: result for material, result in baked.items()}), warning


def _placed(mesh: bpy.types.Mesh, matrix: np.ndarray, new: NewBlocks) -> Object:
    """An object with this mesh and matrix. It gets that from a parent, since it cannot shear."""
    placed = new.own(bpy.data.objects.new(NAME, mesh))
    placed.parent = new.own(bpy.data.objects.new(NAME, None))
    placed.matrix_parent_inverse = Matrix(matrix.tolist())
    return placed


def _palette_warning(name: str, groups: Groups) -> str:
    if groups.error <= _VISIBLE:
        return ""
    return Message(
        "The instances of '{name}' now share {count} looks, which are {levels:.0f} levels "
        "from their own",
        name=name,
        count=len(groups.leaders),
        levels=groups.error,
    )
