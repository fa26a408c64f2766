"""Finds out what an object instances, without a pass over all instances of the scene."""

from typing import Any, cast

import numpy as np
from bpy.types import Object

from ...compat import versions
from .meshes import read_array

_WITHOUT_GEOMETRY = {"EMPTY", "CAMERA", "ARMATURE", "LATTICE", "LIGHT", "LIGHT_PROBE", "SPEAKER"}


def has_nodes(evaluated: Object) -> bool:
    return any(modifier.type == "NODES" for modifier in evaluated.modifiers)


def _made_by_nodes(evaluated: Object) -> Any:
    """Its GeometrySet, of which the stubs know nothing."""
    return cast(Any, evaluated).evaluated_geometry()


def shows_only_itself(evaluated: Object) -> bool:
    """True if it certainly has no instances. Blender shows even a curve's mesh as an instance."""
    if evaluated.is_instancer:
        return False
    if not has_nodes(evaluated):
        return evaluated.type == "MESH" or evaluated.type in _WITHOUT_GEOMETRY
    if evaluated.type != "MESH" or not versions.HAS_GEOMETRY_SETS:
        return False
    made = _made_by_nodes(evaluated)
    others = made.curves, made.pointcloud, made.volume, made.grease_pencil
    return all(other is None for other in others) and not made.instance_references()


def instance_transforms(evaluated: Object) -> np.ndarray | None:
    """The matrices of its Geometry Nodes instances in its own space; None if Blender cannot tell.

    They are those of the top level: an instance may hold further instances.
    """
    if not has_nodes(evaluated):
        return np.empty((0, 4, 4), np.float32)
    if not versions.HAS_GEOMETRY_SETS:
        return None
    made = _made_by_nodes(evaluated)  # it owns the points, so it must outlive them
    points = made.instances_pointcloud()
    if points is None or len(points.points) == 0:
        return np.empty((0, 4, 4), np.float32)
    transforms = points.attributes["instance_transform"]
    return read_array(transforms.data, "value", np.float32, 16).reshape(-1, 4, 4).swapaxes(1, 2)
