"""Reads the pixels of a world that is one panorama."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from ..core.color import srgb_to_linear
from ..core.errors import PreviewError
from ..core.panorama import Panorama, box_reduce, repair_radiance
from ..core.state import FileState
from ..core.steps import Steps
from .blocks import find_by_uid
from .color_management import to_rec709
from .images import Stamp, file_path, file_stamp, float_pixels, opened
from .world import WorldSource

_ROWS_PER_STEP = 256


class _FirstStamps(FileState):
    """The date and size that each HDRI's file had when we first read it."""

    def __init__(self) -> None:
        self.by_image_and_path: dict[tuple[int, object], Stamp] = {}


@contextmanager
def _current_image(source: WorldSource) -> Iterator[bpy.types.Image | None]:
    """The world's image: Blender's loaded copy, or a fresh one if the file has changed since."""
    image = find_by_uid(bpy.data.images, next(iter(source.image_uids), 0))
    path = source.path
    if image and image.source == "FILE" and not (image.is_dirty or image.packed_file):
        stamp = file_stamp(file_path(image))
        first_stamps = _FirstStamps.current().by_image_and_path
        if first_stamps.setdefault((image.session_uid, stamp[0]), stamp) != stamp:
            path = file_path(image)
    if not path:
        yield image
        return
    with opened(path, like=image) as fresh:
        yield fresh


def read_panorama(source: WorldSource, width_limit: int) -> Steps[tuple[Panorama, int]]:
    """The panorama, reduced to `width_limit`, and the number of its broken pixels."""
    with _current_image(source) as image:
        name, pixels = source.path or getattr(image, "name", ""), float_pixels(image)
        is_encoded = image and not (image.is_float or image.colorspace_settings.is_data)
        has_alpha = is_encoded and image.depth == 32 and image.alpha_mode == "STRAIGHT"
    if pixels is None:
        raise PreviewError(
            "The HDRI '{name}' cannot be read. Relink or replace it, then Rebake.", name=name
        )

    height, width = pixels.shape[:2]
    factor = max(1, min(-(-width // width_limit), height))
    # Strip by strip, so that no step copies a huge image or takes long.
    rows = height // factor
    reduced = pixels if factor == 1 else np.empty((rows, width // factor, 4), np.float32)
    step, broken = max(1, _ROWS_PER_STEP // factor**2), 0
    for start in range(0, rows, step):
        strip = pixels[start * factor : min(start + step, rows) * factor]
        broken += repair_radiance(strip)
        alpha = strip[..., 3:] if has_alpha else 1  # EEVEE premultiplies
        strip = srgb_to_linear(strip) * alpha if is_encoded else to_rec709(strip)
        reduced[start : start + step] = box_reduce(strip, factor)
        yield start / rows
    return Panorama(reduced, np.reshape(source.mapping, (4, 4)), source.tint), broken
