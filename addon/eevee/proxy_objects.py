"""The scene as OCCT receives it, made of scratch data for Blender to render."""

from collections.abc import Collection

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ..core.description import MaterialKey, OcctScene
from ..core.indexing import join_parts
from ..export.nodes import NodeMesh, plan_nodes
from ..making.blocks import NAME
from ..making.meshes import fill_triangles
from ..worker.scratch import Scratch
from .proxy_materials import ProxyMaterials


def place_proxies(
    scratch: Scratch,
    target: bpy.types.Scene,
    scene: OcctScene,
    originals: dict[int, bpy.types.Material],
    hidden: Collection[int],
    removed: Collection[str],
) -> list[Object]:
    builder = ProxyMaterials(scratch, removed)
    materials = {
        key: builder.build(kept, originals.get(key.uid)) for key, kept in scene.materials.items()
    }
    meshes: dict[NodeMesh, bpy.types.Mesh] = {}
    placed = []
    for node in plan_nodes(scene):
        if scene.layout.owner_of_row[node.row] in hidden:
            continue
        if node.mesh not in meshes:
            meshes[node.mesh] = _fill(scratch.own(bpy.data.meshes.new(NAME)), node.mesh, materials)
        matrix = Matrix.Translation(node.position.tolist()) @ Matrix(node.turn.tolist()).to_4x4()
        placed.append(scratch.place(target, meshes[node.mesh], matrix))
    return placed


def _fill(
    mesh: bpy.types.Mesh, source: NodeMesh, materials: dict[MaterialKey, bpy.types.Material]
) -> bpy.types.Mesh:
    parts, keys = zip(*source.primitives(), strict=True)
    joined = join_parts(list(parts))
    fill_triangles(mesh, joined.positions, joined.triangles)
    slots = np.repeat(np.arange(len(parts), dtype=np.intc), [len(p.triangles) for p in parts])
    for key in keys:
        mesh.materials.append(materials[key])
    mesh.polygons.foreach_set("material_index", slots)
    if joined.uvs is not None:
        uvs = joined.uvs[joined.triangles].astype(np.float32)
        mesh.uv_layers.new().uv.foreach_set("vector", uvs.reshape(-1))
    mesh.normals_split_custom_set_from_vertices(joined.normals.tolist())
    return mesh
