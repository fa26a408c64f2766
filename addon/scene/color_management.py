"""Finds color spaces and views by what they do: their names differ between configurations."""

import re
from functools import cache

import bpy
import numpy as np
from mathutils import Color

from ..compat.write_flag import set_between_panels
from ..core.color import srgb_to_linear
from .images import float_pixels, scratch_image

# Dark enough to tell sRGB from gamma 2.2, and colored enough to tell primaries apart.
_SWATCHES = np.array([[(0.5, 0.2, 0.8), (0.04, 0.9, 0.1), (0.1, 0.1, 0.1)]], np.float32)


def rec709_matrix() -> np.ndarray | None:
    """The matrix from Blender's working space to linear Rec.709; None if they are the same."""
    matrix = np.transpose([Color(axis).from_scene_linear_to_rec709_linear() for axis in np.eye(3)])
    return None if np.allclose(matrix, np.eye(3), atol=2e-3) else matrix.astype(np.float32)


def from_rec709_matrix() -> np.ndarray:
    """The matrix that takes RGBA from linear Rec.709 to the working space."""
    result = np.eye(4, dtype=np.float32)
    if (matrix := rec709_matrix()) is not None:
        result[:3, :3] = np.linalg.inv(matrix)
    return result


def to_rec709(pixels: np.ndarray) -> np.ndarray:
    """Converts the first three channels from the working space, in place."""
    if (matrix := rec709_matrix()) is not None:
        pixels[..., :3] = pixels[..., :3] @ matrix.T
    return pixels


@cache
def is_srgb(color_space: str) -> bool:
    """True if Blender decodes a few colors in this space as sRGB would."""
    with scratch_image(_SWATCHES, is_float=True) as image:
        image.pack()  # only pixels that are loaded get converted
        try:
            set_between_panels(image.colorspace_settings, "name", color_space)
        except TypeError:
            return False
        decoded = float_pixels(image)
    expected = srgb_to_linear(_SWATCHES)
    return decoded is not None and np.allclose(to_rec709(decoded)[..., :3], expected, atol=1e-3)


def choices(owner: bpy.types.bpy_struct, name: str) -> list[str]:
    """The items of a view or display setting. Blender lists them only in an error message."""
    try:
        setattr(owner, name, "\t")
    except TypeError as error:
        return re.findall(r"'([^']*)'", str(error).partition("not found in")[2])
    return []
