"""Keeps a reading of each visible object, and works out which of them an edit has outdated."""

from collections import Counter, defaultdict

import bpy
from bpy.types import Depsgraph, Object

from ...core.description import MaterialKey, Placement
from ...core.findings import Finding
from ...core.moves import NO_MOVES, replaced
from ..changes import Changes, Role, role_of
from .export_order import export_order
from .instancing import shows_only_itself
from .lookup import find_objects, world_matrices
from .placement import ObjectReading, moved_instances, moved_singles, read_objects
from .shapes import ShapeCache
from .visibility import is_for_render, visibility_switches, visible_in


class ObjectCache:
    """The readings of all visible objects.

    `placements`, `names` and `order` are replaced when they change, so others may keep them.
    """

    def __init__(self, shapes: ShapeCache) -> None:
        self._shapes = shapes
        self.placements = NO_MOVES
        self.names: dict[int, str] = {}  # of the visible objects
        self.order: dict[int, int] = {}  # each object's place in the export
        self.noteworthy: dict[int, ObjectReading] = {}  # the readings with lamps or findings
        self.missing_collections: list[Finding] = []
        self.materials = Counter[MaterialKey]()  # how many parts of all placements have each
        self.material_changes = 0  # how often one has come or gone
        self.reads = 0
        self.passes = 0  # over all instances
        self._readings: dict[int, ObjectReading] = {}
        self._roles: dict[int, Role] = {}
        self._singles: set[int] = set()
        self._dependent: set[int] = set()
        self._switches: object = None  # as of the last reading of those
        self._instancers: dict[int, set[int]] = defaultdict(set)  # by the object they instance

    def update(self, depsgraph: Depsgraph, changes: Changes, outdated: set[int]) -> None:
        """Apply the changes, and read the `outdated` objects again whether they changed or not."""
        redefined = set(changes.touched)
        if not changes.roles.items() <= (known := self._roles).items():
            redefined.update(uid for uid, role in changes.roles.items() if role != known.get(uid))
            self._roles |= changes.roles
        moved, outdated = changes.moved, outdated | changes.reshaped | redefined
        for uid in (moved | changes.reshaped | redefined) & self._instancers.keys():
            outdated |= self._instancers[uid]

        is_restructured = bool(changes.everything or changes.collections or redefined)
        if is_restructured or changes.visibility:
            visible = visible_in(depsgraph)
            switched = visible.keys() ^ self.names.keys()
            if is_restructured or not switched <= self.order.keys():
                outdated |= self._read_order(depsgraph.scene)
            if changes.everything:
                moved = self._at_most_moved(depsgraph, visible)
                outdated |= visible.keys() - moved
            switches = visibility_switches(depsgraph) if self._dependent else None
            if is_restructured or switched or switches != self._switches:
                outdated |= switched | self._dependent
            self._switches = switches
            owners = {uid: visible[uid] for uid in outdated & visible.keys()}
            outdated &= self.names.keys() | owners.keys()
        else:
            outdated &= self.names.keys()
            owners = find_objects(outdated, self.names)

        if unmovable := self._move(depsgraph, (moved & self.names.keys()) - outdated):
            owners |= find_objects(unmovable, self.names)
            outdated |= unmovable
        if outdated:
            readings = self._read(depsgraph, owners, outdated, changes.reshaped)
            self._store({uid: readings.get(uid) for uid in outdated})

    def _at_most_moved(self, depsgraph: Depsgraph, visible: dict[int, Object]) -> set[int]:
        """The plain objects that a new reading would find as they were, but for their matrices.

        After an undo, that is far quicker to tell than to read them all.
        """
        before, self._roles, same = self._roles, {}, set[int]()
        if is_for_render(depsgraph):  # only a pass tells which objects that draws
            return same
        for uid, original in visible.items():
            reading = self._readings.get(uid)
            if reading and reading.is_plain:
                evaluated = original.evaluated_get(depsgraph)
                self._roles[uid] = role = role_of(original, evaluated)
                is_same = role == before.get(uid) and shows_only_itself(evaluated)
                if is_same and self._shapes.is_as_read(evaluated, uid):
                    same.add(uid)
        return same

    def _read_order(self, scene: bpy.types.Scene) -> set[int]:
        """Gives the visible objects that Blender has renamed without reporting it."""
        names = export_order(scene)
        if list(names) != list(self.order):
            self.order = dict(zip(names, range(len(names)), strict=True))
            for uid in self._roles.keys() - names.keys():
                del self._roles[uid]
        collections = scene.collection.children_recursive
        self.missing_collections = [
            Finding("BROKEN_LINK", collection.name)
            for collection in collections
            if collection.is_missing
        ]
        if self.names.items() <= names.items():
            return set()
        return {uid for uid, name in self.names.items() if names.get(uid, name) != name}

    def _move(self, depsgraph: Depsgraph, uids: set[int]) -> set[int]:
        """Give these objects their new matrices. Returns those that must be read again instead."""
        singles, others = uids & self._singles, uids - self._singles
        unmovable = {uid for uid in others if self._readings[uid].local_matrices is None}
        instancers = [uid for uid in others - unmovable if uid in self.placements]
        if not (singles or instancers):
            return unmovable
        rows = self.placements.rows
        if rows.keys() != singles:
            rows = dict(zip(singles, range(len(singles)), strict=True))
        matrices = world_matrices(depsgraph, [*rows, *instancers], self.names)
        if singles:
            self.placements, unfit = moved_singles(self.placements, rows, matrices[: len(rows)])
            unmovable |= unfit
        moved = {}
        for uid, matrix in zip(instancers, matrices[len(rows) :], strict=True):
            before = self.placements[uid]
            after = moved_instances(before, self._readings[uid].local_matrices, matrix)
            if after is None:
                unmovable.add(uid)
            elif after is not before:
                moved[uid] = after
        if moved:
            self.placements = replaced(self.placements, moved)
        return unmovable

    def _read(
        self,
        depsgraph: Depsgraph,
        owners: dict[int, Object],
        outdated: set[int],
        reshaped: set[int],
    ) -> dict[int, ObjectReading]:
        """Read `owners`. The other `outdated` objects are gone or hidden."""
        with self._shapes.rereading(outdated, reshaped):
            readings, has_passed = read_objects(depsgraph, owners, self._shapes.shape_of)
        self.reads += len(owners)
        self.passes += has_passed
        names = {uid: owner.name for uid, owner in owners.items()}
        gone = outdated - owners.keys()
        if gone or not names.items() <= self.names.items():
            self.names = self.names | names
            for uid in gone:
                del self.names[uid]
        for uid in owners.keys() - self._roles.keys():
            self._roles[uid] = role_of(owners[uid], owners[uid].evaluated_get(depsgraph))
        return readings

    def _store(self, readings: dict[int, ObjectReading | None]) -> None:
        """Replace these objects' readings. None removes one."""
        changed: dict[int, Placement | None] = {}
        for uid, reading in readings.items():
            self._forget(uid)
            before, after = self.placements.get(uid), reading.placement if reading else None
            if before and after and before.matches(after):
                reading.placement = before  # so that equal arrays are not kept twice
            elif before or after:
                changed[uid] = after
                if not (before and after and before.shapes == after.shapes):
                    self._count_materials(after, 1)
                    self._count_materials(before, -1)
            if reading:
                self._remember(uid, reading)
        if changed:
            self.placements = replaced(self.placements, changed)

    def _remember(self, uid: int, reading: ObjectReading) -> None:
        self._readings[uid] = reading
        if reading.lamps or reading.findings:
            self.noteworthy[uid] = reading
        if reading.is_single:
            self._singles.add(uid)
        if reading.is_dependent:
            self._dependent.add(uid)
        for source in reading.sources:
            self._instancers[source].add(uid)

    def _forget(self, uid: int) -> None:
        if reading := self._readings.pop(uid, None):
            self.noteworthy.pop(uid, None)
            self._singles.discard(uid)
            self._dependent.discard(uid)
            for source in reading.sources:
                self._instancers[source].remove(uid)
                if not self._instancers[source]:
                    del self._instancers[source]

    def _count_materials(self, placement: Placement | None, step: int) -> None:
        if placement is None:
            return
        for key in (key for shape in placement.shapes for _, key in shape.parts):
            self.material_changes += key not in self.materials
            self.materials[key] += step
            if self.materials[key] == 0:
                del self.materials[key]
                self.material_changes += 1
