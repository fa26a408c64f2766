"""Tells the subject from the floor or wall behind it, and where that backdrop may be cut off."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.bounds import union
from ...core.description import AreaLamp, Lamp, LampKind, OcctScene
from ...core.matrices import inverse
from .pieces import Layer, Pieces
from .sights import Sight

_EXAMINED_ROWS = 16  # the largest
_LARGER = 1.5  # how much larger than the subject a backdrop is, if it runs out of the picture
_FAR_LARGER = 4.0  # and a flat one that does not
_NEARBY = 1.5  # in sizes of the subject: what is this near is kept on the floor, seen or not
_MARGIN, _LONGEST_SHADOW, _FURTHEST_WALL = 0.2, 0.6, 2.0  # in sizes of the subject
_MAIN_LIGHT = 0.3  # the share of the strongest light from which a shadow is kept


def diagonal(box: np.ndarray) -> float:
    return float(np.linalg.norm(box[1] - box[0]))


def corners_of(box: np.ndarray) -> np.ndarray:
    return box[list(np.ndindex(2, 2, 2)), (0, 1, 2)]


def distances_from(box: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points - points.clip(*box), axis=1)


@dataclass(frozen=True, eq=False)
class Stage:
    is_backdrop: np.ndarray  # for each row
    subject: np.ndarray  # the box around what stands before the backdrop, near the camera's view
    focus: np.ndarray  # the box around what the camera sees of that
    whole: np.ndarray  # the box around everything


def find_stage(pieces: Pieces, sight: Sight) -> Stage:
    """`sight` is from the artist's camera."""
    scene, boxes = pieces.scene, pieces.scene.world_boxes().astype(float)
    row_at = np.append(pieces.row, -1)[sight.piece]
    is_shown = np.isin(np.arange(len(boxes)), pieces.row[~pieces.is_in(Layer.UNSEEN)])
    is_seen = np.isin(np.arange(len(boxes)), row_at) if (row_at >= 0).any() else is_shown
    at_frame = np.concatenate([row_at[0], row_at[-1], row_at[:, 0], row_at[:, -1]])
    is_backdrop = _backdrops(
        scene, boxes, is_shown, is_seen, at_frame, sight.camera.to_world[:3, 3]
    )
    seen = union(boxes[is_seen & ~is_backdrop])
    reach = np.maximum(*(distances_from(seen, boxes[:, end]) for end in (0, 1)))
    subject = union(boxes[is_shown & ~is_backdrop & (reach <= _NEARBY * diagonal(seen))])
    points = sight.position[np.append(~is_backdrop, False)[row_at]]
    focus = np.percentile(points, (1, 99), axis=0) if len(points) > 20 else seen
    return Stage(is_backdrop, subject, focus, union(boxes[is_shown]))


def _backdrops(
    scene: OcctScene,
    boxes: np.ndarray,
    is_shown: np.ndarray,
    is_seen: np.ndarray,
    at_frame: np.ndarray,
    eye: np.ndarray,
) -> np.ndarray:
    """Mark as many of the largest sheets as leave a subject that is much smaller than each."""
    sizes = np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1) * is_shown
    owners = scene.layout.owner_of_row
    sheets, least_ratios = list[int](), list[float]()
    for row in np.argsort(-sizes)[: min(_EXAMINED_ROWS, is_shown.sum())].tolist():
        is_alone = len(scene.placements[owners[row]].matrices) == 1
        is_around_eye = distances_from(boxes[row], eye[None])[0] == 0
        is_sheet, is_flat = _form(scene, row, is_around_eye) if is_alone else (False, False)
        runs_out = row in at_frame or not is_seen[row]
        if is_sheet and (runs_out or (is_flat and sizes[row] == sizes.max())):
            sheets.append(row)
            least_ratios.append(_LARGER if runs_out else _FAR_LARGER)
    for count in range(len(sheets), 0, -1):
        is_backdrop = np.isin(np.arange(len(boxes)), sheets[:count])
        rest = boxes[is_seen & ~is_backdrop]
        needed = np.array(least_ratios[:count]) * diagonal(union(rest))
        if len(rest) and (sizes[sheets[:count]] >= needed).all():
            return is_backdrop
    return np.zeros(len(boxes), bool)


