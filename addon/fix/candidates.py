"""Finds the objects that Fix can mend, and says why it leaves others alone."""

import zlib
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from bpy.types import Context, Material, Mesh, Object

from ..audit.audit import audit_scene
from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import mesh_of
from ..core.findings import FIXABLE
from ..scene.blocks import numeric_properties
from ..scene.fingerprint import fingerprint
from ..scene.images import ImageWatch
from ..scene.meshes import read_mesh
from ..scene.nodes import all_trees
from ..scene.visibility import is_helper, shown_objects
from ..worker.mesh_arrays import MeshArrays
from .shader_inputs import is_plain, obstacle

_CHECKED_INSTANCES = 16


@dataclass
class Candidate:
    """An object to bake. It names blocks by uid, so it outlasts an undo and can be pickled."""

    uid: int
    name: str
    mesh: MeshArrays  # with its modifiers applied
    matrix: np.ndarray
    materials: tuple[int, ...]  # 0 is an empty slot
    shape: object  # equal for objects that might share a bake
    state: object  # all else that its bake depends on
    # Some of the places where other objects show it, and those objects.
    instances: list[tuple[int, np.ndarray]] = field(default_factory=list)

    def is_same(self, later: "Candidate | None") -> bool:
        return later is not None and later.state == self.state and later.mesh.matches(self.mesh)


def find_candidates(context: Context) -> tuple[list[Candidate], dict[str, str]]:
    """The objects to bake, and by name why others with fixable findings are left alone."""
    findings = [entry.finding for entry in audit_scene(context) if entry.finding.code in FIXABLE]
    materials = {found.material for found in findings if found.material}
    objects = {found.object for found in findings if found.object}
    visible, depsgraph = shown_objects(context.view_layer), evaluated_depsgraph(context)
    candidates: dict[Object, Candidate] = {}
    skipped: dict[Object, str] = {}
    places: dict[int, list[tuple[int, np.ndarray]]] = defaultdict(list)  # by the mesh's address
    used: dict[Object, list[Material]] = {}
    states = _States()
    addresses, node_instancers = {}, set()
    for instance in depsgraph.object_instances:
        shown, original = instance.object, instance.object.original
        owner = instance.parent.original if instance.is_instance else original
        if owner.session_uid not in visible or is_helper(original):
            continue
        # A curve or text shows its own mesh as an instance.
        is_own_mesh = owner == original and owner.type != "MESH" and not _has_nodes(owner)
        is_instance = instance.is_instance and not is_own_mesh
        if is_instance and _has_nodes(owner):
            node_instancers.add(owner)
        if shown.type != "MESH" or not len(mesh_of(shown).polygons):
            continue
        slots = shown.material_slots
        if original.name not in objects and materials.isdisjoint(slot.name for slot in slots):
            continue
        address = shown.data.as_pointer()
        if is_instance and len(places[address]) < _CHECKED_INSTANCES:
            places[address].append((owner.session_uid, np.array(instance.matrix_world)))
        if is_instance and owner == original:
            skipped[owner] = _SHOWS_INSTANCES
        elif original not in candidates:
            in_slots = [slot.material and slot.material.original for slot in slots]
            used[original], addresses[original] = list(filter(None, in_slots)), address
            uids = tuple(material.session_uid if material else 0 for material in in_slots)
            matrix = np.array(original.evaluated_get(depsgraph).matrix_world)
            modified = _shape_checksum(mesh_of(shown)) if original.modifiers else 0
            shape = original.data.session_uid, uids, modified
            state = uids, matrix.tobytes(), states.of_look(original, used[original])
            candidates[original] = Candidate(
                original.session_uid,
                original.name,
                states.of_mesh(shown),
                matrix,
                uids,
                shape,
                state,
            )

    obstacles: dict[Material, str] = {}
    for original, candidate in candidates.items():
        candidate.instances = places[addresses[original]]
        reason = _SHOWS_INSTANCES if original in node_instancers else _object_obstacle(original)
        for material in used[original]:
            if material not in obstacles:
                obstacles[material] = "" if is_plain(material) else obstacle(material)
            if obstacles[material] and not reason:
                reason = f"has the material '{material.name}', which {obstacles[material]}"
        if reason:
            skipped.setdefault(original, reason)
    fixable = [each for original, each in candidates.items() if original not in skipped]
    return fixable, {original.name: reason for original, reason in skipped.items()}


_SHOWS_INSTANCES = "shows instances; add a Realize Instances node"


def _has_nodes(owner: Object) -> bool:
    return any(modifier.type == "NODES" and modifier.show_viewport for modifier in owner.modifiers)


def _object_obstacle(original: Object) -> str:
    blocks = original, *original.users_collection
    if any(block.library for block in blocks):
        return "is linked from a library; make it local"
    if any(block.override_library for block in blocks):
        return "is a library override; make it local"
    if original.type == "META":
        return "is a metaball; convert it to a mesh"
    return ""


def _shape_checksum(mesh: Mesh) -> int:
    """Sums up the shape, but not the UVs: Bevel rounds those differently on equal objects."""
    total = 0
    for part in read_mesh(mesh, reads_uvs=False).parts.values():
        for values in (part.positions, part.normals, part.triangles):
            total = zlib.crc32(np.ascontiguousarray(values).data, total)
    return total


class _States:
    """Works out what a bake depends on, once for each mesh and material."""

    def __init__(self) -> None:
        self._images = ImageWatch()
        self._meshes: dict[int, MeshArrays] = {}  # by address
        self._materials: dict[Material, object] = {}

    def of_mesh(self, evaluated: Object) -> MeshArrays:
        address = evaluated.data.as_pointer()
        if address not in self._meshes:
            self._meshes[address] = MeshArrays.read(evaluated)
        return self._meshes[address]

    def of_look(self, original: Object, materials: list[Material]) -> object:
        for material in set(materials) - self._materials.keys():
            self._materials[material] = fingerprint(all_trees(material.node_tree), self._images)
        # What the Object Info and Attribute nodes read. Random follows from the name.
        custom = {name: np.array(value).tolist() for name, value in numeric_properties(original)}
        own = original.name, original.color[:], original.pass_index, custom
        return own, [self._materials[material] for material in materials]
