"""EEVEE's pictures, together with the surfaces that they show."""

from dataclasses import dataclass

import numpy as np

from ...render.photographs import Levels, Photograph, developed
from ...render.surface_pictures import SurfaceDrawer
from .pieces import Layer, Pieces
from .sights import Sight
from .view_choice import PaintView

SPARSE_STEP = 4  # every so many pixels of a picture are looked at in numpy


@dataclass(frozen=True, eq=False)
class Picture:
    view: PaintView
    pixels: np.ndarray  # bytes: sRGB as the artist sees it, or else opacity
    guide: np.ndarray  # the same without shadows and rays, and so without their noise
    sight: Sight  # of `sparse`

    @classmethod
    def of(
        cls, view: PaintView, pixels: np.ndarray, guide: np.ndarray, drawer: SurfaceDrawer
    ) -> "Picture":
        size = [side // SPARSE_STEP for side in view.camera.size]
        sparse = view.camera.every(SPARSE_STEP, [SPARSE_STEP // 2] * 2, size)
        return cls(view, pixels, guide, Sight.of(drawer, sparse, view.hidden))

    @property
    def sparse(self) -> np.ndarray:
        (width, height), every = self.sight.camera.size, slice(SPARSE_STEP // 2, None, SPARSE_STEP)
        return self.pixels[every, every][:height, :width]

    def photograph(self, drawer: SurfaceDrawer, levels: Levels) -> Photograph:
        surfaces = drawer.draw(self.view.camera, self.view.hidden | Layer.UNSEEN)
        picture = developed(self.pixels, self.guide, surfaces, levels, self.sight.trust())
        return Photograph(self.view.camera, picture, surfaces, self.view.is_camera)


def seen_pixels(pictures: list[Picture], pieces: Pieces) -> tuple[np.ndarray, np.ndarray]:
    """The piece and the color, from 0 to 1, of the pixels that the pictures were made for."""
    is_see_through = np.append(pieces.is_in(Layer.SEE_THROUGH), False)
    numbers, colors = [np.empty(0, int)], [np.empty((0, 3), np.uint8)]
    for picture in pictures:
        piece = picture.sight.piece
        counts = is_see_through[piece] == (Layer.SEE_THROUGH not in picture.view.hidden)
        numbers.append(piece[counts & (piece >= 0)])
        colors.append(picture.sparse[counts & (piece >= 0)])
    return np.concatenate(numbers), np.concatenate(colors) / 255
