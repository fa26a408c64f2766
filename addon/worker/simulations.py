"""Carries the results of simulations to the worker, which lacks their past and their caches."""

import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import bpy
import numpy as np
from bpy.types import Depsgraph, Modifier, NodesModifier, Object, ParticleSystemModifier
from mathutils import Matrix

from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import mesh_of
from ..making.blocks import NAME
from ..scene.blocks import BlocksByUid, uid_of
from ..scene.nodes import all_trees
from .mesh_arrays import MeshArrays

_DEFORMING = {"CLOTH", "SOFT_BODY"}
_CACHING_NODES = {"GeometryNodeSimulationOutput", "GeometryNodeBake"}


@dataclass
class Simulated:
    """What an object shows of simulations."""

    is_own: bool  # false if it only instances a collection that has particles
    only_deforms: bool = False
    shows_only_instances: bool = False
    mesh: MeshArrays | None = None  # its own
    instances: list[tuple[MeshArrays, np.ndarray]] = field(default_factory=list)


def has_simulated_pose(member: Object) -> bool:
    body = member.rigid_body
    return body is not None and body.type == "ACTIVE" and not body.kinematic


def _needs_its_instances_sent(system: bpy.types.ParticleSystem) -> bool:
    """True for emitters, and for instancing hair that moves or that the viewport shows in part."""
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

    return [
        modifier
        for modifier in member.modifiers
        if modifier.show_viewport and is_simulation(modifier)
    ]


def read_simulations(depsgraph: Depsgraph) -> dict[int, Simulated]:
    """The results of simulations, by the uid of each object that shows one."""
    results, systems = {}, set()
    for block in depsgraph.ids:
        if isinstance(block, Object) and (modifiers := _simulations(block.original)):
            mesh = MeshArrays.read(block) if block.type == "MESH" else None
            # The meshes of any other type of object are among its instances.
            is_hidden = not mesh or (block.is_instancer and not block.show_instancer_for_viewport)
            only_deforms = mesh is not None and all(
                modifier.type in _DEFORMING for modifier in modifiers
            )
            results[uid_of(block)] = Simulated(True, only_deforms, is_hidden, mesh)
            if not only_deforms:
                systems |= {system.as_pointer() for system in block.particle_systems}
    if not results:
        return results
    meshes: dict[tuple[int, int], MeshArrays] = {}
    for instance in depsgraph.object_instances:
        if not instance.is_instance or (shown := instance.object).type != "MESH":
            continue
        owner, system = uid_of(instance.parent), instance.particle_system
        if (system and system.as_pointer() in systems) or (
            owner in results and results[owner].is_own
        ):
            key = uid_of(shown), shown.data.as_pointer()
            if key not in meshes:
                meshes[key] = MeshArrays.read(shown)
            result = results.setdefault(owner, Simulated(is_own=False))
            result.instances.append((meshes[key], np.array(instance.matrix_world)))
    return results


def stop_simulations() -> None:
    """In the worker: switch all simulations off, since they might write to the artist's caches."""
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
    results: dict[int, Simulated], blocks: BlocksByUid, folder: Path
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
        if result.is_own:
            member.modifiers.clear()
            member.instance_type = "NONE"
        if result.mesh:
            member.data = result.mesh.build(blocks)
            for slot in member.material_slots:
                slot.link = "DATA"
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
    """Deform the mesh with a Mesh Cache modifier, which leaves Generated coordinates alone."""
    header = struct.pack("<12siiffi", b"POINTCACHE2", 1, len(positions), 0, 1, 1)
    path.write_bytes(header + positions.astype("<f4").tobytes())
    cache = cast(bpy.types.MeshCacheModifier, member.modifiers.new(NAME, "MESH_CACHE"))
    cache.cache_format, cache.filepath = "PC2", str(path)
    cache.play_mode, cache.interpolation = "CUSTOM", "NONE"
