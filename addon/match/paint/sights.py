"""What a view shows at each pixel, in numpy: for choosing views, and for weighing them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.camera import OcctCamera
from ...render.device import download
from ...render.surface_pictures import SurfaceDrawer
from .pieces import Layer

_FADE_SHARE = 0.12  # of a picture's side: the distance over which trust grows
_LEAST_TRUST = 0.05


def project(camera: OcctCamera, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For points in the world: their clip coordinates, their depth, and a pixel's size there.

    Points behind the near plane land outside the picture.
    """
    seen = points @ camera.view[:3, :3].T + camera.view[:3, 3]
    clip = seen @ camera.projection[:, :3].T + camera.projection[:, 3]
    w = np.maximum(clip[:, 3], 1e-30)
    on_screen = np.where((clip[:, 2] > -w)[:, None], clip[:, :2] / w[:, None], 1e9)
    return on_screen, -seen[:, 2], 2 * w / (camera.projection[0, 0] * camera.size[0])


def pixels_at(camera: OcctCamera, on_screen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of clip coordinates, kept inside the picture."""
    size = np.array(camera.size)
    column, row = ((on_screen + 1) / 2 * size).clip(0, size - 1).astype(int).T
    return row, column


def cosines_to(camera: OcctCamera, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """How squarely surfaces face the camera; negative for their backs."""
    if not camera.is_perspective:
        return normals @ camera.to_world[:3, 2]
    to_eye = camera.to_world[:3, 3] - points
    return np.einsum("ij,ij->i", normals, to_eye) / (np.linalg.norm(to_eye, axis=1) + 1e-30)


@dataclass(frozen=True, eq=False)
class Sight:
    """The arrays have an entry for each pixel."""

    camera: OcctCamera
    piece: np.ndarray  # -1 for the background
    normal: np.ndarray  # in the world
    depth: np.ndarray

    @classmethod
    def of(cls, drawer: SurfaceDrawer, camera: OcctCamera, hidden: Layer) -> "Sight":
        pixels = download(drawer.draw(camera, hidden | Layer.UNSEEN))
        numbers = np.linalg.norm(pixels[..., :3], axis=2).round()
        normal = pixels[..., :3] / np.maximum(numbers, 1)[..., None] @ camera.view[:3, :3]
        return cls(camera, numbers.astype(int) - 1, normal, pixels[..., 3])

    @cached_property
    def _w(self) -> np.ndarray:
        return self.depth if self.camera.is_perspective else np.ones_like(self.depth)

    @cached_property
    def position(self) -> np.ndarray:
        (width, height), camera = self.camera.size, self.camera
        axes = ((np.arange(side) + 0.5) / side * 2 - 1 for side in (width, height))
        across = (np.dstack(np.meshgrid(*axes)) - camera.shift) / camera.projection.diagonal()[:2]
        seen = np.dstack([across * self._w[..., None], -self.depth])
        return seen @ camera.to_world[:3, :3].T + camera.to_world[:3, 3]

    @cached_property
    def facing(self) -> np.ndarray:
        """As `cosines_to`."""
        flat = (values.reshape(-1, 3) for values in (self.position, self.normal))
        return cosines_to(self.camera, *flat).reshape(self.piece.shape)

    @cached_property
    def is_smooth(self) -> np.ndarray:
        """True where all eight neighbours show the same surface: no outline, and no crease."""
        found = np.ones(self.piece.shape, bool)
        for step in np.array(list(np.ndindex(3, 3))) - 1:
            piece, normal = (np.roll(values, step, (0, 1)) for values in (self.piece, self.normal))
            found &= (piece == self.piece) & (np.einsum("ijk,ijk->ij", normal, self.normal) > 0.8)
        return found & ~self._is_partly_hidden

    def cosines(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """As `cosines_to`, but 0 for the points that it does not see."""
        on_screen, depth, pixel_size = project(self.camera, points)
        cosine, pixel = cosines_to(self.camera, points, normals), pixels_at(self.camera, on_screen)
        behind = np.where(self.piece[pixel] < 0, -np.inf, depth - self.depth[pixel])
        slack = 1.5 * pixel_size / np.maximum(np.abs(cosine), 0.25)
        # The far wall of a thin solid is within that slack. It faces the other way than the pixel
        # does: it is a back, or a front if the solid is inside out.
        is_alike = np.einsum("ij,ij->i", normals, self.normal[pixel]) > 0.5
        is_seen = (np.abs(behind) < slack) & is_alike
        is_seen |= (cosine > 0) & (behind < np.where(self.facing[pixel] < 0, -slack, slack))
        return cosine * (is_seen & (np.abs(on_screen) < 1).all(axis=1))

    def trust(self) -> np.ndarray:
        """From nearly 0 to 1, by the distance from the frame and from whatever hides a surface.

        A view's share of the paint must fade out before it ends, or else its outline would show
        on a shiny floor.
        """
        reach = max(round(_FADE_SHARE * self.piece.size**0.5), 1)
        distance = np.pad(np.where(self._is_partly_hidden, 0, np.float32(reach)), 1)
        inner = distance[1:-1, 1:-1]
        for _ in range(reach):
            nearest = np.minimum(distance[:-2], distance[2:])
            sideways = np.minimum(distance[1:-1, :-2], distance[1:-1, 2:])
            straight = np.minimum(nearest[:, 1:-1], sideways) + 1
            diagonal = np.minimum(nearest[:, :-2], nearest[:, 2:]) + 1.414
            np.minimum(inner, np.minimum(straight, diagonal), out=inner)
        return _LEAST_TRUST + (1 - _LEAST_TRUST) * inner / reach

    @cached_property
    def _is_partly_hidden(self) -> np.ndarray:
        """True where a neighbouring pixel shows something that stands in front."""
        pixel_size = 2 * self._w / (self.camera.projection[0, 0] * self.camera.size[0])
        found = np.zeros(self.piece.shape, bool)
        for step, axis in ((1, 0), (-1, 0), (1, 1), (-1, 1)):
            offset = np.roll(self.position, step, axis) - self.position
            gap = np.abs(np.einsum("ijk,ijk->ij", offset, self.normal))
            is_nearer = np.roll(self.depth, step, axis) < self.depth
            found |= is_nearer & (gap > 3 * pixel_size) & (np.roll(self.piece, step, axis) >= 0)
        return found & (self.piece >= 0)
