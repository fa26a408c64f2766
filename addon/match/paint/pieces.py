"""Numbers the pieces of a scene, and decides which rows get paint of their own."""

from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property

import numpy as np

from ...core.bounds import determinants
from ...core.description import OcctScene, Shape
from ...core.errors import PreviewError
from ...render.surface_pictures import PieceRun, SurfaceDrawer

MOST_TRIANGLES = 10_000_000  # each mesh counted once
MOST_PIECES = 500_000  # floats on the GPU tell no more of them apart
_SPARE_TRIANGLES = 150_000  # what giving copies of a mesh their own paint may add
_MOST_OWN_COPIES = 500
_MOST_VARIANTS = 16  # of the paint that more copies share


class Layer(IntFlag):
    """What a view may look through."""

    NONE = 0
    BACKDROP = 1
    SEE_THROUGH = 2
    UNSEEN = 4  # by EEVEE's camera, so by every view


def triangle_count(shape: Shape) -> int:
    return sum(len(part.triangles) for part, _ in shape.parts)


def check_limits(scene: OcctScene, names: dict[int, str]) -> None:
    """Refuse a scene that is too large to paint, and name the object that adds the most."""
    layout = scene.layout
    triangles = np.array([triangle_count(shape) for shape in layout.shapes])
    pieces = np.array([len(shape.parts) for shape in layout.shapes])[layout.shape_of_row]
    if triangles.sum() > MOST_TRIANGLES:
        raise PreviewError(
            "The meshes have {count:,} triangles, and Paint takes {limit:,}. The largest is "
            "'{name}': hide it, give it fewer faces, or use Fit.",
            count=int(triangles.sum()),
            limit=MOST_TRIANGLES,
            name=names[layout.owner_of_row[triangles[layout.shape_of_row].argmax()]],
        )
    if pieces.sum() > MOST_PIECES:
        owners, owner_of_row = np.unique(layout.owner_of_row, return_inverse=True)
        raise PreviewError(
            "The scene has {count:,} parts and instances, and Paint takes {limit:,}. Most are of "
            "'{name}': hide it, give it fewer instances, or use Fit.",
            count=int(pieces.sum()),
            limit=MOST_PIECES,
            name=names[owners[np.bincount(owner_of_row, pieces).argmax()]],
        )


@dataclass(frozen=True, eq=False)
class Pieces:
    """A piece is one part in one row of the scene's layout. The arrays have an entry for each."""

    scene: OcctScene
    runs: list[PieceRun]
    row: np.ndarray
    number: np.ndarray  # of its part in the shape
    material: np.ndarray  # its place in the description's materials
    layers: np.ndarray  # filled in as they become known

    @classmethod
    def of(cls, scene: OcctScene) -> "Pieces":
        places = {key: place for place, key in enumerate(scene.materials)}
        runs, columns, first = [], [], 0
        for shape, rows in zip(scene.layout.shapes, rows_by_shape(scene), strict=True):
            for number, (part, key) in enumerate(shape.parts):
                runs.append(PieceRun(part, first, len(rows)))
                columns.append(np.broadcast_arrays(rows, number, places[key]))
                first += len(rows)
        row, numbers, material = np.concatenate(columns, axis=1)
        return cls(scene, runs, row, numbers, material, np.zeros(first, int))

    @cached_property
    def owner(self) -> np.ndarray:
        return self.scene.layout.owner_of_row[self.row]

    @cached_property
    def handedness(self) -> np.ndarray:
        return np.sign(determinants(self.scene.matrices))[self.row]

    def is_in(self, layers: Layer) -> np.ndarray:
        return self.layers & int(layers) != 0

    def drawer(self) -> SurfaceDrawer:
        """Draws the pieces in the layers that they have now."""
        table = self.scene.matrices[self.row].astype(np.float32)
        is_culled = np.array([not known.double_sided for known in self.scene.materials.values()])
        table[:, 3, :3] = np.column_stack([self.layers, self.handedness, is_culled[self.material]])
        return SurfaceDrawer(self.runs, table)


def rows_by_shape(scene: OcctScene) -> list[np.ndarray]:
    shape_of_row = scene.layout.shape_of_row
    return np.split(
        np.argsort(shape_of_row, kind="stable"), np.bincount(shape_of_row).cumsum()[:-1]
    )


def painted_rows(scene: OcctScene, is_shown: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """For each row, whether it gets paint of its own. The other copies of a mesh will share those.

    `pixels` says how well each row is seen. The copies that cost least get their own first.
    """
    groups = [rows[is_shown[rows]] for rows in rows_by_shape(scene)]
    sizes = [triangle_count(shape) for shape in scene.layout.shapes]
    costs = [size * (len(rows) - 1) for size, rows in zip(sizes, groups, strict=True)]
    is_own, spare = np.zeros(len(is_shown), bool), _SPARE_TRIANGLES
    for shape in np.argsort(costs, kind="stable").tolist():
        rows = groups[shape]
        if costs[shape] > spare or len(rows) > _MOST_OWN_COPIES:
            count = min(1 + spare // 2 // sizes[shape], _MOST_VARIANTS)
            best = rows[np.argsort(-pixels[rows], kind="stable")][: max(len(rows) // 8, count)]
            rows = np.sort(best)[np.linspace(0, len(best) - 1, count).astype(int)]
        is_own[rows] = True
        spare -= sizes[shape] * max(len(rows) - 1, 0)
    return is_own


def shared_paint(scene: OcctScene, is_own: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """For each row the one whose paint it shows: itself, or the copy that is nearest in color."""
    lenders = np.arange(len(is_own))
    for rows in rows_by_shape(scene):
        painted, others = rows[is_own[rows]], rows[~is_own[rows]]
        if len(painted) and len(others):
            apart = np.linalg.norm(colors[others, None] - colors[painted], axis=2)
            lenders[others] = painted[apart.argmin(axis=1)]
    return lenders
