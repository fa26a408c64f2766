"""Carries the results of simulations to the worker, which lacks their past and their caches."""

import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Depsgraph, Modifier, NodesModifier, Object, ParticleSystemModifier
from mathutils import Matrix

from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import mesh_of
from ..scene.blocks import NAME, uid_of
from ..scene.nodes import all_trees
from .mesh_arrays import MeshArrays

_DEFORMING = {"CLOTH", "SOFT_BODY"}
_CACHING_NODES = {"GeometryNodeSimulationOutput", "GeometryNodeBake"}


@dataclass
class Simulated:
    """What an object with a simulation shows."""

    only_deforms: bool
    mesh: MeshArrays | None = None  # its own
    instances: list[tuple[MeshArrays, np.ndarray]] = field(default_factory=list)


def has_simulated_pose(member: Object) -> bool:
    body = member.rigid_body
    return body is not None and body.type == "ACTIVE" and not body.kinematic


def _needs_its_instances_sent(system: bpy.types.ParticleSystem) -> bool:
    """Still hair needs no cache, but a render shows all of it where the viewport shows a part."""
    settings = system.settings
    is_partial = settings.display_percentage < 100 or settings.display_method != "RENDER"
    has_instances = settings.render_type in ("OBJECT", "COLLECTION")
    return settings.type == "EMITTER" or (
        has_instances and (is_partial or system.use_hair_dynamics)
    )


def _simulations(member: Object) -> list[Modifier]:
    """The modifiers whose result depends on earlier frames or on a cache."""

    def is_simulation(modifier: Modifier) -> bool:
        if isinstance(modifier, NodesModifier):
            nodes = (node for tree in all_trees(modifier.node_group) for node in tree.nodes)
            return any(node.bl_idname in _CACHING_NODES for node in nodes)
        if isinstance(modifier, ParticleSystemModifier):
            return _needs_its_instances_sent(modifier.particle_system)
        return modifier.type in (*_DEFORMING, "FLUID", "DYNAMIC_PAINT")

    return [each for each in member.modifiers if each.show_viewport and is_simulation(each)]


def read_simulations(depsgraph: Depsgraph) -> dict[int, Simulated]:
    """By the uid of each object that has one."""
    results = {}
    for block in depsgraph.ids:
        if isinstance(block, Object) and (modifiers := _simulations(block.original)):
            only_deforms = all(each.type in _DEFORMING for each in modifiers)
            mesh = MeshArrays.read(block) if block.type == "MESH" else None
            results[uid_of(block)] = Simulated(only_deforms and mesh is not None, mesh)
    meshes: dict[tuple[int, int], MeshArrays] = {}
    for instance in depsgraph.object_instances if results else ():
        shown = instance.object
        result = results.get(uid_of(instance.parent if instance.is_instance else shown))
        if result is None or shown.type != "MESH":
            continue
        if instance.is_instance:
            key = uid_of(shown), shown.data.as_pointer()
            if key not in meshes:
                meshes[key] = MeshArrays.read(shown)
            result.instances.append((meshes[key], np.array(instance.matrix_world)))
        elif not instance.show_self:  # an emitter that shows only its particles
            result.mesh, result.only_deforms = None, False
    return results


def stop_simulations() -> None:
    """In the worker: switch them all off. Run, they might write to the artist's caches on disk."""
    for scene in bpy.data.scenes:
        if scene.rigidbody_world:
            scene.rigidbody_world.enabled = False
    for member in bpy.data.objects:
        for modifier in _simulations(member):
            modifier.show_viewport = modifier.show_render = False
        for system in member.particle_systems:
            if system.use_hair_dynamics:
                system.use_hair_dynamics = False


def restore_simulations(
    results: dict[int, Simulated], blocks: dict[int, Any], folder: Path
) -> dict[Object, int]:
    """In the worker: give each object its result.

    Instances become objects of their own. Gives those, each with the uid of its instancer.
    """
    built: dict[MeshArrays, bpy.types.Mesh] = {}
    added: dict[Object, int] = {}
    deformed = {uid for uid in results if _has_same_vertices(blocks[uid], results[uid])}
    for uid, result in results.items():
        member: Object = blocks[uid]
        if uid in deformed:
            _move_vertices(member, result.mesh.attributes["position"].values, folder / f"{uid}.pc2")
            continue
        member.modifiers.clear()
        member.instance_type = "NONE"
        if member.type == "MESH":
            member.data = result.mesh.build(blocks) if result.mesh else bpy.data.meshes.new(NAME)
            for slot in member.material_slots:
                slot.link = "DATA"
        else:  # its meshes are among the instances
            member.hide_viewport = True
        for arrays, matrix in result.instances:
            if arrays not in built:
                built[arrays] = arrays.build(blocks)
            placed = bpy.data.objects.new(f"{NAME} instance {len(added)}", built[arrays])
            placed.matrix_world = Matrix(matrix.tolist())
            bpy.context.scene.collection.objects.link(placed)
            added[placed] = uid
    return added


def _has_same_vertices(member: Object, result: Simulated) -> bool:
    if not result.only_deforms:
        return False
    at_rest = mesh_of(member.evaluated_get(evaluated_depsgraph(bpy.context)))
    return (len(at_rest.vertices), len(at_rest.edges), len(at_rest.loops)) == result.mesh.counts


def _move_vertices(member: Object, positions: np.ndarray, path: Path) -> None:
    """Use a Mesh Cache modifier, under which Generated coordinates stay those of the mesh."""
    header = struct.pack("<12siiffi", b"POINTCACHE2", 1, len(positions), 0, 1, 1)
    path.write_bytes(header + positions.astype("<f4").tobytes())
    cache = cast(bpy.types.MeshCacheModifier, member.modifiers.new(NAME, "MESH_CACHE"))
    cache.cache_format, cache.filepath = "PC2", str(path)
    cache.play_mode, cache.interpolation = "CUSTOM", "NONE"
