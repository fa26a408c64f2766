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
from ..scene.meshes import read_mesh
from ..scene.placement import is_helper, shown_objects
from .shader_inputs import is_plain, obstacle

_CHECKED_INSTANCES = 16


@dataclass
class Candidate:
    original: Object
    matrix: np.ndarray
    materials: tuple[Material | None, ...]
    shape: object  # equal for objects that might share a bake
    # Some of the places where other objects show it, and those objects.
    instances: list[tuple[Object, np.ndarray]] = field(default_factory=list)


def find_candidates(context: Context) -> tuple[list[Candidate], dict[Object, str]]:
    findings = [entry.finding for entry in audit_scene(context) if entry.finding.code in FIXABLE]
    materials = {found.material for found in findings if found.material}
    objects = {found.object for found in findings if found.object}
    visible, depsgraph = shown_objects(context.view_layer), evaluated_depsgraph(context)
    candidates: dict[Object, Candidate] = {}
    skipped: dict[Object, str] = {}
    places: dict[int, list[tuple[Object, np.ndarray]]] = defaultdict(
        list
    )  # by the address of the mesh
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
            places[address].append((owner, np.array(instance.matrix_world)))
        if is_instance and owner == original:
            skipped[owner] = _SHOWS_INSTANCES
        elif original not in candidates:
            used = tuple(slot.material and slot.material.original for slot in slots)
            matrix = np.array(original.evaluated_get(depsgraph).matrix_world)
            shape = original.data, used, _checksum(mesh_of(shown)) if original.modifiers else 0
            candidates[original], addresses[original] = (
                Candidate(original, matrix, used, shape),
                address,
            )

    obstacles: dict[Material, str] = {}
    for original, candidate in candidates.items():
        candidate.instances = places[addresses[original]]
        reason = _SHOWS_INSTANCES if original in node_instancers else _object_obstacle(original)
        for material in candidate.materials:
            if material and material not in obstacles:
                obstacles[material] = "" if is_plain(material) else obstacle(material)
            if material and obstacles[material] and not reason:
                reason = f"has the material '{material.name}', which {obstacles[material]}"
        if reason:
            skipped.setdefault(original, reason)
    return [each for original, each in candidates.items() if original not in skipped], skipped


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


def _checksum(mesh: Mesh) -> int:
    total = 0
    for part in read_mesh(mesh, reads_uvs=False).parts.values():
        for values in (part.positions, part.normals, part.triangles):
            total = zlib.crc32(np.ascontiguousarray(values).data, total)
    return total
