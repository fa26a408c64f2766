"""Makes the objects that are to replace the artist's, out of the worker's bakes."""

from collections import defaultdict
from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object

from ..compat.depsgraph import evaluated_depsgraph
from ..making.blocks import NewBlocks
from ..scene.geometry.instancing import has_nodes
from ..scene.geometry.placement import matrix_array
from ..worker.mesh_arrays import MeshArrays
from .baking import Bake
from .instancer import freeze_instances
from .plain_material import dress_mesh
from .refusal import Refusal
from .replacement import copy_with_mesh
from .shader_inputs import nodes_in_use
from .survey import ShownMesh, Survey

_INSTANCE_NODES = ("OBJECT_INFO", "ATTRIBUTE", "PARTICLE_INFO")


@dataclass
class Replacements:
    of: dict[Object, Object] = field(default_factory=dict)  # by original
    frozen: set[Object] = field(default_factory=set)  # the originals whose copy has fixed instances
    # Each instancer, with a source whose copy looks right at all its instances.
    following: set[tuple[Object, Object]] = field(default_factory=set)
    meshes: dict[Object, list[ShownMesh]] = field(default_factory=lambda: defaultdict(list))
    skipped: dict[Object, Refusal] = field(default_factory=dict)
    materials: dict[Material, Material] = field(default_factory=dict)  # each plain one's original


def make_copies(survey: Survey, bakes: dict[ShownMesh, list[Bake]], new: NewBlocks) -> Replacements:
    """Make a copy of each object that the bakes mend.

    `bakes` has one for each place of a mesh: its source's, if that shows it, and its instances.
    Where it can, an instancer stays as it is and shows its source's copy. Where its instances
    differ from that copy, or would go with its modifiers, its own copy gets fixed instances.
    """
    maker, copies = _MeshMaker(new), Replacements()
    instanced: dict[Object, dict[ShownMesh, list[Bake | None]]] = defaultdict(dict)
    own_meshes: dict[Object, tuple[ShownMesh, Bake | None]] = {}
    makers = {shown.source for shown in survey.meshes.values() if not shown.is_own}
    for shown in survey.meshes.values():
        places: list[Bake | None] = [*bakes.get(shown, ())]
        start, first = int(shown.matrix is not None), places[0] if places else None
        can_follow = shown.is_own and shown.source not in makers
        if shown.matrix is not None or (can_follow and len(set(places)) == 1):
            own_meshes[shown.source] = shown, first
        for owner, matrices in shown.instances.items():
            rows = places[start : (start := start + len(matrices))] or [None] * len(matrices)
            instanced[owner][shown] = rows
            if first and can_follow and shown.source in own_meshes and set(rows) == {first}:
                copies.following.add((owner, shown.source))
            elif first:
                copies.frozen.add(owner)
    replaced = [source for source, (_, bake) in own_meshes.items() if bake]
    copies.frozen |= {
        member for member in replaced if member in instanced and _loses_instances(member)
    }
    for owner in copies.frozen:
        if obstacle := survey.instancer_obstacle(owner) or _unbaked_obstacle(instanced[owner]):
            copies.skipped[owner] = obstacle
    copies.frozen -= copies.skipped.keys()

    for original in dict.fromkeys([*replaced, *(o for o in instanced if o in copies.frozen)]):
        if original in copies.skipped:
            continue
        if original in own_meshes:
            mesh = maker.mesh(*own_meshes[original])
            copies.meshes[original].append(own_meshes[original][0])
        else:
            mesh = new.own(bpy.data.meshes.new(f"{original.name} (OCCT)"))
        copies.of[original] = new.own(copy_with_mesh(original, mesh))
        if original in copies.frozen:
            freeze_instances(copies.of[original], maker.parts(original, instanced[original]), new)
            copies.meshes[original] += instanced[original]
    copies.materials = maker.originals
    return copies


def _loses_instances(original: Object) -> bool:
    """True if applying its modifiers would remove its instances, or scatter them anew."""
    is_modified = any(m.show_viewport and m.type != "PARTICLE_SYSTEM" for m in original.modifiers)
    return is_modified and original.instance_type not in ("VERTS", "FACES")


def _unbaked_obstacle(meshes: dict[ShownMesh, list[Bake | None]]) -> Refusal | None:
    """Fixed instances have other random numbers and no attributes, which only a bake survives."""
    for shown, rows in meshes.items():
        for material in shown.used:
            if rows[0] and material.session_uid in rows[0].materials:
                continue
            if any(output.node.type in _INSTANCE_NODES for output in nodes_in_use(material)):
                return Refusal(
                    "'{name}' also instances the material '{material}', which may differ "
                    "on each instance and cannot be baked; mend that first",
                    material=material.name,
                )
    return None


class _MeshMaker:
    """Makes one mesh for each bake, and one object for each mesh that is instanced."""

    def __init__(self, new: NewBlocks) -> None:
        self._new = new
        self._materials: dict[int, Material] = {m.session_uid: m for m in bpy.data.materials}
        self._meshes: dict[Bake | ShownMesh, Mesh] = {}
        self.originals: dict[Material, Material] = {}  # by plain material
        self._parts: dict[tuple[Object, Mesh], Object] = {}

    def mesh(self, shown: ShownMesh, bake: Bake | None) -> Mesh:
        if (bake or shown) not in self._meshes:
            mesh = self._meshes[bake or shown] = self._new.own(self._applied(shown))
            mesh.name = f"{shown.source.name} (OCCT)"
            if bake:
                baked = {self._materials[uid]: result for uid, result in bake.materials.items()}
                plain = dress_mesh(mesh, bake.uvs, baked, self._new)
                self.originals |= {copy: original for original, copy in plain.items()}
        return self._meshes[bake or shown]

    def parts(
        self, owner: Object, meshes: dict[ShownMesh, list[Bake | None]]
    ) -> dict[Object, np.ndarray]:
        """The objects that `owner` is to instance, with their matrices in its space."""
        world = owner.evaluated_get(evaluated_depsgraph(bpy.context)).matrix_world
        parts: dict[Object, np.ndarray] = {}
        for shown, rows in meshes.items():
            local = np.linalg.inv(np.array(world, float)) @ matrix_array(shown.instances[owner])
            for bake in dict.fromkeys(rows):
                mesh = self.mesh(shown, bake)
                if (key := (shown.source, mesh)) not in self._parts:
                    part = bpy.data.objects.new(f"{shown.source.name} (OCCT) Part", mesh)
                    self._parts[key] = self._new.own(part)
                placed = local[[row is bake for row in rows]]
                part = self._parts[key]
                parts[part] = np.concatenate([parts[part], placed]) if part in parts else placed
        return parts

    def _applied(self, shown: ShownMesh) -> Mesh:
        """The mesh with all modifiers applied: a mirror or array would repeat the new UVs."""
        source = shown.source
        if not shown.is_own or (source.type != "MESH" and has_nodes(source)):
            return MeshArrays.of_mesh(shown.mesh, shown.slots).build(self._materials)
        depsgraph = evaluated_depsgraph(bpy.context)
        space = shown.mesh.texspace_location[:], shown.mesh.texspace_size[:]
        mesh = bpy.data.meshes.new_from_object(
            source.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
        )
        for slot, material in enumerate(shown.slots[: len(mesh.materials)]):
            mesh.materials[slot] = material
        mesh.use_auto_texspace = False  # or else Generated coordinates would follow the new shape
        mesh.texspace_location, mesh.texspace_size = space
        return mesh
