"""Cameras as OpenGL matrices, and the ones OCCT derives for its background and shadow maps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .description import Lamp, LampKind, Vector3
from .matrices import inverse

DEFAULT_FIELD_OF_VIEW = math.radians(45)
_DEFAULT_FOCAL = 1 / math.tan(DEFAULT_FIELD_OF_VIEW / 2)


@dataclass(frozen=True, eq=False)
class OcctCamera:
    view: np.ndarray
    projection: np.ndarray
    size: tuple[int, int]
    fits_depth: bool = True  # OCCT moves its clip planes until they hold the whole scene
    # Centre and shorter side of an orthographic camera's frame, where a viewport shows more.
    frame: Vector3 | None = None

    @property
    def is_perspective(self) -> bool:
        return bool(self.projection[3, 3] == 0)

    @cached_property
    def to_world(self) -> np.ndarray:
        return inverse(self.view)

    @property
    def shift(self) -> np.ndarray:
        """Where the optical axis meets the picture, in clip space."""
        return -self.projection[:2, 2] if self.is_perspective else self.projection[:2, 3]

    @property
    def depth_range(self) -> tuple[float, float]:
        ends = inverse(self.projection) @ np.array([(0, 0, -1, 1), (0, 0, 1, 1)]).T
        near, far = -ends[2] / ends[3]
        return near, far

    @cached_property
    def key(self) -> tuple[object, ...]:
        return self.view.tobytes(), self.projection.tobytes(), self.size, self.fits_depth

    def fitted(self, box: np.ndarray) -> "OcctCamera":
        """The camera with its clip planes moved to hold `box`. OCCT: V3d_View::AutoZFit."""
        if not self.fits_depth:
            return self
        *back, offset = self.view[2].tolist()
        ends = [
            (step * low, step * high) for step, low, high in zip(back, *box.tolist(), strict=True)
        ]
        near, far = -offset - sum(map(max, ends)), -offset - sum(map(min, ends))
        margin = 0.01 * (far - near) + 1e-4 * max(abs(near), abs(far)) + 1e-9
        near, far = near - margin, far + margin
        if self.is_perspective:
            far = max(far, 1e-6)
            # Nearer than this, the depth buffer could no longer tell distant faces apart.
            near = max(near, min(far * 1e-3, max(far * 1e-5, 0.05)))
        projection = with_depth_range(self.projection, near, far)
        return OcctCamera(self.view, projection, self.size, frame=self.frame)

    def widened(self, box: np.ndarray) -> "OcctCamera":
        """The camera with its clip planes moved only as far as it takes to hold `box`.

        This is for EEVEE, whose shadows, lights and volumes change with the clip planes.
        """
        (near, far), needed = self.depth_range, self.fitted(box).depth_range
        projection = with_depth_range(self.projection, min(near, needed[0]), max(far, needed[1]))
        return replace(self, projection=projection)

    def every(self, step: int, first: Sequence[int], size: Sequence[int]) -> "OcctCamera":
        """A camera of `size` that sees every `step`-th pixel, from the column and row `first`."""
        crop = np.eye(4)
        for axis in (0, 1):
            start, length = first[axis] + (1 - step) / 2, size[axis] * step
            crop[axis, axis] = self.size[axis] / length
            crop[axis, 3] = (self.size[axis] - 2 * start) / length - 1
        return replace(self, projection=crop @ self.projection, size=(size[0], size[1]))

    def sky_rays(self) -> np.ndarray:
        """The matrix that takes clip (x, y, 0, 1) to the direction of the background there.

        That is in perspective even in an orthographic view. OCCT: OpenGl_BackgroundArray::Render.
        """
        focal, center = self.projection.diagonal()[:2], self.shift
        if not self.is_perspective:
            center = center + focal * self.frame[:2] if self.frame else np.zeros(2)
            focal = focal * (self.frame[2] / 2 if self.frame else 1 / focal.max()) * _DEFAULT_FOCAL
        rays = np.zeros((4, 4))
        rays[0, 0], rays[1, 1] = 1 / focal
        rays[:3, 3] = (*(-center / focal), -1)
        return self.to_world @ rays


def with_depth_range(projection: np.ndarray, near: float, far: float) -> np.ndarray:
    result = projection.copy()
    scale, offset = (far + near, 2 * far * near) if projection[3, 3] == 0 else (2, far + near)
    result[2] = 0, 0, scale / (near - far), offset / (near - far)
    return result


def shadow_matrix(lamp: Lamp, box: np.ndarray) -> np.ndarray | None:
    """The matrix from the world to a shadow map's clip space; None if the map holds nothing.

    OCCT: OpenGl_ShadowMap::UpdateCamera.
    """
    x, _, z = lamp.direction
    view = _looking_along(lamp.direction, up=(1, 0, 0) if math.hypot(x, z) < 1e-12 else (0, 1, 0))
    if lamp.kind == LampKind.SUN:
        view[:3, 3] = -view[:3, :3] @ box.mean(axis=0)
        radii = np.maximum(np.abs(view[:3, :3]) @ (box[1] - box[0]) / 2, 1e-6)
        scale = 1 / (1.1 * radii[:2].max())
        depth = radii[2] * 1.0001
        return with_depth_range(np.diag([scale, scale, 1, 1]), -depth, depth) @ view
    view[:3, 3] = -view[:3, :3] @ lamp.position
    gap = np.linalg.norm(lamp.position - np.clip(lamp.position, box[0], box[1]))
    far = float(gap + np.linalg.norm(box[1] - box[0]))
    if far <= 1:
        return None
    return _default_perspective((1, 1), 1, far) @ view


def framing_camera(box: np.ndarray, size: tuple[int, int]) -> OcctCamera:
    """A three-quarter view that holds the whole box."""
    radius = float(np.linalg.norm(box[1] - box[0])) / 2 or 1.0
    distance = radius / math.sin(DEFAULT_FIELD_OF_VIEW / 2)
    view = _looking_along((-0.5, 0.7, -0.5), up=(0, 0, 1))
    view[:3, 3] = -view[:3, :3] @ box.mean(axis=0) - (0, 0, distance)
    return OcctCamera(view, _default_perspective(size, distance - radius, distance + radius), size)


def view_from(eye: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The view matrix of an upright camera."""
    x, y, z = (target - eye).tolist()
    view = _looking_along(
        (x, y, z), up=(0, 0, 1) if math.hypot(x, y) > 1e-3 * abs(z) else (0, 1, 0)
    )
    view[:3, 3] = -view[:3, :3] @ eye
    return view


def _looking_along(direction: Vector3, up: Vector3) -> np.ndarray:
    back = -np.array(direction) / np.linalg.norm(direction)
    right = np.cross(up, back)
    right /= np.linalg.norm(right)
    view = np.eye(4)
    view[:3, :3] = right, np.cross(back, right), back
    return view


def _default_perspective(size: tuple[int, int], near: float, far: float) -> np.ndarray:
    projection = np.diag([*(_DEFAULT_FOCAL * min(size) / side for side in size), 0, 0])
    projection[3, 2] = -1
    return with_depth_range(projection, near, far)
