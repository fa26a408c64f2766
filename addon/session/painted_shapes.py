"""Turns stored paint into the placements, shapes and materials of a description."""

from dataclasses import replace

import numpy as np

from ..core.description import AlphaMode, MaterialKey, OcctMaterial, OcctScene, Placement, Shape
from ..core.paint import LEFT_OUT, PaintedOwner, ScenePaint, painted_material
from .paint_textures import PaintTextures


class PaintedShapes:
    """Makes each shape once, so that it stays on the GPU."""

    def __init__(self, paint: ScenePaint) -> None:
        self._paint = paint
        self._textures = [
            PaintTextures(atlas, number) for number, atlas in enumerate(paint.atlases)
        ]
        self._shapes: dict[tuple[int, tuple[MaterialKey, ...]], Shape] = {}
        self._origins: dict[MaterialKey, tuple[MaterialKey, AlphaMode]] = {}

    @property
    def material_count(self) -> int:
        return len(self._origins)

    def materials(self, plain: OcctScene) -> dict[MaterialKey, OcctMaterial]:
        """The artist's materials, and then those of the shapes made so far."""
        return plain.materials | {
            key: painted_material(
                plain.materials[origin], mode, self._textures[key.atlas - 1].maps(mode)
            )
            for key, (origin, mode) in self._origins.items()
            if origin in plain.materials
        }

    def placement(self, plain: Placement, owner: PaintedOwner) -> Placement | None:
        """What to show for a placement that is as `owner` was. None if it is all left out."""
        if owner.shape_of_row is None:
            return plain
        is_kept = owner.shape_of_row != LEFT_OUT
        if not is_kept.any():
            return None
        kept = plain if is_kept.all() else plain.take(is_kept)
        numbers, first_rows, shape_of_row = np.unique(
            owner.shape_of_row[is_kept], return_index=True, return_inverse=True
        )
        shapes = tuple(
            self._shape(number, kept.shapes[kept.shape_of_row[row]])
            for number, row in zip(numbers.tolist(), first_rows, strict=True)
        )
        return replace(kept, shapes=shapes, shape_of_row=shape_of_row)

    def _shape(self, number: int, source: Shape) -> Shape:
        origins = tuple(key for _, key in source.parts)
        if (number, origins) not in self._shapes:
            parts = []
            for painted in self._paint.shapes[number]:
                origin = origins[painted.source]
                key = MaterialKey(origin.uid, atlas=painted.atlas + 1)
                self._origins[key] = origin, painted.alpha_mode
                parts.append((painted.part, key))
            self._shapes[number, origins] = Shape(tuple(parts))
        return self._shapes[number, origins]
