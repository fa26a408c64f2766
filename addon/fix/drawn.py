"""Notes what stands where, to tell whether replacing objects has changed anything else."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix

from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import mesh_of
from ..scene.geometry.instances import instances_with_owners
from ..scene.geometry.meshes import read_array
from ..scene.geometry.placement import matrix_array
from ..scene.geometry.visibility import is_helper, visible_objects
from .survey import CURVE_TYPES

_WEIGHTS = np.random.default_rng(0).uniform(0.5, 1.5, (4, 4))  # sum a matrix up in one number


class Drawn(NamedTuple):
    # By owner, source and vertex count: sorted numbers that change with each matrix and mesh.
    places: dict[object, np.ndarray]
    materials: set[
        tuple[Object, int]
    ]  # each owner with those that it shows and Fix has not checked

    def is_like(self, before: "Drawn") -> bool:
        if self.places.keys() != before.places.keys() or not self.materials <= before.materials:
            return False
        pairs = ((values, before.places[key]) for key, values in self.places.items())
        return all(a.shape == b.shape and np.allclose(a, b, 1e-5, 1e-4) for a, b in pairs)


def read_drawn(
    context: Context,
    copies: dict[Object, Object],
    frozen: Collection[Object],
    following: Collection[tuple[Object, Object]],
    ignored: Collection[Object],
) -> Drawn:
    """Note what the scene draws where.

    Each copy counts as its original. `frozen` and `following` are as in `Replacements`.
    """
    originals = {copy: original for original, copy in copies.items()}
    visible = visible_objects(context.view_layer)
    rows: dict[tuple[Object, Object, int], list[Matrix]] = defaultdict(list)
    meshes: dict[tuple[Object, Object, int], tuple[int, float]] = {}  # vertex count and mean size
    materials = set()
    for instance, owner, source in instances_with_owners(evaluated_depsgraph(context)):
        shown = instance.object
        if owner.session_uid not in visible or owner in ignored or source in ignored:
            continue
        # A curve's mesh follows as an instance.
        if shown.type in (*CURVE_TYPES, "CURVES", "EMPTY") or not instance.show_self:
            continue
        key = owner, source, shown.data.as_pointer()
        if key not in meshes:
            meshes[key] = _extent(shown)
            pair = originals.get(owner, owner), originals.get(source, source)
            if owner not in originals and pair not in following:
                slots = (slot.material for slot in shown.material_slots)
                materials |= {
                    (owner, material.original.session_uid) for material in slots if material
                }
        rows[key].append(instance.matrix_world.copy())

    places: dict[object, list[np.ndarray]] = defaultdict(list)
    for (owner, source, address), placed in rows.items():
        count, size = meshes[owner, source, address]
        matrices = np.nan_to_num(matrix_array(placed).astype(float), posinf=0, neginf=0)
        matrices = matrices[np.linalg.det(matrices) != 0]
        owner, source = originals.get(owner, owner), originals.get(source, source)
        if count and len(matrices) and not (owner in frozen and is_helper(source)):
            numbers = (matrices * _WEIGHTS).sum(axis=(1, 2)) + size
            places[owner, None if owner in frozen else source, count].append(numbers)
    return Drawn(
        {key: np.sort(np.concatenate(groups)) for key, groups in places.items()}, materials
    )


def _extent(evaluated: Object) -> tuple[int, float]:
    if evaluated.type != "MESH":
        return 1, 0.0
    mesh = mesh_of(evaluated)
    if not len(mesh.polygons):
        return 0, 0.0
    positions = read_array(mesh.vertices, "co", np.float32, 3)
    return len(positions), float(np.abs(np.nan_to_num(positions, posinf=0, neginf=0)).mean())
