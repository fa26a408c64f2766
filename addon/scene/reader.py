"""Keeps a description of one view layer up to date, rereading only what changed."""

from collections.abc import Iterable
from dataclasses import replace

import bpy
import numpy as np

from ..core.bounds import determinants
from ..core.description import Lamp, Layout, MaterialKey, OcctMaterial, OcctScene
from ..core.findings import PROBLEMS, Finding, count_large_losses
from ..core.model import MAX_LAMPS
from .blocks import uid_of
from .changes import Changes
from .images import ImageWatch
from .lamps import read_lamp
from .materials.reading import share_textures
from .materials.textures import TextureStore, Upload
from .placement import export_order, is_for_render, matrix_array, visible_in, walk
from .shapes import ShapeCache
from .world import WorldSource, read_world

_FEW_OBJECTS = 20  # up to here, looking each up by name beats passing over all


class SceneReader:
    def __init__(self, largest_texture: int, upload: Upload) -> None:
        self.changes = Changes(everything=True)
        self.frame: float | None = None  # the one up to which `changes` is complete
        self.images = ImageWatch()
        self.shapes = ShapeCache(TextureStore(self.images, largest_texture, upload))
        self.walks = 0
        self.scene = OcctScene(
            Layout([], np.empty(0, int), np.empty(0, int)), np.empty((0, 4, 4)), {}, ()
        )
        self.world = WorldSource()
        self.names: dict[int, str] = {}  # of the visible objects
        self.problems: list[Finding] = []
        self.large_losses: dict[str, str] = {}
        self._walk_findings: list[Finding] = []
        self._sharing_findings: list[Finding] = []
        self._row_of_object: dict[int, int] = {}
        self._places: dict[int, tuple[str, int, str]] = {}
        self._needs_walk_if_moved: set[int] = set()

    def split_like_exporter(self, is_on: bool) -> None:
        """Edges show where the exporter splits vertices. Without them, less splitting is faster."""
        if is_on != self.shapes.splits_like_exporter:
            self.shapes.splits_like_exporter = is_on
            self.changes.reshaped |= {uid for uid, _ in self.shapes.meshes}

    def follow(self, depsgraph: bpy.types.Depsgraph) -> None:
        """Note what has changed with a new frame."""
        self.changes.record(depsgraph)
        self.frame = depsgraph.scene_eval.frame_float
        # A key that hides or shows an object raises no flag of its own.
        switch = "hide_render" if is_for_render(depsgraph) else "hide_viewport"
        objects = (u.id for u in depsgraph.updates if isinstance(u.id, bpy.types.Object))
        if any(getattr(each, switch) == (uid_of(each) in self.names) for each in objects):
            self.changes.visibility = True

    def distrust(self) -> None:
        """Read everything again at the next update."""
        self.changes = Changes(everything=True, reshaped={uid for uid, _ in self.shapes.meshes})

    def update(self, depsgraph: bpy.types.Depsgraph, is_exact: bool) -> None:
        """Operators are thorough. The viewport is not, and leaves hidden faces out."""
        # While an animation renders, Blender moves the viewport's scene along and calls no handler.
        if (frame := depsgraph.scene_eval.frame_float) != self.frame:
            self.distrust()
            self.frame = frame
        changes, self.changes = self.changes, Changes()
        if self.shapes.skips_hidden_faces == is_exact:
            self.shapes.skips_hidden_faces = not is_exact
            active = depsgraph.view_layer.objects.active
            if active and active.mode == "EDIT":
                changes.reshaped |= {o.session_uid for o in bpy.data.objects if o.mode == "EDIT"}
        try:
            self._apply(changes, depsgraph, is_exact)
        except BaseException:
            # Half-applied changes would leave the caches wrong for good.
            self.distrust()
            raise

    def _apply(self, changes: Changes, depsgraph: bpy.types.Depsgraph, is_exact: bool) -> None:
        readings = self.shapes.materials
        images = self.world.image_uids.union(*(reading.image_uids for reading in readings.values()))
        self.images.suspects_edit |= changes.everything or bool(images & changes.shading)
        edited = changes.shading | self.images.poll(images, is_exact)

        is_render = self.shapes.reads_evaluated = is_for_render(depsgraph)
        world = (depsgraph.scene_eval if is_render else depsgraph.scene).world
        world_uid = uid_of(world) if world else 0
        world_parts = {world_uid, *self.world.tree_uids, *self.world.image_uids}
        has_new_world = (
            changes.everything or world_uid != self.world.uid or bool(edited & world_parts)
        )
        if has_new_world:
            self.world = read_world(world, self.images)

        stale = {
            uid
            for uid, reading in readings.items()
            if uid
            and (
                changes.everything
                or not edited.isdisjoint((uid, *reading.tree_uids, *reading.image_uids))
            )
        }
        needs_walk = self.shapes.reread_materials(stale, depsgraph) or changes.everything
        needs_walk |= bool(
            changes.reshaped or changes.touched or changes.moved & self._needs_walk_if_moved
        )
        if changes.visibility and not needs_walk:
            needs_walk = visible_in(depsgraph).keys() != self.names.keys()
        needs_walk = needs_walk or not self._move(depsgraph, changes.moved)
        if needs_walk:
            self._walk(depsgraph, changes.reshaped)
        elif stale and (materials := self._materials(self.scene.layout)) != self.scene.materials:
            self.scene = replace(self.scene, materials=materials)
        if needs_walk or stale or has_new_world:
            findings = self.findings()
            self.problems = [found for found in findings if found.code in PROBLEMS]
            self.large_losses = count_large_losses(findings)

    def _move(self, depsgraph: bpy.types.Depsgraph, moved: set[int]) -> bool:
        """Update a few meshes' matrices and lamps in place of a walk. False if that cannot be."""
        lamp_of_object = {lamp.owner: index for index, lamp in enumerate(self.scene.lamps)}
        moved = {uid for uid in moved if uid in self._row_of_object or uid in lamp_of_object}
        if not moved:
            return True
        objects = self._evaluated(depsgraph, moved)
        if len(objects) < len(moved) or any(
            _role(o.original) != self._places[uid] for uid, o in objects.items()
        ):
            return False
        matrices, lamps = self.scene.matrices, list(self.scene.lamps)
        if meshes := list(moved - lamp_of_object.keys()):
            matrices, rows = matrices.copy(), [self._row_of_object[uid] for uid in meshes]
            matrices[rows] = matrix_array([objects[uid].matrix_world for uid in meshes])
            if not _is_drawable(matrices[rows]).all():
                return False
        for uid in moved & lamp_of_object.keys():
            lamp = read_lamp(objects[uid], objects[uid].matrix_world, uid, self.names[uid])
            if not isinstance(lamp, Lamp):
                return False
            lamps[lamp_of_object[uid]] = lamp
        self.scene = replace(self.scene, matrices=matrices, lamps=tuple(lamps))
        return True

    def _evaluated(
        self, depsgraph: bpy.types.Depsgraph, uids: set[int]
    ) -> dict[int, bpy.types.Object]:
        candidates: Iterable[bpy.types.Object] = depsgraph.objects
        if len(uids) <= _FEW_OBJECTS and not is_for_render(depsgraph):
            named: Iterable[bpy.types.Object] = (
                depsgraph.view_layer.objects.get(self.names[uid]) for uid in uids
            )
            candidates = [original.evaluated_get(depsgraph) for original in named if original]
        return {uid: each for each in candidates if (uid := each.original.session_uid) in uids}

    def _walk(self, depsgraph: bpy.types.Depsgraph, reshaped: set[int]) -> None:
        self.walks += 1
        visible = visible_in(depsgraph)
        self.shapes.begin_walk(reshaped)
        found = walk(depsgraph, visible, self.shapes.shape_of)
        self.shapes.end_walk()
        self._places = {uid: _role(original) for uid, original in visible.items()}
        self.names = {uid: name for uid, (name, *_) in self._places.items()}

        matrices, owners = matrix_array(found.matrices), np.array(found.owners, np.int64)
        is_drawable = _is_drawable(matrices)
        collapsed = set(owners[~is_drawable].tolist())
        rank = {o.session_uid: index for index, o in enumerate(export_order(depsgraph.scene))}
        rows = np.argsort(np.array([rank.get(uid, 0) for uid in found.owners], int), kind="stable")
        rows = rows[is_drawable[rows]]
        shapes = [found.shapes[row] for row in rows.tolist()]
        numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
        shape_of_row = np.array([numbers[shape] for shape in shapes], int)
        layout, old = Layout(list(numbers), shape_of_row, owners[rows]), self.scene.layout
        if layout.matches(old):
            layout = old
        self.scene = OcctScene(layout, matrices[rows], self._materials(layout), tuple(found.lamps))

        self._row_of_object = {uid: row for row, uid in enumerate(layout.owner_of_row.tolist())}
        self._needs_walk_if_moved = found.needs_walk_if_moved | collapsed
        self._walk_findings = (
            found.findings + self.shapes.findings + _broken_links(depsgraph, visible)
        )
        self._walk_findings += [Finding("ZERO_SCALE", object=self.names[uid]) for uid in collapsed]
        if len(found.lamps) > MAX_LAMPS:
            self._walk_findings.append(Finding("TOO_MANY_LAMPS", f"{MAX_LAMPS} lamps"))

    def _materials(self, layout: Layout) -> dict[MaterialKey, OcctMaterial]:
        readings = self.shapes.materials
        materials = {key: readings[key.uid].tiles[key.tile] for key in layout.material_keys}
        self._sharing_findings = share_textures(materials)
        return materials

    def findings(self) -> list[Finding]:
        """What reading the scene has shown to be lost, each once."""
        in_use = dict.fromkeys(key.uid for key in self.scene.materials)
        of_materials = [found for uid in in_use for found in self.shapes.materials[uid].findings]
        return list(
            dict.fromkeys(
                [*self.world.findings, *of_materials, *self._sharing_findings, *self._walk_findings]
            )
        )


def _role(original: bpy.types.Object) -> tuple[str, int, str]:
    """What needs a walk when it changes, although Blender reports it as a mere move."""
    parent = original.parent.session_uid if original.parent else 0
    return original.name, parent, original.display_type


def _is_drawable(matrices: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.isfinite(matrices).all(axis=(1, 2)) & (determinants(matrices) != 0)


def _broken_links(
    depsgraph: bpy.types.Depsgraph, visible: dict[int, bpy.types.Object]
) -> list[Finding]:
    blocks = ((o, block) for o in visible.values() for block in (o, o.data, o.instance_collection))
    broken = [Finding("BROKEN_LINK", b.name, o.name) for o, b in blocks if b and b.is_missing]
    collections = depsgraph.scene.collection.children_recursive
    return broken + [Finding("BROKEN_LINK", c.name) for c in collections if c.is_missing]
