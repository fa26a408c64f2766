"""Keeps a reading of each visible object, and works out which of them an edit has outdated."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import bpy
from bpy.types import Depsgraph, Object

from ...core.description import MaterialKey, Placement
from ...core.findings import Finding
from ..changes import Changes
from .export_order import export_order
from .placement import ObjectReading, moved_readings, read_objects
from .shapes import ShapeCache
from .visibility import visibility_switches, visible_in

_FEW_OBJECTS = 50  # up to here, looking each up by name beats passing over all


class _Role(NamedTuple):
    """What Blender reports as a mere move, although it may change order, visibility or helpers."""

    name: str
    parent: int
    display_type: str
    hide_viewport: bool
    hide_render: bool


def _role(original: Object, evaluated: Object) -> _Role:
    parent = original.parent
    return _Role(
        original.name,
        parent.session_uid if parent else 0,
        original.display_type,
        evaluated.hide_viewport,
        evaluated.hide_render,
    )


def _find_objects(uids: Collection[int], names: dict[int, str]) -> dict[int, Object]:
    """The objects with these uids that still exist."""
    if len(uids) <= _FEW_OBJECTS:
        named: Iterable[Object | None] = (bpy.data.objects.get(names.get(uid, "")) for uid in uids)
        found = {
            member.session_uid: member for member in named if member and member.session_uid in uids
        }
        if len(found) == len(uids):
            return found
    return {uid: member for member in bpy.data.objects if (uid := member.session_uid) in uids}


class ObjectCache:
    """The readings of all visible objects.

    `placements`, `names` and `order` are replaced when they change, so others may keep them.
    """

    def __init__(self, shapes: ShapeCache) -> None:
        self._shapes = shapes
        self.placements: dict[int, Placement] = {}
        self.names: dict[int, str] = {}  # of the visible objects
        self.order: dict[int, int] = {}  # each object's place in the export
        self.noteworthy: dict[int, ObjectReading] = {}  # the readings with lamps or findings
        self.missing_collections: list[Finding] = []
        self.materials = Counter[MaterialKey]()  # how many parts of all placements have each
        self.material_changes = 0  # how often one has come or gone
        self.reads = 0
        self.passes = 0  # over all instances
        self._readings: dict[int, ObjectReading] = {}
        self._roles: dict[int, _Role] = {}
        self._dependent: set[int] = set()
        self._switches: object = None  # as of the last reading of those
        self._instancers: dict[int, set[int]] = defaultdict(set)  # by the object they instance

    def update(self, depsgraph: Depsgraph, changes: Changes, outdated: set[int]) -> None:
        """Apply the changes, and read the `outdated` objects again whether they changed or not."""
        # A new name raises no flag, so a change of material at the same time would hide it.
        roles = self._roles
        renamed = {
            u for u, name in changes.names.items() if u not in roles or roles[u].name != name
        }
        reported = changes.moved | changes.reshaped | changes.touched | renamed
        originals = _find_objects(reported, changes.names)
        evaluated = {uid: original.evaluated_get(depsgraph) for uid, original in originals.items()}
        redefined = set(changes.touched)
        for uid, original in originals.items():
            if (role := _role(original, evaluated[uid])) != self._roles.get(uid):
                self._roles[uid] = role
                redefined.add(uid)
        outdated = outdated | changes.reshaped | redefined
        for uid in reported & self._instancers.keys():
            outdated |= self._instancers[uid]

        is_restructured = bool(changes.everything or changes.collections or redefined)
        if is_restructured or changes.visibility:
            visible = visible_in(depsgraph)
            switched = visible.keys() ^ self.names.keys()
            if is_restructured or not switched <= self.order.keys():
                outdated |= self._read_order(depsgraph.scene)
            if changes.everything:
                self._roles.clear()
                outdated |= visible.keys()
            switches = visibility_switches(depsgraph) if self._dependent else None
            if is_restructured or switched or switches != self._switches:
                outdated |= switched | self._dependent
            self._switches = switches
            owners = {uid: visible[uid] for uid in outdated & visible.keys()}
            outdated &= self.names.keys() | owners.keys()
        else:
            outdated &= self.names.keys()
            owners = _find_objects(outdated, self.names)

        replaced = self._move((changes.moved & self.names.keys()) - outdated, evaluated)
        for uid in [uid for uid, reading in replaced.items() if reading is None]:
            owners[uid] = originals[uid]
            outdated.add(uid)
        if outdated:
            replaced |= dict.fromkeys(outdated)
            replaced |= self._read(depsgraph, owners, outdated, changes.reshaped)
        if replaced:
            self._store(replaced)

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

    def _move(
        self, uids: set[int], evaluated: dict[int, Object]
    ) -> dict[int, ObjectReading | None]:
        """New readings for moved objects; None for those that must be read again."""
        readings = {uid: self._readings[uid] for uid in uids & evaluated.keys()}
        unknown = [uid for uid, reading in readings.items() if reading.local_matrices is None]
        movable = {
            uid: reading
            for uid, reading in readings.items()
            if reading.placement and reading.local_matrices is not None
        }
        if not movable:
            return dict.fromkeys(unknown)
        moved = moved_readings(movable.values(), [evaluated[uid].matrix_world for uid in movable])
        return dict.fromkeys(unknown) | dict(zip(movable, moved, strict=True))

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
            self._roles[uid] = _role(owners[uid], owners[uid].evaluated_get(depsgraph))
        return readings

    def _store(self, readings: dict[int, ObjectReading | None]) -> None:
        """Replace these objects' readings. None removes one."""
        replaced: dict[int, Placement | None] = {}
        for uid, reading in readings.items():
            self._forget(uid)
            before, after = self.placements.get(uid), reading.placement if reading else None
            if before and after and before.matches(after):
                reading.placement = before  # so that nothing is drawn again
            elif before or after:
                replaced[uid] = after
                if not (before and after and before.shapes == after.shapes):
                    self._count_materials(after, 1)
                    self._count_materials(before, -1)
            if reading:
                self._remember(uid, reading)
        if replaced:
            self.placements = placements = self.placements.copy()
            for uid, placement in replaced.items():
                if placement:
                    placements[uid] = placement
                else:
                    del placements[uid]

    def _remember(self, uid: int, reading: ObjectReading) -> None:
        self._readings[uid] = reading
        if reading.lamps or reading.findings:
            self.noteworthy[uid] = reading
        if reading.is_dependent:
            self._dependent.add(uid)
        for source in reading.sources:
            self._instancers[source].add(uid)

    def _forget(self, uid: int) -> None:
        if reading := self._readings.pop(uid, None):
            self.noteworthy.pop(uid, None)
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
