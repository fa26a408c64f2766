"""The meshes to bake, in a form that can be sent to the worker and outlasts an undo."""

import zlib
from dataclasses import dataclass

import numpy as np
from bpy.types import Material, Mesh, Object

from ..scene.blocks import numeric_properties
from ..scene.digests import session_digest
from ..scene.geometry.meshes import read_mesh
from ..scene.geometry.placement import matrix_array
from ..scene.images import ImageWatch
from ..scene.nodes import all_trees
from ..worker.mesh_arrays import MeshArrays
from .recipes import Recipe
from .survey import ShownMesh, Survey

Key = tuple[int, int]  # as in `Survey.meshes`


@dataclass
class Candidate:
    """A mesh to bake, and its places. It names blocks by uid."""

    name: str
    mesh: MeshArrays  # with its modifiers applied
    recipes: dict[int, Recipe]  # by material
    owners: np.ndarray  # the object that shows it at each place
    matrices: np.ndarray
    is_shown_itself: bool  # then the first place is its source's, and only the others are instances
    shape: object  # equal for meshes that might share a bake
    state: object  # all else that its bake depends on

    def is_same(self, later: "Candidate | None") -> bool:
        return (
            later is not None
            and (later.state, later.recipes) == (self.state, self.recipes)
            and np.array_equal(later.owners, self.owners)
            and np.array_equal(later.matrices, self.matrices)
            and later.mesh.matches(self.mesh)
        )


def find_candidates(survey: Survey) -> dict[Key, Candidate]:
    reader = _CandidateReader()
    return {key: reader.read(shown) for key, shown in survey.meshes.items() if shown.recipes}


def _shape_checksum(mesh: Mesh) -> int:
    """Sums up the shape, but not the UVs: Bevel rounds those differently on equal objects."""
    total = 0
    for part in read_mesh(mesh, reads_uvs=False).parts.values():
        for values in (part.positions, part.normals, part.triangles):
            total = zlib.crc32(np.ascontiguousarray(values).data, total)
    return total


class _CandidateReader:
    """Works out what a bake depends on, once for each mesh and material."""

    def __init__(self) -> None:
        self._images = ImageWatch()
        self._meshes: dict[object, MeshArrays] = {}
        self._materials: dict[Material, object] = {}

    def read(self, shown: ShownMesh) -> Candidate:
        source, address = shown.source, shown.mesh.as_pointer()
        slots = tuple(material.session_uid if material else 0 for material in shown.slots)
        if (address, slots) not in self._meshes:
            self._meshes[address, slots] = MeshArrays.of_mesh(shown.mesh, shown.slots)
        places = [(source, shown.matrix)] if shown.matrix else []
        places += [
            (owner, matrix) for owner, matrices in shown.instances.items() for matrix in matrices
        ]
        shape = (address, 0)
        if shown.is_own:
            shape = source.data.session_uid, _shape_checksum(shown.mesh) if source.modifiers else 0
        return Candidate(
            source.name,
            self._meshes[address, slots],
            {material.session_uid: recipe for material, recipe in shown.recipes.items()},
            np.array([owner.session_uid for owner, _ in places]),
            matrix_array([matrix for _, matrix in places]).astype(np.float64),
            shown.matrix is not None,
            (shown.is_own, shape, slots),
            (slots, self._look(source, list(shown.recipes))),
        )

    def _look(self, source: Object, materials: list[Material]) -> object:
        for material in set(materials) - self._materials.keys():
            self._materials[material] = session_digest(all_trees(material.node_tree), self._images)
        # What the Object Info and Attribute nodes read. Random follows from the name.
        custom = {name: np.array(value).tolist() for name, value in numeric_properties(source)}
        of_object = source.name, source.color[:], source.pass_index, custom
        return of_object, [self._materials[material] for material in materials]