def _form(scene: OcctScene, row: int, is_around_eye: bool) -> tuple[bool, bool]:
    """Whether a row is a sheet, such as a floor, a sweep or a room; and whether it is flat."""
    shape, scale = scene.layout.shapes[scene.layout.shape_of_row[row]], scene.matrices[row, :3, :3]
    scale = np.linalg.norm(scale, axis=0)
    sides = (shape.box[1] - shape.box[0]) * scale
    if sides.min() < 0.1 * np.median(sides):
        return True, bool(sides.min() < 0.02 * np.median(sides))
    corners = np.concatenate([part.positions[part.triangles] for part, _ in shape.parts])
    first, second, third = ((corners - shape.box.mean(axis=0)) * scale).swapaxes(0, 1)
    normals = np.cross(second - first, third - first)
    areas = np.linalg.norm(normals, axis=1)
    is_square = np.abs(normals).max(axis=1) > 0.95 * areas
    # About the box's middle, a solid block has the box's volume, and a floor with a wall a third.
    fullness = abs(np.einsum("ij,ij", first, normals)) / 6 / sides.prod()
    is_planar = areas[is_square].sum() > 0.5 * areas.sum()
    return bool(is_around_eye or (is_planar and fullness < 0.55)), False


def trim_boxes(scene: OcctScene, stage: Stage) -> dict[int, np.ndarray]:
    """For each backdrop that reaches beyond it, the box around the subject and its shadows.

    The boxes are by row, and in each row's own space, so that the cuts follow its edges.
    """
    size, middle = diagonal(stage.subject), stage.subject.mean(axis=0)
    rows = np.flatnonzero(stage.is_backdrop).tolist()
    to_local = {row: inverse(scene.matrices[row].astype(float)) for row in rows}
    points, boxes = corners_of(stage.subject), {}
    # The box reaches a wall that stands a little further off, and so does the floor.
    for row in rows:
        nearest = _moved(to_local[row], middle).clip(*scene.layout.boxes[row])
        nearest = _moved(scene.matrices[row], nearest)
        if np.linalg.norm(nearest - middle) < _FURTHEST_WALL * size:
            points = np.vstack([points, nearest])
    points = np.vstack([points, *_shadows(scene, stage.subject, points[:, 2].min())])
    for row in rows:
        local = _moved(to_local[row], points)
        margins = _MARGIN * size * np.linalg.norm(to_local[row][:3, :3], axis=1)
        box = np.array([local.min(axis=0) - margins, local.max(axis=0) + margins])
        low, high = scene.layout.boxes[row]
        if (low < box[0]).any() or (high > box[1]).any():
            boxes[row] = box
    return boxes


def _moved(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def _shadows(scene: OcctScene, subject: np.ndarray, floor: float) -> Iterator[np.ndarray]:
    """Where each main light throws the subject's corners onto a floor at this height."""
    corners, middle = corners_of(subject), subject.mean(axis=0)
    heights = corners[:, 2:] - floor
    longest = _LONGEST_SHADOW * diagonal(subject) + subject[0, 2] - floor
    strongest = max((_irradiance(light, middle) for light in scene.lights), default=0)
    for light in scene.lights:
        if light.is_shadowed and _irradiance(light, middle) >= _MAIN_LIGHT * strongest:
            rays = np.tile(light.direction, (8, 1)) if _is_sun(light) else corners - light.position
            falls = rays[:, 2] < -1e-6
            casts = rays[falls] * heights[falls] / -rays[falls, 2:]
            excess = np.linalg.norm(casts[:, :2], axis=1) / longest
            yield corners[falls] + casts / np.maximum(excess, 1)[:, None]


def _is_sun(light: Lamp | AreaLamp) -> bool:
    return isinstance(light, Lamp) and light.kind == LampKind.SUN


def _irradiance(light: Lamp | AreaLamp, point: np.ndarray) -> float:
    """Roughly, whichever way the light points."""
    intensity = light.intensity if isinstance(light, Lamp) else light.power / np.pi
    return intensity / (1 if _is_sun(light) else ((point - light.position) ** 2).sum() + 1e-9)
