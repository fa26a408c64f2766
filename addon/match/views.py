"""The views from which the two pictures are compared, and what OCCT shows in each."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.camera import OcctCamera
from ..core.color import ciede2000, to_lab
from ..core.difference import away_from_edges

_CAMERA = 0.4, 24_000  # the share of the judgement, and the most pixels
# Degrees around the subject and upwards, the zoom, and the share. The wide ones see the far parts
# of a floor or backdrop, which a glow that suits the near parts would spoil.
_SIDES = (-40, 8, 0.75, 0.22), (40, 18, 0.4, 0.22), (165, 25, 0.4, 0.16)
_SIDE_PIXELS = 10_000
_HIGHEST = math.radians(85)


@dataclass(frozen=True, eq=False)
class View:
    """EEVEE's picture from one camera, and which material each pixel shows."""

    camera: OcctCamera
    weight: float
    eevee: np.ndarray  # sRGB bytes, as the artist sees them
    labels: np.ndarray  # 1 + the material's place in the description; 0 for the background

    @cached_property
    def lab(self) -> np.ndarray:
        return to_lab(self.eevee)

    @cached_property
    def counted(self) -> np.ndarray:
        """The pixels of the score: those on objects, away from edges if most are."""
        covered = self.labels > 0
        inside = away_from_edges(self.labels, 1) & covered
        return inside if 2 * inside.sum() > covered.sum() else covered

    def difference(self, occt: np.ndarray) -> np.ndarray:
        return ciede2000(to_lab(occt), self.lab)

    def score(self, occt: np.ndarray) -> float:
        return float(self.difference(occt)[self.counted].sum() / max(self.counted.sum(), 1))


def small_camera(camera: OcctCamera, pixels: int = _CAMERA[1]) -> OcctCamera:
    shrink = min(math.sqrt(pixels / math.prod(camera.size)), 1)
    width, height = (max(round(side * shrink), 4) for side in camera.size)
    return replace(camera, size=(width, height))


def cameras_around(camera: OcctCamera, subject: np.ndarray) -> list[tuple[OcctCamera, float]]:
    """The camera, then the same turned about `subject` to other sides; each with its weight."""
    cameras = [(small_camera(camera), _CAMERA[0])]
    right, _, back = camera.to_world[:3, :3].T
    level = np.cross((0, 0, 1), back)
    level = level / np.linalg.norm(level) if np.linalg.norm(level) > 1e-6 else right
    height = math.asin(np.clip(back[2], -1, 1))
    for around, up, zoom, weight in _SIDES:
        # From above, turning about the vertical shows nothing new, so the view comes down instead.
        rise = math.radians(up) if height + math.radians(up) < _HIGHEST else -math.radians(2 * up)
        turn = np.eye(4)
        turn[:3, :3] = _rotation(np.eye(3)[2], math.radians(around)) @ _rotation(level, -rise)
        turn[:3, 3] = subject - turn[:3, :3] @ subject
        view, projection = (
            camera.view @ np.linalg.inv(turn),
            np.diag([zoom, zoom, 1, 1]) @ camera.projection,
        )
        turned = replace(camera, view=view, projection=projection)
        cameras.append((small_camera(turned, _SIDE_PIXELS), weight))
    return cameras


def _rotation(axis: np.ndarray, angle: float) -> np.ndarray:
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
