"""Keeps the meshes and materials already read, and joins them into shapes."""

import bpy

from ..compat.stub_types import mesh_of
from ..core.description import MaterialKey, OcctMaterial, Part, Shape
from ..core.findings import Finding
from .blocks import uid_of
from .materials.reading import MaterialReading, read_material
from .materials.textures import TextureStore
from .meshes import MeshReading, read_mesh, split_by_tile

_NO_MATERIAL = MaterialReading({0: OcctMaterial()})


class ShapeCache:
    """Each walk carries over what it uses, so nothing else stays."""

    def __init__(self, textures: TextureStore) -> None:
        self._textures = textures
        self.materials: dict[int, MaterialReading] = {}
        self.meshes: dict[tuple[int, int], MeshReading] = {}  # by object uid and mesh address
        self.findings: list[Finding] = []
        self.skips_hidden_faces = False  # in Edit Mode
        self.splits_like_exporter = False
        self.reads_evaluated = False  # materials, in place of the originals
        self.mesh_reads = 0
        self.material_reads = 0
        self._shapes: dict[object, Shape] = {}

    def reread_materials(self, uids: set[int], depsgraph: bpy.types.Depsgraph) -> bool:
        """True if that changed what their meshes need, which calls for a walk."""
        if not uids:
            return False
        gone, needs_walk = set(uids), False
        for material in depsgraph.ids if self.reads_evaluated else bpy.data.materials:
            if isinstance(material, bpy.types.Material) and (uid := uid_of(material)) in uids:
                gone.remove(uid)
                before = self.materials[uid]
                self.materials[uid] = self._read_material(material)
                needs_walk |= _mesh_needs(before) != _mesh_needs(self.materials[uid])
        return needs_walk or bool(gone)

    def _read_material(self, material: bpy.types.Material) -> MaterialReading:
        self.material_reads += 1
        return read_material(material, self._textures)

    def begin_walk(self, reshaped: set[int]) -> None:
        self._old_materials, self.materials = self.materials, {}
        self._old_shapes, self._shapes = self._shapes, {}
        self._old_meshes = {
            key: mesh for key, mesh in self.meshes.items() if key[0] not in reshaped
        }
        self.meshes, self.findings = {}, []
        # An address names a mesh only within one evaluation: a later mesh may reuse it.
        self._by_address: dict[int, MeshReading] = {}

    def end_walk(self) -> None:
        del self._old_materials, self._old_shapes, self._old_meshes, self._by_address

    def shape_of(self, evaluated: bpy.types.Object) -> Shape:
        slots = tuple(map(self._material, self._exported_materials(evaluated) or [None]))
        mesh = self._mesh(evaluated, any(self.materials[uid].is_textured for uid in slots))
        in_use = {slot: slots[min(slot, len(slots) - 1)] for slot in mesh.parts}
        key = mesh, tuple((uid, *self.materials[uid].tiles) for uid in in_use.values())
        if key not in self._shapes:
            self._shapes[key] = self._old_shapes.get(key) or self._join(mesh, in_use)
        self._check(evaluated, mesh, set(in_use.values()))
        return self._shapes[key]

    def _exported_materials(self, evaluated: bpy.types.Object) -> list[bpy.types.Material | None]:
        shown = [slot.material for slot in evaluated.material_slots]
        original = evaluated.original
        if original.type != "MESH" or not original.modifiers:
            return shown
        # Behind modifiers, the exporter sees only the mesh's own materials.
        own = list(mesh_of(evaluated).materials)
        if own == [None] or len(own) != len(shown):
            return shown
        if own != shown:
            self.findings.append(Finding("OBJECT_MATERIAL", object=original.name))
        return own

    def _material(self, evaluated: bpy.types.Material | None) -> int:
        uid = evaluated.original.session_uid if evaluated else 0
        if uid not in self.materials:
            known = self._old_materials.get(uid) if uid else _NO_MATERIAL
            self.materials[uid] = known or self._read_material(
                evaluated if self.reads_evaluated else evaluated.original
            )
        return uid

    def _mesh(self, evaluated: bpy.types.Object, needs_uvs: bool) -> MeshReading:
        address = mesh_of(evaluated).as_pointer()
        key = evaluated.original.session_uid, address
        known = (self._by_address.get(address), self._old_meshes.get(key))
        mesh = next((m for m in known if m and (m.has_read_uvs or not needs_uvs)), None)
        if mesh is None:
            self.mesh_reads += 1
            # In edit mode the evaluated mesh is a shell around the editor's own data.
            is_edited = mesh_of(evaluated).is_editmode
            mesh = read_mesh(
                evaluated.to_mesh() if is_edited else mesh_of(evaluated),
                needs_uvs,
                is_edited and self.skips_hidden_faces,
                self.splits_like_exporter,
            )
            if is_edited:
                evaluated.to_mesh_clear()
        self.meshes[key] = self._by_address[address] = mesh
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

    def _check(self, evaluated: bpy.types.Object, mesh: MeshReading, materials: set[int]) -> None:
        def report(code: str, detail: str = "") -> None:
            self.findings.append(Finding(code, detail, evaluated.original.name))

        if mesh.bad_triangles:
            report("BAD_VERTICES", str(mesh.bad_triangles))
        elif (
            mesh.vertex_count
            and not mesh.parts
            and not (evaluated.is_instancer or evaluated.mode == "EDIT")
        ):
            report("NO_FACES")
        for reading in (self.materials[uid] for uid in materials):
            if reading.is_textured and not mesh.uv_maps:
                report("MISSING_UV")
            elif reading.is_textured:
                for name in reading.uv_maps:
                    wanted = name if name in mesh.uv_maps else mesh.active_uv_map
                    if wanted and wanted != mesh.uv_maps[0]:
                        report("SECOND_UV", wanted)


def _mesh_needs(reading: MaterialReading) -> object:
    return reading.is_textured, list(reading.tiles), reading.uv_maps
