"""Measures with Cycles whether objects look alike, and whether a bake looks like its original."""

from collections.abc import Sequence
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Material, Object
from mathutils import Matrix

from ..core.color import linear_to_srgb
from ..core.steps import Steps
from ..scene.blocks import NAME
from ..worker.scratch import Scratch
from .frozen_mesh import FrozenMesh
from .probe import is_normal
from .shader_inputs import EMISSION, linked_inputs, shader_inputs
from .surface import Surface

_BAKE_POINTS = 4096
_LIKENESS_POINTS = 256
_ROUNDING = 2.0  # levels that 8 bits and filtering cost even on a smooth pattern


class Deviation(NamedTuple):
    """How far one baked input of a material is from the original, in mean 8-bit levels."""

    material: str
    name: str
    error: float
    blur: float  # how much the original changes over one texel

    @property
    def is_wrong(self) -> bool:
        return not self.error <= _ROUNDING + self.blur


def fingerprints(
    frozen: FrozenMesh, places: Sequence[tuple[Object, np.ndarray]]
) -> Steps[np.ndarray]:
    """For each object and matrix, all baked inputs at the same points of the mesh."""
    columns = []
    for material, surface in frozen.surfaces().items():
        specks = surface.specks(_LIKENESS_POINTS)
        moved = [specks.moved(matrix) for _, matrix in places]
        points = np.concatenate([each.corners.mean(axis=1) for each in moved])
        normals = np.concatenate([each.normals for each in moved])
        for name in linked_inputs(material):
            yield 0.0
            sampler = frozen.sampler({owner for owner, _ in places}, material, name)
            values = sampler.at_points(points, normals).reshape(len(places), -1, 3)
            if is_normal(name):
                local = (values - 0.5) @ np.array([matrix[:3, :3] for _, matrix in places])
                values = 0.5 + local / (2 * np.linalg.norm(local, axis=-1, keepdims=True) + 1e-30)
            columns.append(_levels(values, material, name))
    return np.concatenate([np.zeros((len(places), 0, 3)), *columns], axis=1)


def look_alike(first: np.ndarray, others: np.ndarray) -> np.ndarray:
    """True for fingerprints that agree but for a few points, which rounding moves over an edge."""
    differences = np.abs(others - first).max(axis=-1)
    compared = np.isfinite(differences).sum(axis=-1)
    return (differences > _ROUNDING).sum(axis=-1) < 0.01 * compared


def deviations(frozen: FrozenMesh, plain: dict[Material, Material]) -> Steps[list[Deviation]]:
    candidate, found = frozen.candidate, []
    for material, surface in frozen.surfaces().items():
        specks = surface.moved(candidate.matrix).specks(_BAKE_POINTS)
        points, normals = specks.corners.mean(axis=1), specks.normals
        beside = points + frozen.texel_size * (_tangents(specks) + normals)
        for name in linked_inputs(material):
            yield 0.0
            sampler = frozen.sampler([frozen.original], material, name)
            both = sampler.at_points(np.vstack([points, beside]), np.vstack([normals, normals]))
            truth, nearby = np.split(_levels(both, material, name), 2)
            with Scratch() as scratch:
                copy = scratch.own(bpy.data.objects.new(NAME, frozen.mesh))
                _stand_at(copy, candidate.matrix, scratch)
                values = frozen.sampler([copy], plain[material], name).at_points(points, normals)
            error = _mean(_levels(values, material, name) - truth, np.inf)
            found.append(Deviation(material.name, name, error, _mean(nearby - truth, 0)))
    return found


def _stand_at(copy: Object, matrix: np.ndarray, scratch: Scratch) -> None:
    """Give `copy` this world matrix through a parent, since its own transform cannot shear."""
    copy.parent = scratch.own(bpy.data.objects.new(NAME, None))
    copy.matrix_parent_inverse = Matrix(matrix.tolist())


def _tangents(surface: Surface) -> np.ndarray:
    directions = np.random.default_rng(0).normal(size=surface.normals.shape)
    tangents = np.cross(surface.normals, directions)
    return tangents / (np.linalg.norm(tangents, axis=1, keepdims=True) + 1e-30)


def _levels(values: np.ndarray, material: Material, name: str) -> np.ndarray:
    socket = shader_inputs(material)[name].socket
    if name == EMISSION:
        return 255 * (linear_to_srgb(values) + np.log(np.maximum(values, 1)) / 2.4)
    if socket.type in ("RGBA", "SHADER"):
        return 255 * linear_to_srgb(values)
    is_clamped = "Factor" in socket.bl_idname or name == "Occlusion"
    return 255 * (values.clip(0, 1) if is_clamped else values)


def _mean(differences: np.ndarray, without_any: float) -> float:
    known = np.abs(differences[np.isfinite(differences)])
    return float(known.mean()) if len(known) else without_any
