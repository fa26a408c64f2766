"""Carries pixels that exist only in the artist's memory, such as fresh paint, to the worker."""

from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bpy.types import Image

from ..compat import versions
from ..compat.stub_types import pixels_of
from ..core.color import to_bytes
from ..core.errors import PreviewError
from ..core.held_files import keep_open
from ..scene.images import float_pixels


class UnsavedImage(NamedTuple):
    path: Path  # an array of pixels; for UDIM tiles, the pattern of their files
    is_float: bool


def is_unsaved(image: Image) -> bool:
    return image.is_dirty and image.source != "VIEWER" and image.size[0] > 0


def save_image(image: Image, stem: Path, open_files: ExitStack) -> UnsavedImage:
    """Write the pixels to files that start with `stem`. The image stays unsaved for the artist."""
    if image.source != "TILED":
        pixels = float_pixels(image)
        open_files.enter_context(keep_open(stem.with_suffix(".npy")))
        np.save(stem.with_suffix(".npy"), pixels if image.is_float else to_bytes(pixels))
        return UnsavedImage(stem.with_suffix(".npy"), image.is_float)
    # Python sees the pixels of the first tile only.
    if not versions.CAN_SAVE_IMAGE_COPY:
        raise PreviewError(
            "This Blender cannot copy the unsaved paint on the tiles of '{name}'. Save or pack "
            "that image first.",
            name=image.name,
        )
    pattern = stem.with_name(f"{stem.name}.<UDIM>.{image.file_format.lower()}")
    for tile in image.tiles:
        name = pattern.name.replace("<UDIM>", str(tile.number))
        open_files.enter_context(keep_open(pattern.with_name(name)))
    image.save(filepath=str(pattern), quality=100, save_copy=True)
    return UnsavedImage(pattern, image.is_float)


def restore_image(image: Image, unsaved: UnsavedImage, packs: bool) -> None:
    """In the worker: give the image the pixels that it has for the artist."""
    color_space = image.colorspace_settings.name
    if image.source == "TILED":
        if image.packed_files:
            image.unpack(method="REMOVE")
        image.filepath = str(unsaved.path)
        image.reload()
        image.colorspace_settings.name = color_space
        return
    pixels = np.load(unsaved.path)
    height, width = pixels.shape[:2]
    if image.size[0] == 0 or image.channels != 4:  # its file is gone, or has no room for RGBA
        image.source, image.use_generated_float = "GENERATED", unsaved.is_float
        image.colorspace_settings.name = color_space
    if image.size[:] != (width, height):
        image.scale(width, height)
    values = pixels if unsaved.is_float else pixels / np.float32(255)
    pixels_of(image).foreach_set(values.reshape(-1))
    if packs:
        image.pack()
