"""Keeps the meshes and materials already read, and joins them into shapes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from weakref import WeakValueDictionary

import bpy

from ...compat.stub_types import mesh_of
from ...core.description import MaterialKey, OcctMaterial, Part, Shape
from ...core.findings import Finding
from ..blocks import uid_of
from ..materials.reading import MaterialReading, read_material
from ..materials.textures import TextureStore
from .meshes import MeshReading, read_mesh, split_by_tile

_NO_MATERIAL = MaterialReading({0: OcctMaterial()})


class _MeshKey(NamedTuple):
    """Names an evaluated mesh for as long as any object that shows it stays unchanged.

    After that, another mesh may get the same address.
    """

    address: int
    has_uvs: bool


class ShapeCache:
    """Keeps each reading for as long as an owner uses it."""

    def __init__(self, textures: TextureStore) -> None:
        self._textures = textures
        self.materials: dict[int, MaterialReading] = {}
        self.meshes: dict[_MeshKey, MeshReading] = {}
        self.image_uids = frozenset[int]()  # of all materials
        self.skips_hidden_faces = False  # in Edit Mode
        self.splits_like_exporter = False
        self.reads_evaluated = False  # materials, in place of the originals
        self.mesh_reads = 0
        self.material_reads = 0
        self._shapes = WeakValueDictionary[object, Shape]()
        self._meshes_of: dict[int, set[tuple[int, _MeshKey]]] = defaultdict(set)  # with the source
        self._mesh_users = Counter[_MeshKey]()
        self._materials_of: dict[int, set[int]] = defaultdict(set)
        self._material_users: dict[int, set[int]] = defaultdict(set)
        self._slots_of: dict[int, tuple[int, ...]] = {}  # the materials of each owner's last shape
        self._in_edit_mode: dict[int, set[int]] = defaultdict(set)  # each owner's such sources
        # Only while rereading: the owners' readings that still hold, and those of reshaped sources.
        self._unchanged: dict[tuple[int, _MeshKey], MeshReading] = {}
        self._earlier: dict[int, MeshReading] = {}

    def emptied(self) -> "ShapeCache":
        """A cache with the same settings that has read nothing."""
        empty = ShapeCache(self._textures)
        empty.skips_hidden_faces = self.skips_hidden_faces
        empty.splits_like_exporter = self.splits_like_exporter
        return empty

    def mesh_addresses(self) -> set[tuple[int, int]]:
        """The uid of each object whose mesh is shown, with the address of that mesh."""
        return {
            (source, key.address) for pairs in self._meshes_of.values() for source, key in pairs
        }

    def edited_sources(self) -> set[int]:
        return set().union(*self._in_edit_mode.values())

    def reread_materials(self, edited: set[int] | None, depsgraph: bpy.types.Depsgraph) -> set[int]:
        """Read the materials that use an `edited` block again, or all for None.

        Gives the owners whose shapes that has outdated, by needing other UVs or tiles.
        """
        stale = {
            uid
            for uid, reading in self.materials.items()
            if edited is None
            or not edited.isdisjoint((uid, *reading.tree_uids, *reading.image_uids))
        } - {0}
        if not stale:
            return set()
        outdating = set(stale)  # also those that no longer exist
        blocks = depsgraph.ids if self.reads_evaluated else bpy.data.materials
        for material in blocks:
            if isinstance(material, bpy.types.Material) and (uid := uid_of(material)) in stale:
                before, self.materials[uid] = self.materials[uid], self._read_material(material)
                if _mesh_needs(before) == _mesh_needs(self.materials[uid]):
                    outdating.remove(uid)
        self._list_images()
        return set().union(*(self._material_users[uid] for uid in outdating))

    def _read_material(self, material: bpy.types.Material) -> MaterialReading:
        self.material_reads += 1
        return read_material(material, self._textures)

    def _list_images(self) -> None:
        self.image_uids = frozenset[int]().union(*(m.image_uids for m in self.materials.values()))

    @contextmanager
    def rereading(self, owners: set[int], reshaped: set[int]) -> Iterator[None]:
        """Inside, `shape_of` reads these owners again. What none of them asks for goes."""
        released, reads = set[int](), self.material_reads
        for owner in owners:
            self._in_edit_mode.pop(owner, None)
            self._slots_of.pop(owner, None)
            for source, key in self._meshes_of.pop(owner, ()):
                if source in reshaped:
                    self._earlier[source] = self.meshes[key]
                else:
                    self._unchanged[source, key] = self.meshes[key]
                self._mesh_users[key] -= 1
                if self._mesh_users[key] == 0:
                    del self._mesh_users[key], self.meshes[key]
            for uid in self._materials_of.pop(owner, ()):
                self._material_users[uid].remove(owner)
                released.add(uid)
        yield
        self._unchanged, self._earlier = {}, {}
        unused = [uid for uid in released if not self._material_users[uid]]
        for uid in unused:
            del self._material_users[uid], self.materials[uid]
        if unused or reads != self.material_reads:
            self._list_images()

    def shape_of(self, evaluated: bpy.types.Object, owner: int, findings: list[Finding]) -> Shape:
        materials = self._exported_materials(evaluated, findings) or [None]
        slots = tuple(self._material(material, owner) for material in materials)
        self._slots_of[owner] = slots
        mesh = self._mesh(evaluated, owner, any(self.materials[uid].is_textured for uid in slots))
        in_use = {slot: slots[min(slot, len(slots) - 1)] for slot in mesh.parts}
        key = mesh, tuple((uid, *self.materials[uid].tiles) for uid in in_use.values())
        shape = self._shapes.get(key)
        if shape is None:
            shape = self._shapes[key] = self._join(mesh, in_use)
        for code, detail in self._problems(evaluated, mesh, set(in_use.values())):
            findings.append(Finding(code, detail, evaluated.original.name))
        return shape

    def is_as_read(self, evaluated: bpy.types.Object, owner: int) -> bool:
        """True if an object that showed one mesh of its own still has it, and its materials."""
        if evaluated.type != "MESH" or owner in self._in_edit_mode:
            return False
        ((_, key),), data = self._meshes_of[owner], mesh_of(evaluated)
        if data.as_pointer() != key.address or data.is_editmode:
            return False
        findings: list[Finding] = []
        materials = self._exported_materials(evaluated, findings) or [None]
        slots = tuple(uid_of(material) if material else 0 for material in materials)
        return slots == self._slots_of[owner] and not findings

    def _exported_materials(
        self, evaluated: bpy.types.Object, findings: list[Finding]
    ) -> list[bpy.types.Material | None]:
        shown = [slot.material for slot in evaluated.material_slots]
        original = evaluated.original
        if original.type != "MESH" or not original.modifiers:
            return shown
        # Behind modifiers, the exporter sees only the mesh's own materials.
        of_mesh = list(mesh_of(evaluated).materials)
        if of_mesh == [None] or len(of_mesh) != len(shown):
            return shown
        if of_mesh != shown:
            findings.append(Finding("OBJECT_MATERIAL", object=original.name))
        return of_mesh

    def _material(self, evaluated: bpy.types.Material | None, owner: int) -> int:
        uid = evaluated.original.session_uid if evaluated else 0
        if uid not in self.materials:
            self.materials[uid] = _NO_MATERIAL
            if evaluated:
                source = evaluated if self.reads_evaluated else evaluated.original
                self.materials[uid] = self._read_material(source)
        self._materials_of[owner].add(uid)
        self._material_users[uid].add(owner)
        return uid

    def _mesh(self, evaluated: bpy.types.Object, owner: int, needs_uvs: bool) -> MeshReading:
        source, data = evaluated.original.session_uid, mesh_of(evaluated)
        key = _MeshKey(data.as_pointer(), needs_uvs)
        # In Edit Mode the evaluated mesh is a shell around the editor's own data.
        if is_edited := data.is_editmode:
            self._in_edit_mode[owner].add(source)
        mesh = self.meshes.get(key) or self._unchanged.get((source, key))
        if mesh is None:
            self.mesh_reads += 1
            mesh = read_mesh(
                evaluated.to_mesh() if is_edited else data,
                needs_uvs,
                is_edited and self.skips_hidden_faces,
                self.splits_like_exporter,
                self._earlier.get(source),
            )
            if is_edited:
                evaluated.to_mesh_clear()
        self.meshes[key] = mesh
        if (source, key) not in self._meshes_of[owner]:
            self._meshes_of[owner].add((source, key))
            self._mesh_users[key] += 1
        return mesh

    def _join(self, mesh: MeshReading, in_use: dict[int, int]) -> Shape:
        parts: list[tuple[Part, MaterialKey]] = []
        for slot, uid in in_use.items():
            part, tiles = mesh.parts[slot], list(self.materials[uid].tiles)
            if tiles == [0] or part.uvs is None:
                parts.append((part, MaterialKey(uid, tiles[0])))
            else:
                pieces = split_by_tile(part, tiles)
                parts += [(piece, MaterialKey(uid, tile)) for tile, piece in pieces.items()]
        return Shape(tuple(parts))

    def _problems(
        self, evaluated: bpy.types.Object, mesh: MeshReading, materials: set[int]
    ) -> Iterator[tuple[str, str]]:
        """The code and detail of each finding about this mesh under these materials."""
        if mesh.bad_triangles:
            yield "BAD_VERTICES", str(mesh.bad_triangles)
        elif (
            mesh.vertex_count
            and not mesh.parts
            and not (evaluated.is_instancer or evaluated.mode == "EDIT")
        ):
            yield "NO_FACES", ""
        for reading in (self.materials[uid] for uid in materials):
            if reading.is_textured and not mesh.uv_maps:
                yield "MISSING_UV", ""
            elif reading.is_textured:
                for name in reading.uv_maps:
                    wanted = name if name in mesh.uv_maps else mesh.active_uv_map
                    if wanted and wanted != mesh.uv_maps[0]:
                        yield "SECOND_UV", wanted


def _mesh_needs(reading: MaterialReading) -> object:
    return reading.is_textured, list(reading.tiles), reading.uv_maps
