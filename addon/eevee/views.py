"""Small pictures by EEVEE from the camera and from other sides, which a match aims at."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.camera import OcctCamera
from ..core.color import ciede2000, to_lab
from ..core.difference import away_from_edges
from .score import mean_difference

_CAMERA_WEIGHT = 0.4  # its share of the fit's objective
_CAMERA_PIXELS = 24_000
# Degrees around the subject and upwards, the zoom, and the weight. The wide ones see the far
# parts of a floor or backdrop, which a glow that suits the near parts would spoil.
_SIDES = (-40, 8, 0.75, 0.22), (40, 18, 0.4, 0.22), (165, 25, 0.4, 0.16)
_SIDE_PIXELS = 10_000
EDGE_WEIGHT = 0.3  # in the fit, of a pixel that is not `counted`: the engines' edges may differ
_HIGHEST = math.radians(85)  # no view looks down more steeply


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
        """The pixels on objects; without their edges, if most are left then.

        These pictures are not antialiased, so an edge is only one pixel wide.
        """
        covered = self.labels > 0
        inside = away_from_edges(self.labels, 1) & covered
        return inside if 2 * inside.sum() > covered.sum() else covered

    def difference(self, occt: np.ndarray) -> np.ndarray:
        return ciede2000(to_lab(occt), self.lab)

    def score(self, occt: np.ndarray) -> float:
        return mean_difference(occt[self.counted], self.eevee[self.counted])


def small_camera(camera: OcctCamera, pixels: int = _CAMERA_PIXELS) -> OcctCamera:
    shrink = min(math.sqrt(pixels / math.prod(camera.size)), 1)
    width, height = (max(round(side * shrink), 4) for side in camera.size)
    return replace(camera, size=(width, height))


def cameras_around(camera: OcctCamera, subject: np.ndarray) -> list[tuple[OcctCamera, float]]:
    """The camera, then the same turned about `subject` to other sides; each with its weight."""
    cameras = [(small_camera(camera), _CAMERA_WEIGHT)]
    for around, up, zoom, weight in _SIDES:
        turned = turned_camera(camera, subject, around, up)
        zoomed = replace(turned, projection=np.diag([zoom, zoom, 1, 1]) @ camera.projection)
        cameras.append((small_camera(zoomed, _SIDE_PIXELS), weight))
    return cameras


def turned_camera(camera: OcctCamera, subject: np.ndarray, around: float, up: float) -> OcctCamera:
    """The camera, turned about `subject` by these degrees."""
    right, _, back = camera.to_world[:3, :3].T
    level = np.cross((0, 0, 1), back)
    level = level / np.linalg.norm(level) if np.linalg.norm(level) > 1e-6 else right
    height = math.asin(np.clip(back[2], -1, 1))
    # From above, turning about the vertical shows nothing new, so the view comes down instead.
    rise = math.radians(up) if height + math.radians(up) < _HIGHEST else -math.radians(2 * up)
    turn = np.eye(4)
    turn[:3, :3] = _rotation(np.eye(3)[2], math.radians(around)) @ _rotation(level, -rise)
    turn[:3, 3] = subject - turn[:3, :3] @ subject
    return replace(camera, view=camera.view @ np.linalg.inv(turn))


def _rotation(axis: np.ndarray, angle: float) -> np.ndarray:
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
