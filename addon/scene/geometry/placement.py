"""Reads what objects show: which shapes and lamps stand where."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain, compress
from typing import cast

import numpy as np
from bpy.types import Depsgraph, Object
from mathutils import Matrix

from ...core.bounds import determinants
from ...core.description import AreaLamp, Lamp, Placement, Shape
from ...core.findings import Finding
from ...core.message import Message
from ...core.moves import MovedPlacements, settled
from ...core.strips import are_equal, strips
from ..lamps import read_lamp
from .instancing import instance_transforms, shows_only_itself
from .visibility import is_for_render, is_helper, is_outlined

UNSHOWN_TYPES = {
    "CURVES": "hair curve",
    "POINTCLOUD": "point cloud",
    "VOLUME": "volume",
    "GPENCIL": "Grease Pencil",
    "GREASEPENCIL": "Grease Pencil",
}
_AT_ORIGIN = np.eye(4, dtype=np.float32)[None]
# Gives the shape of an evaluated mesh object for an owner, and adds to the owner's findings.
ShapeReader = Callable[[Object, int, list[Finding]], Shape]


@dataclass(eq=False)
class ObjectReading:
    """All that one visible object shows, by itself or as instances."""

    placement: Placement | None = None  # where it stood when it was read
    lamps: list[Lamp] = field(default_factory=list)
    area_lights: list[AreaLamp] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sources: set[int] = field(default_factory=set)  # the other objects that it instances
    is_dependent: bool = False  # it may change with collections and other objects, unflagged
    # Its rows' matrices in its own space, if known. Without them, a move needs a new reading.
    local_matrices: np.ndarray | None = None

    @property
    def is_single(self) -> bool:
        """True for one mesh of the object's own."""
        return self.placement is not None and self.local_matrices is _AT_ORIGIN

    @property
    def is_plain(self) -> bool:
        """True for a single mesh of which there is nothing to say."""
        return self.is_single and not (self.is_dependent or self.findings)


def matrix_array(matrices: list[Matrix]) -> np.ndarray:
    # Several times as fast as handing numpy the nested matrices.
    values = chain.from_iterable(chain.from_iterable(cast(list[list[list[float]]], matrices)))
    return np.fromiter(values, np.float32, 16 * len(matrices)).reshape(-1, 4, 4)


def _handedness(matrices: np.ndarray) -> np.ndarray:
    """For each matrix 1, or -1 if it mirrors, or 0 if it is flat or holds no numbers."""
    signs = np.empty(len(matrices), np.int8)
    for rows in strips(matrices):
        with np.errstate(invalid="ignore"):
            signs[rows] = np.sign(determinants(matrices[rows]))
        if not (is_finite := np.isfinite(matrices[rows])).all():
            signs[rows] *= is_finite.all(axis=(1, 2))
    return signs


