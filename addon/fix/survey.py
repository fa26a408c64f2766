"""Lists the meshes that the scene shows, and which of them Fix can mend. It bakes nothing."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from bpy.types import Context, Depsgraph, Material, Mesh, Object
from mathutils import Matrix

from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import mesh_of
from ..core.finding_types import FIXABLE
from ..core.findings import Finding
from ..scene.geometry.instances import instances_with_owners
from ..scene.geometry.instancing import has_nodes
from ..scene.geometry.meshes import read_array
from ..scene.geometry.visibility import is_helper, shown_objects
from ..scene.nodes import uses_nodes
from ..scene.reader import SceneReader
from .recipes import MAYBE_FIXABLE, Recipe, find_recipe
from .refusal import Refusal
from .shader_inputs import linked_inputs, shown_graph

CURVE_TYPES = ("CURVE", "FONT", "SURFACE")
MOST_INSTANCES = 200_000


@dataclass(eq=False)
class ShownMesh:
    """One evaluated mesh, and all places where it is shown."""

    source: Object  # the object that has it, or whose nodes make it
    mesh: Mesh
    slots: list[Material | None]
    used: list[Material]  # those on its faces
    matrix: Matrix | None = None  # where the source itself shows it
    instances: dict[Object, list[Matrix]] = field(default_factory=lambda: defaultdict(list))
    is_own: bool = False  # it is the source's own mesh, and not one that its nodes instance
    findings: list[Finding] = field(default_factory=list)  # those that Fix may mend
    recipes: dict[Material, Recipe] = field(default_factory=dict)  # empty if it is left alone
    obstacle: Refusal | None = None  # why the whole mesh is left alone
    material_obstacles: dict[str, Refusal] = field(default_factory=dict)  # by the material's name

    def is_mended(self, finding: Finding) -> bool:
        named = (
            recipe
            for material, recipe in self.recipes.items()
            if finding.material in ("", material.name)
        )
        return any(recipe.mends(finding.code) for recipe in named)

    def reason(self, finding: Finding) -> str:
        """Why the finding is not mended, or ""."""
        obstacle = self.material_obstacles.get(finding.material) or self.obstacle
        return obstacle.about(self.source.name) if obstacle else ""


class Survey:
    """The meshes that the scene shows, and what Fix can do for each.

    It holds Blender's data, so it lasts only until the next edit.
    """

    def __init__(self, context: Context, reader: SceneReader) -> None:
        self.meshes: dict[tuple[int, int], ShownMesh] = {}  # by the source's uid and a number
        self.flat: list[Object] = []  # objects with such findings that are scaled to zero
        self._reader = reader
        self._other_instances: dict[Object, str] = {}  # the type of one that is no mesh
        self._recipes: dict[Material, Recipe] = {}
        self._by_name: dict[tuple[str, str], list[Finding]] = defaultdict(list)
        for found in reader.findings:
            if found.code in MAYBE_FIXABLE:
                self._by_name[found.object, found.material].append(found)
        if self._by_name:
            self._list_meshes(evaluated_depsgraph(context))
            for shown in self.meshes.values():
                self._judge(shown)

    def names_to_replace(self) -> list[str]:
        """The objects that would get a copy. Instancers of those may get one too."""
        meshes = [shown for shown in self.meshes.values() if shown.recipes]
        owners = (
            o for shown in meshes for o in ([shown.source] if shown.is_own else shown.instances)
        )
        return sorted({owner.name for owner in owners})

    def instancer_obstacle(self, owner: Object) -> Refusal | None:
        """Why its instances cannot be given meshes of their own, if so."""
        if kind := self._other_instances.get(owner):
            return Refusal(
                "'{name}' also instances {kind} data; move that to an object of its own",
                kind=kind.lower(),
            )
        if owner.instance_type in ("VERTS", "FACES"):
            return Refusal("'{name}' instances its children; make the instances real first")
        return _object_obstacle(owner)

    def _list_meshes(self, depsgraph: Depsgraph) -> None:
        visible = shown_objects(depsgraph.view_layer)
        found: dict[tuple[Object, int], ShownMesh | None] = {}
        for instance, owner, source in instances_with_owners(depsgraph):
            shown = instance.object
            if owner.session_uid not in visible or not (instance.is_instance or instance.show_self):
                continue
            if shown.type != "MESH":
                is_other = shown.type not in ("EMPTY", *CURVE_TYPES) and source.type != "CURVE"
                if instance.is_instance and is_other:
                    self._other_instances[owner] = shown.type
                continue
            key = source, shown.data.as_pointer()
            if key not in found:
                found[key] = None if is_helper(source) else _read(shown)
            if (entry := found[key]) is None:
                continue
            matrix = instance.matrix_world.copy()
            if not 0 < abs(matrix.determinant()) < np.inf:
                if not instance.is_instance and self._findings_of(entry):
                    self.flat.append(source)
            elif instance.is_instance:
                entry.instances[owner].append(matrix)
            else:
                entry.matrix = matrix
        by_source = defaultdict(list)
        for entry in found.values():
            if entry and (entry.instances or entry.matrix):
                by_source[entry.source].append(entry)
        for source, meshes in by_source.items():
            _find_own_mesh(source.evaluated_get(depsgraph), meshes)
            self.meshes |= {(source.session_uid, n): mesh for n, mesh in enumerate(meshes)}

    def _recipe(self, material: Material) -> Recipe:
        if material not in self._recipes:
            self._recipes[material] = find_recipe(material)
        return self._recipes[material]

    def _findings_of(self, shown: ShownMesh) -> list[Finding]:
        found = list(self._by_name.get((shown.source.name, ""), ()))
        for material in shown.used:
            of_material = self._by_name.get(("", material.name), ())
            found += [
                f for f in of_material if f.code in FIXABLE or self._recipe(material).mends(f.code)
            ]
        return found

    def _judge(self, shown: ShownMesh) -> None:
        shown.findings = self._findings_of(shown)
        if not shown.findings:
            return
        if obstacle := self._mesh_obstacle(shown):
            shown.obstacle = obstacle
            return
        named = {found.material for found in shown.findings}
        for material in filter(uses_nodes, shown.used):
            recipe, reading = self._recipe(material), self._reader.shapes.materials
            uid = material.session_uid
            is_textured = uid in reading and reading[uid].is_textured
            if not recipe.obstacle:
                if material.name in named or linked_inputs(shown_graph(material)):
                    shown.recipes[material] = recipe
            elif material.name in named or is_textured:
                shown.material_obstacles[material.name] = recipe.obstacle
                if is_textured:  # OCCT would lay its images on by the new UV map
                    shown.obstacle = shown.obstacle or recipe.obstacle
        if shown.obstacle or not any(shown.is_mended(found) for found in shown.findings):
            shown.recipes = {}

    def _mesh_obstacle(self, shown: ShownMesh) -> Refusal | None:
        if sum(map(len, shown.instances.values())) > MOST_INSTANCES:
            return Refusal(
                "'{name}' has over {count:,} instances; show fewer in the viewport",
                count=MOST_INSTANCES,
            )
        if shown.is_own:
            is_instancer = has_nodes(shown.source) and shown.source in self._other_instances
            return (self.instancer_obstacle if is_instancer else _object_obstacle)(shown.source)
        obstacles = [self.instancer_obstacle(owner) for owner in shown.instances]
        return obstacles[0] if all(obstacles) else None


def _read(evaluated: Object) -> ShownMesh | None:
    """The mesh of an evaluated object with its materials; None if it has no faces."""
    is_edited = mesh_of(evaluated).is_editmode
    mesh = evaluated.to_mesh() if is_edited else mesh_of(evaluated)
    in_use = np.unique(read_array(mesh.polygons, "material_index", np.intc))
    if is_edited:
        evaluated.to_mesh_clear()
    if len(in_use) == 0:
        return None
    slots = [slot.material and slot.material.original for slot in evaluated.material_slots]
    used = [slots[min(max(slot, 0), len(slots) - 1)] for slot in in_use] if slots else []
    return ShownMesh(
        evaluated.original, mesh_of(evaluated), slots, list(filter(None, dict.fromkeys(used)))
    )


def _find_own_mesh(evaluated: Object, meshes: list[ShownMesh]) -> None:
    """Mark which of an object's meshes is its own."""
    if evaluated.type == "MESH":
        for shown in meshes:
            shown.is_own = shown.mesh.as_pointer() == evaluated.data.as_pointer()
        return
    # Blender shows the mesh of any other object as an instance.
    shown, *others = meshes
    places = shown.instances.get(shown.source, [])
    is_in_place = len(places) == 1 and places[0] == evaluated.matrix_world
    shown.is_own = not has_nodes(evaluated) or (is_in_place and not others)
    if shown.is_own and places:
        shown.matrix = shown.instances.pop(shown.source)[0]


def _object_obstacle(original: Object) -> Refusal | None:
    blocks = original, *original.users_collection
    if any(block.library for block in blocks):
        return Refusal("'{name}' is linked from a library; make it local")
    if any(block.override_library for block in blocks):
        return Refusal("'{name}' is a library override; make it local")
    if original.type == "META":
        return Refusal("'{name}' is a metaball; convert it to a mesh")
    return None
