"""Lays stored paint over a description: on each object that is still as it was painted."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from bpy.types import Depsgraph, Material, Object

from ..core.description import OcctScene, Placement, Shape
from ..core.fingerprints import has_fingerprint
from ..core.paint import PaintedOwner, ScenePaint, light_numbers
from ..scene.blocks import uid_of
from ..scene.facts import facts_agree, facts_of
from ..scene.geometry.render_detail import has_other_detail
from ..scene.materials.reading import MaterialReading
from ..scene.reader import SceneReader
from .painted_shapes import PaintedShapes

_ROUNDING = 1e-5  # of a matrix, as a share of its largest number
_OTHER_DETAIL = 0.15  # how far a render's own detail may move a part's box, as a share of its size
_MATRIX_WEIGHTS = (1 + np.arange(16) * (5**0.5 - 1) / 2 % 1).reshape(4, 4)


def _matrix_key(matrices: np.ndarray) -> float:
    """One number that nearly equal placements nearly share, by which they can be looked up."""
    return float((matrices[0] * _MATRIX_WEIGHTS).sum())


class _Blocks:
    """The depsgraph's data-blocks. They are listed only if an edit makes that necessary."""

    def __init__(self, depsgraph: Depsgraph, is_render: bool) -> None:
        self._depsgraph, self._is_render = depsgraph, is_render

    @cached_property
    def materials(self) -> dict[int, Material]:
        found = (block for block in self._depsgraph.ids if isinstance(block, Material))
        return {uid_of(block): block if self._is_render else block.original for block in found}

    @cached_property
    def with_other_detail(self) -> set[int]:
        """The uids of the objects that a render shapes otherwise than the viewport does."""
        if not self._is_render:
            return set()
        render = self._depsgraph.scene_eval.render
        members = (block for block in self._depsgraph.ids if isinstance(block, Object))
        return {uid_of(member) for member in members if has_other_detail(member, render)}


class PaintedScene:
    """Keeps its last result, and what it has found out about each shape and material."""

    def __init__(self, paint: ScenePaint) -> None:
        self._paint = paint
        self.painted: set[int] = set()  # the owners that show paint, or that it leaves out
        self.edited: list[int] = []  # those that are new, or no longer as they were painted
        self.lacks_owners = False  # some that were painted are gone or edited
        self.has_other_lights = self.has_other_world = False
        keys = np.array([_matrix_key(owner.matrices) for owner in paint.owners])
        self._order, self._keys = np.argsort(keys), np.sort(keys)
        self._found: dict[Placement, tuple[PaintedOwner | None, Placement | None]] = {}
        self._same_meshes = WeakKeyDictionary[Shape, dict[int, bool]]()
        self._shapes = PaintedShapes(paint)
        self._facts: dict[int, tuple[MaterialReading, np.ndarray, dict[int, bool]]] = {}
        self._world: object = None
        self._material_reads: object = None
        self._plain: OcctScene | None = None
        self._result = OcctScene({}, {}, {}, ())

    def update(self, reader: SceneReader, depsgraph: Callable[[], Depsgraph]) -> OcctScene:
        """The description to show."""
        plain, is_render = reader.scene, reader.shapes.reads_evaluated
        if reader.world is not self._world:
            self._world = reader.world
            world = (depsgraph().scene_eval if is_render else depsgraph().scene).world
            self.has_other_world = not facts_agree(
                facts_of(world, reader.images), self._paint.world
            )
        reads = reader.shapes, reader.shapes.material_reads
        if plain is self._plain and reads == self._material_reads:
            return self._result
        known = self._found if reads == self._material_reads else {}
        blocks, materials_before = _Blocks(depsgraph(), is_render), self._shapes.material_count
        self._found = {
            placement: known.get(placement) or self._find(placement, reader, blocks)
            for placement in plain.placements.values()
        }
        self._take_stock(plain)
        materials = self._result.materials
        is_same = self._plain is not None and plain.materials is self._plain.materials
        if not is_same or self._shapes.material_count != materials_before:
            materials = self._shapes.materials(plain)
        placements = {shown.owner: shown for _, shown in self._found.values() if shown}
        self._plain, self._material_reads = plain, reads
        self._result = replace(plain, placements=placements, materials=materials)
        return self._result

    def _take_stock(self, plain: OcctScene) -> None:
        stored = {placement.owner: owner for placement, (owner, _) in self._found.items()}
        self.edited = [uid for uid, owner in stored.items() if owner is None]
        self.painted = {
            uid for uid, owner in stored.items() if owner and owner.shape_of_row is not None
        }
        self.lacks_owners = len(stored) - len(self.edited) < len(self._paint.owners)
        before = self._plain
        if before is None or plain.lights != before.lights:
            now, then = light_numbers(plain), self._paint.lights
            # Sorted, since renaming a light may change their order.
            self.has_other_lights = now.shape != then.shape or not np.allclose(
                np.sort(now, axis=0), np.sort(then, axis=0), rtol=1e-4, atol=1e-5
            )

    def _find(
        self, placement: Placement, reader: SceneReader, blocks: _Blocks
    ) -> tuple[PaintedOwner | None, Placement | None]:
        """The stored owner that a placement still equals, if any, and what to show for it."""
        matrices = placement.matrices
        rounding = _ROUNDING * float(np.abs(matrices).max())
        reach = rounding * _MATRIX_WEIGHTS.sum()
        start, end = np.searchsorted(self._keys, _matrix_key(matrices) + np.array([-reach, reach]))
        for owner in (self._paint.owners[number] for number in self._order[start:end]):
            if owner.matrices.shape != matrices.shape:
                continue
            pairs = zip(placement.shape_of_row.tolist(), owner.source_of_row.tolist(), strict=True)
            if np.abs(owner.matrices - matrices).max() <= rounding and all(
                self._is_same_shape(placement, shape, source, reader, blocks)
                for shape, source in set(pairs)
            ):
                return owner, self._shapes.placement(placement, owner)
        return None, placement

    def _is_same_shape(
        self, placement: Placement, number: int, source: int, reader: SceneReader, blocks: _Blocks
    ) -> bool:
        shape, stored = placement.shapes[number], self._paint.sources[source]
        if len(shape.parts) != len(stored):
            return False
        pairs = [(part, key, then) for (part, key), then in zip(shape.parts, stored, strict=True)]
        known = self._same_meshes.setdefault(shape, {})
        if source not in known:
            known[source] = all(
                len(part.triangles) == then.triangles and has_fingerprint(part, then.fingerprint)
                for part, _, then in pairs
            )
        is_same = known[source]
        # A render with detail of its own shows the viewport's mesh, since that has the paint.
        if not is_same and not blocks.with_other_detail.isdisjoint(placement.source_of_row):
            is_same = all(
                np.abs(part.box - then.box).max() <= _OTHER_DETAIL * np.ptp(then.box, axis=0).max()
                for part, _, then in pairs
            )
        return is_same and all(
            self._is_same_material(key.uid, then.material, reader, blocks) for _, key, then in pairs
        )

    def _is_same_material(
        self, uid: int, stored: int, reader: SceneReader, blocks: _Blocks
    ) -> bool:
        """Any edit gives a material a new reading, and only then are its facts taken again."""
        reading = reader.shapes.materials[uid]
        if uid not in self._facts or self._facts[uid][0] is not reading:
            self._facts[uid] = reading, facts_of(blocks.materials.get(uid), reader.images), {}
        _, facts, known = self._facts[uid]
        if stored not in known:
            known[stored] = facts_agree(facts, self._paint.materials[stored])
        return known[stored]
