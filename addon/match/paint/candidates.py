"""Proposes cameras to paint from: around the subject, around the artist's camera, and close up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.camera import OcctCamera, view_from, with_depth_range
from ...eevee.views import turned_camera
from .sights import project
from .staging import Stage, corners_of, diagonal, distances_from

_DISTANCE = 1.6  # from the middle of what a view frames, in diagonals of that
_FRAME_MARGIN = 1.12
_CROPS_BELOW = 0.4  # of the camera's picture
_WIDEST = 1.2  # the tangent of half the field of view
_CLOSE_UP = 0.65  # the same for a close-up
_TURNS = (-60, 10), (60, 10), (-120, 15), (120, 15), (180, 15), (0, 40)  # around and up, in degrees


def _directions(count: int, lowest: float) -> np.ndarray:
    """Spread evenly over the sphere, from straight above down to this height."""
    heights = 1 - (np.arange(count) + 0.5) / count * (1 - lowest)
    angles, radii = np.arange(count) * math.pi * (3 - 5**0.5), np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def with_pixels(camera: OcctCamera, pixels: float) -> OcctCamera:
    """The same view in about so many square pixels."""
    aspect = camera.projection[1, 1] / camera.projection[0, 0]
    width, height = (max(round((pixels * ratio) ** 0.5), 8) for ratio in (aspect, 1 / aspect))
    projection = camera.projection.copy()
    projection[1, 1] = projection[0, 0] * width / height
    return OcctCamera(camera.view, projection, (width, height))


@dataclass(frozen=True, eq=False)
class Candidates:
    stage: Stage
    camera: OcctCamera  # the artist's
    pixels: float  # of each view

    def cropped_camera(self, points: np.ndarray) -> OcctCamera:
        """The artist's camera. If these points fill little of its picture, it zooms in on them."""
        on_screen = project(self.camera, points)[0]
        seen = on_screen[(np.abs(on_screen) < 1).all(axis=1)]
        if len(seen) == 0:
            return self.camera
        middle, half = (seen.max(axis=0) + seen.min(axis=0)) / 2, np.ptp(seen, axis=0) / 2
        half = np.maximum(half, half.max() / 3) * _FRAME_MARGIN
        if not 0 < half.prod() < _CROPS_BELOW:
            return self.camera
        crop = np.diag([*(1 / half), 1, 1])
        crop[:2, 3] = -middle / half
        cropped = replace(self.camera, projection=crop @ self.camera.projection)
        return with_pixels(cropped, math.prod(self.camera.size))

    def around_subject(self, points: np.ndarray, is_backdrop: np.ndarray) -> Iterator[OcctCamera]:
        """Views that frame the subject, then more and more of these points around it."""
        subject = self.stage.subject
        gaps = distances_from(subject, points) / diagonal(subject)
        framed, reaches = 0, ((0.01, 24, -1), (0.5, 7, 0.2), (2.5, 4, 0.4), (np.inf, 3, 0.5))
        for reach, count, lowest in reaches:
            is_framed = (gaps <= reach) & (~is_backdrop | (framed > 0))
            if is_framed.sum() > 1.02 * framed + 2:
                framed = is_framed.sum()
                for direction in _directions(count, lowest):
                    yield self._framing(points[is_framed], direction)

    def like_camera(self) -> Iterator[OcctCamera]:
        """The artist's camera from other sides, which suits a close-up of a large model."""
        for around, up in _TURNS:
            turned = turned_camera(self.camera, self.stage.focus.mean(axis=0), around, up)
            yield with_pixels(turned, self.pixels).widened(self.stage.whole)

    def from_camera(self) -> Iterator[OcctCamera]:
        """All around from where the artist's camera stands, which may be inside a room."""
        eye, step = self.camera.to_world[:3, 3], diagonal(self.stage.focus)
        if distances_from(self.stage.whole, eye[None])[0] == 0:
            for direction in (*np.eye(3), *-np.eye(3)):
                yield self._aimed(eye, eye + direction * step, np.outer((-1, 1), [_WIDEST] * 2))

    def close_up(self, eye: np.ndarray, target: np.ndarray) -> OcctCamera:
        return self._aimed(eye, target, np.outer((-1, 1), [_CLOSE_UP] * 2))

    def _framing(self, points: np.ndarray, direction: np.ndarray) -> OcctCamera:
        box = np.array([points.min(axis=0), points.max(axis=0)])
        middle = box.mean(axis=0)
        eye = middle + direction * _DISTANCE * diagonal(box)
        view = view_from(eye, middle)
        seen = points @ view[:3, :3].T + view[:3, 3]
        tangents = seen[:, :2] / -seen[:, 2:]
        low, high = tangents.min(axis=0), tangents.max(axis=0)
        half = np.maximum(high - low, (high - low).max() / 3) * _FRAME_MARGIN / 2
        return self._aimed(eye, middle, (low + high) / 2 + np.outer((-1, 1), half))

    def _aimed(self, eye: np.ndarray, target: np.ndarray, frame: np.ndarray) -> OcctCamera:
        """`frame` has the tangents of the picture's lower left and upper right corner."""
        projection, extent = np.zeros((4, 4)), frame[1] - frame[0]
        projection[(0, 1), (0, 1)] = 2 / extent
        projection[:, 2] = *(frame.sum(axis=0) / extent), 0, -1
        near = float(np.linalg.norm(target - eye)) / 50
        far = float(np.linalg.norm(corners_of(self.stage.whole) - eye, axis=1).max()) + 2 * near
        camera = OcctCamera(view_from(eye, target), with_depth_range(projection, near, far), (1, 1))
        return with_pixels(camera, self.pixels)
