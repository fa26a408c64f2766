"""Finds objects and their matrices by uid: a few by their names, many in one pass over all."""

from collections.abc import Collection, Iterable

import bpy
import numpy as np
from bpy.types import Depsgraph, Object
from mathutils import Matrix

from .meshes import read_array
from .placement import matrix_array

_FEW_OBJECTS = 50  # up to here, looking each up by name beats passing over all
_FLAT = Matrix.Scale(0, 4)


def find_objects(uids: Collection[int], names: dict[int, str]) -> dict[int, Object]:
    """The objects with these uids that still exist."""
    if len(uids) <= _FEW_OBJECTS:
        named: Iterable[Object | None] = (bpy.data.objects.get(names.get(uid, "")) for uid in uids)
        found = {
            member.session_uid: member for member in named if member and member.session_uid in uids
        }
        if len(found) == len(uids):
            return found
    return {uid: member for member in bpy.data.objects if (uid := member.session_uid) in uids}


def world_matrices(depsgraph: Depsgraph, uids: list[int], names: dict[int, str]) -> np.ndarray:
    """The evaluated matrix of each of these objects. One that is gone gets a flat one."""
    if len(uids) > _FEW_OBJECTS:
        listed = depsgraph.objects
        rows = {member.original.session_uid: row for row, member in enumerate(listed)}
        if rows.keys() >= set(uids):
            by_column = read_array(listed, "matrix_world", np.float32, 16).reshape(-1, 4, 4)
            return np.ascontiguousarray(by_column[[rows[uid] for uid in uids]].swapaxes(1, 2))
    originals = find_objects(set(uids), names)
    found = {uid: each.evaluated_get(depsgraph).matrix_world for uid, each in originals.items()}
    return matrix_array([found.get(uid, _FLAT) for uid in uids])