class _Collector:
    """Gathers one owner's rows and lamps."""

    def __init__(self, owner: Object, has_helpers: bool, read_shape: ShapeReader) -> None:
        self.owner, self.uid = owner, owner.session_uid
        self.reading = ObjectReading(is_dependent=is_outlined(owner))
        self.shapes: dict[Shape, int] = {}  # with their numbers
        self.kinds: list[tuple[int, int]] = []  # each pair of a source and its shape's number
        self.kind_of_row: list[int] = []
        self.matrices: list[Matrix] = []
        self.has_lights = False
        self._has_helpers, self._read_shape = has_helpers, read_shape
        self._is_helper = has_helpers and is_helper(owner)
        # For each source and mesh address, its kind or -1 for nothing to draw.
        self._numbers: dict[tuple[int, int], int] = {}
        for block in (owner, owner.data, owner.instance_collection):
            if block and block.is_missing:
                self._find("BROKEN_LINK", block.name)

    def _find(self, code: str, detail: str = "") -> None:
        if (found := Finding(code, detail, self.owner.name)) not in self.reading.findings:
            self.reading.findings.append(found)

    def add(self, shown: Object, matrix: Matrix) -> None:
        source, kind = shown.original, shown.type
        if kind == "MESH":
            key = source.session_uid, shown.data.as_pointer()
            if (number := self._numbers.get(key)) is None:
                number = self._numbers[key] = self._new_kind(shown)
            if number >= 0:
                self.kind_of_row.append(number)
                self.matrices.append(matrix.copy())
        elif not self._is_left_out(source):
            if kind == "LIGHT":
                self._add_light(shown, matrix)
            elif kind in UNSHOWN_TYPES and self.owner.type not in ("CURVE", "FONT"):
                self._find("UNSUPPORTED_OBJECT", Message(UNSHOWN_TYPES[kind]))

    def _is_left_out(self, source: Object) -> bool:
        """True for helpers. This also notes `source`."""
        if source == self.owner:
            return self._is_helper
        self.reading.sources.add(source.session_uid)
        return self._is_helper or (self._has_helpers and is_helper(source))

    def _new_kind(self, shown: Object) -> int:
        if self._is_left_out(shown.original):
            self._find("HELPER")
            return -1
        shape = self._read_shape(shown, self.uid, self.reading.findings)
        if not shape.parts:
            return -1
        number = self.shapes.setdefault(shape, len(self.shapes))
        self.kinds.append((shown.original.session_uid, number))
        return len(self.kinds) - 1

    def _add_light(self, shown: Object, matrix: Matrix) -> None:
        self.has_lights = True
        lamp = read_lamp(shown, matrix, self.uid, shown.name)
        if isinstance(lamp, Lamp):
            self.reading.lamps.append(lamp)
        elif isinstance(lamp, AreaLamp):
            self.reading.area_lights.append(lamp)
            self.reading.findings.append(Finding("AREA_LIGHT", object=shown.name))
        elif lamp:
            self.reading.findings.append(lamp)

    def finish(self, matrices: np.ndarray, handedness: np.ndarray) -> ObjectReading:
        shapes, numbers = tuple(self.shapes), np.array(self.kind_of_row, np.intp)
        sources: np.ndarray | None = None
        if len(self.kinds) != len(shapes) or self.reading.sources:  # else kinds are shapes
            sources, numbers = np.array(self.kinds, np.intp).reshape(-1, 2).T[:, numbers]
        if not handedness.all():
            self._find("ZERO_SCALE")
            self.reading.local_matrices, is_kept = None, handedness != 0
            used, numbers = np.unique(numbers[is_kept], return_inverse=True)
            shapes = tuple(shapes[number] for number in used.tolist())
            matrices, handedness = matrices[is_kept], handedness[is_kept]
            sources = None if sources is None else sources[is_kept]
        if len(numbers):
            self.reading.placement = Placement(
                self.uid, shapes, numbers, matrices, handedness < 0, sources
            )
        return self.reading


def read_objects(
    depsgraph: Depsgraph, owners: dict[int, Object], read_shape: ShapeReader
) -> tuple[dict[int, ObjectReading], bool]:
    """Read these original objects. Also gives whether that took a pass over all instances."""
    is_render = is_for_render(depsgraph)
    collectors = {
        uid: _Collector(owner, not is_render, read_shape) for uid, owner in owners.items()
    }
    instancers: dict[int, Object] = {}
    for uid, collector in collectors.items():
        evaluated = collector.owner.evaluated_get(depsgraph)
        if not shows_only_itself(evaluated):
            instancers[uid] = evaluated
        elif not is_render:
            collector.add(evaluated, evaluated.matrix_world)
    # Only the pass tells which objects a render draws: its depsgraph also holds what they need.
    passing = collectors if is_render else {uid: collectors[uid] for uid in instancers}
    if passing:
        _pass_over_instances(depsgraph, passing)

    matrices = matrix_array(
        [matrix for collector in collectors.values() for matrix in collector.matrices]
    )
    handedness, readings, start = _handedness(matrices), {}, 0
    for uid, collector in collectors.items():
        rows = slice(start, start := start + len(collector.matrices))
        rows_matrices, signs, reading = matrices[rows].copy(), handedness[rows], collector.reading
        if uid in instancers:
            rows_matrices = _relate_to_owner(reading, instancers[uid], rows_matrices)
            signs = _handedness(rows_matrices)
        else:
            reading.local_matrices = _AT_ORIGIN
        if collector.has_lights:
            reading.local_matrices = None
        readings[uid] = collector.finish(rows_matrices, signs)
    return readings, bool(passing)


def _pass_over_instances(depsgraph: Depsgraph, collectors: dict[int, _Collector]) -> None:
    parent, collector = None, None
    for instance in depsgraph.object_instances:
        if not instance.is_instance:
            itself = collectors.get(instance.object.original.session_uid)
            if itself and instance.show_self:
                itself.add(instance.object, instance.matrix_world)
            continue
        if instance.parent != parent:  # an object's instances come in a row
            parent = instance.parent
            collector = collectors.get(parent.original.session_uid)
        if collector:
            collector.add(instance.object, instance.matrix_world)


def _relate_to_owner(reading: ObjectReading, evaluated: Object, matrices: np.ndarray) -> np.ndarray:
    """Find the rows' matrices in their owner's space, so that it can be moved without a pass.

    Gives the matrices to draw with. They are the given ones but for rounding, worked out as a
    move will work them out, so that a moved scene equals one that is read anew.
    """
    transforms = None if evaluated.is_instancer else instance_transforms(evaluated)
    # Its own mesh, if it has one, comes first.
    if transforms is not None and 0 <= (own_rows := len(matrices) - len(transforms)) <= 1:
        local = np.ascontiguousarray(np.concatenate([_AT_ORIGIN[:own_rows], transforms]))
        owner = matrix_array([evaluated.matrix_world])[0]
        with np.errstate(invalid="ignore", over="ignore"):
            rounding = 1e-5 * np.abs(owner) @ np.abs(local)
            if (np.abs(owner @ local - matrices) <= rounding).all():
                reading.local_matrices = local
                reading.is_dependent |= bool(reading.sources)
                return _placed(owner, local)
    reading.is_dependent = True
    return matrices


def _placed(owner: np.ndarray, local: np.ndarray) -> np.ndarray:
    # Under a flat owner all instances are flat too, which rounding would hide.
    return owner @ local if _handedness(owner[None])[0] else np.zeros_like(local)


def moved_instances(before: Placement, local: np.ndarray, owner: np.ndarray) -> Placement | None:
    """The rows under their owner's new matrix; None if that needs a new reading instead."""
    with np.errstate(invalid="ignore", over="ignore"):
        matrices = _placed(owner, local)
    handedness = _handedness(matrices)
    if not handedness.all():
        return None
    if not np.array_equal(is_mirrored := handedness < 0, before.is_mirrored):
        return replace(before, matrices=matrices, is_mirrored=is_mirrored)
    return before if are_equal(matrices, before.matrices) else before.moved(matrices)


def moved_singles(
    before: MovedPlacements, rows: dict[int, int], matrices: np.ndarray
) -> tuple[MovedPlacements, set[int]]:
    """Put objects without instances under new matrices, all at once. `rows` is as in `before`.

    Also gives the owners that need a new reading instead, since they have become mirrored or flat.
    """
    is_same_set = rows is before.rows
    earlier = before.matrices if is_same_set else np.concatenate([before[o].matrices for o in rows])
    is_unfit = _handedness(matrices) != _handedness(earlier)
    matrices[is_unfit] = earlier[is_unfit]
    unfit = set(compress(rows, is_unfit.tolist()))
    if np.array_equal(matrices, earlier):
        return before, unfit
    return MovedPlacements(before.base if is_same_set else settled(before), rows, matrices), unfit
