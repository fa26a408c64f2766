"""Reads the pixels of Blender images, and tells when they have changed."""

import os
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np

from ..compat.stub_types import pixels_of
from ..compat.temporary_data import temporary_data
from ..compat.write_flag import set_between_panels
from .temporary_files import temporary_file

Stamp = tuple[object, ...]
Patch = tuple[slice, slice]  # rows and columns of an image
# An edited image up to this size is checked on every redraw; larger ones when there is a reason.
_CHEAP_PIXELS = 512 * 512
_TILE_ROWS, _TILE_COLUMNS = 32, 512  # the pixels that share a checksum
_CHUNK_BYTES = 2**20
_ROW_WEIGHTS = np.random.default_rng(0).uniform(1, 2, _TILE_ROWS).astype(np.float32)
_BRUSH_REST_SECONDS = 0.6  # longer than the pause between strokes that follow each other
_PAINTING_SECONDS = 30  # an image counts as being painted for so long after its last change


def is_readable(image: bpy.types.Image) -> bool:
    # Python sees neither size nor pixels of a multilayer EXR, but a render does.
    return image.size[0] > 0 or image.type == "MULTILAYER"


def is_costly_to_check(image: bpy.types.Image) -> bool:
    """True for a large image with unsaved changes, which only its pixels tell of."""
    return image.is_dirty and image.size[0] * image.size[1] > _CHEAP_PIXELS


def missing_file(image: bpy.types.Image) -> bool:
    """True if a render would find no pixels, whatever Blender still has in memory."""
    is_on_disk = image.source in ("FILE", "TILED") and not (image.packed_files or image.is_dirty)
    paths = (file_path(image, tile.number) for tile in image.tiles if is_on_disk)
    return not is_readable(image) or not all(map(os.path.isfile, paths))


def file_path(image: bpy.types.Image, tile: int = 0) -> str:
    path = bpy.path.abspath(image.filepath_raw, library=image.library)
    column, row = (tile - 1001) % 10 + 1, (tile - 1001) // 10 + 1
    return path.replace("<UDIM>", str(tile)).replace("<UVTILE>", f"u{column}_v{row}")


def file_stamp(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return (path,)
    return path, status.st_mtime_ns, status.st_size


def float_pixels(
    image: bpy.types.Image | None, buffer: np.ndarray | None = None
) -> np.ndarray | None:
    """Its pixels as (height, width, 4), bottom row first; None if it cannot be loaded.

    They are read into `buffer` if that has their shape.
    """
    width, height = image.size if image else (0, 0)
    if width == 0 or height == 0:
        return None
    shape = height, width, image.channels
    pixels = np.empty(shape, np.float32) if buffer is None or buffer.shape != shape else buffer
    pixels_of(image).foreach_get(pixels.reshape(-1))
    if image.channels == 4:
        return pixels
    color = np.broadcast_to(pixels[..., :3], (height, width, 3))
    return np.dstack([color, np.ones((height, width), np.float32)])


@contextmanager
def opened(path: str, like: bpy.types.Image | None = None) -> Iterator[bpy.types.Image | None]:
    """The image in a file, or None, without adding it to the user's .blend."""
    with temporary_data() as scratch:
        try:
            image = scratch.images.load(path)
        except RuntimeError:
            image = None
        if image and like:
            set_between_panels(image, "alpha_mode", like.alpha_mode)
            # Blender names no color space for an image that it has not yet loaded.
            if like.colorspace_settings.name:
                set_between_panels(image.colorspace_settings, "name", like.colorspace_settings.name)
        yield image


@contextmanager
def from_bytes(data: bytes) -> Iterator[bpy.types.Image]:
    with temporary_data() as scratch:
        image = scratch.images.new("", 1, 1)
        image.pack(data=data, data_len=len(data))
        image.source = "FILE"
        yield image


@contextmanager
def scratch_image(pixels: np.ndarray, is_float: bool) -> Iterator[bpy.types.Image]:
    """An image of RGB or RGBA `pixels`, without adding it to the user's .blend."""
    height, width, channels = pixels.shape
    with temporary_data() as scratch:
        image = scratch.images.new("", width, height, alpha=channels == 4, float_buffer=is_float)
        if is_float:
            # Marked as data, since some versions would otherwise encode it when saving.
            set_between_panels(image.colorspace_settings, "is_data", True)
        rgba = np.ones((height, width, 4), np.float32)
        rgba[..., :channels] = pixels
        pixels_of(image).foreach_set(rgba.reshape(-1))
        yield image


@contextmanager
def stored_file(image: bpy.types.Image, tile: int) -> Iterator[str]:
    """The path of a file that holds the image as it is now, or "" if there is none."""
    packed = [entry for entry in image.packed_files if tile in (0, entry.tile_number)]
    if image.source not in ("FILE", "SEQUENCE", "TILED") or image.is_dirty:
        yield ""
    elif packed:
        with temporary_file(Path(image.filepath_raw).suffix) as path:
            path.write_bytes(packed[0].packed_file.data)
            yield str(path)
    else:
        yield file_path(image, tile) if os.path.isfile(file_path(image, tile)) else ""


def _checksums(rows: np.ndarray, is_float: bool) -> tuple[int, ...]:
    """A checksum for each tile in a few rows of pixels. A float image has one for them all.

    Those of an 8-bit image are first added up with random weights, which halves the time.
    A change of one level is far above that sum's rounding.
    """
    if is_float:
        return (zlib.crc32(rows.data),)
    # A matrix product would be three times as slow under Wine.
    sums = np.einsum("i,ij->j", _ROW_WEIGHTS[: len(rows)], rows.reshape(len(rows), -1)).data
    step = 4 * _TILE_COLUMNS
    return tuple(zlib.crc32(sums[start : start + step]) for start in range(0, len(sums), step))


def _checksums_of_files(image: bpy.types.Image) -> Iterator[int]:
    """One for each tile. A file that cannot be read has none."""
    if image.packed_files:
        yield from (zlib.crc32(bytes(entry.packed_file.data)) for entry in image.packed_files)
        return
    for tile in image.tiles:
        with suppress(OSError, ValueError), open(file_path(image, tile.number), "rb") as file:
            checksum = 0
            while chunk := file.read(_CHUNK_BYTES):
                checksum = zlib.crc32(chunk, checksum)
            yield checksum


def _stamp(image: bpy.types.Image, pixels: np.ndarray | None) -> Stamp:
    """A value that changes with the image's pixels.

    `pixels` are those of an image with unsaved changes. Its stamp ends in their checksums.
    """
    settings = image.session_uid, image.source, image.colorspace_settings.name, image.alpha_mode
    if image.is_dirty:
        starts = range(0, 0 if pixels is None else len(pixels), _TILE_ROWS)
        checksums = (_checksums(pixels[row : row + _TILE_ROWS], image.is_float) for row in starts)
        return *settings, image.size[:], image.depth, tuple(checksums)
    if image.source == "GENERATED":
        recipe = image.generated_type, image.generated_color[:], image.use_generated_float
        return *settings, image.size[:], *recipe
    if image.packed_files:
        files = (entry.packed_file for entry in image.packed_files)
        return *settings, *((file.as_pointer(), file.size) for file in files)
    return *settings, *(file_stamp(file_path(image, tile.number)) for tile in image.tiles)


def changed_patches(earlier: Stamp, later: Stamp) -> list[Patch] | None:
    """Rectangles that hold all that was painted between two stamps; None if more has changed."""
    if earlier[:-1] != later[:-1]:
        return None
    is_changed = np.array(earlier[-1]) != np.array(later[-1])
    # Each run of changed rows of tiles gives one rectangle.
    ends = np.flatnonzero(np.diff(is_changed.any(axis=1), prepend=False, append=False))
    patches = []
    for first, end in ends.reshape(-1, 2).tolist():
        changed = np.flatnonzero(is_changed[first:end].any(axis=0)).tolist()
        columns = slice(changed[0] * _TILE_COLUMNS, (changed[-1] + 1) * _TILE_COLUMNS)
        patches.append((slice(first * _TILE_ROWS, end * _TILE_ROWS), columns))
    return patches


@dataclass(eq=False)
class Painting:
    """An image that is being painted. Keeping its pixels saves reading them twice for a stroke."""

    pixels: np.ndarray  # as of its stamp
    ends_at: float = 0.0


class ImageWatch:
    """Finds the images whose pixels have changed. It polls, since Blender does not announce it."""

    def __init__(self) -> None:
        self.stamps: dict[int, Stamp] = {}
        self.paintings: dict[int, Painting] = {}  # by the image's uid
        self.suspects_edit = False
        self.is_behind_the_brush = False  # there are strokes that no check has read yet
        self._rests_until = 0.0
        self._file_checksums: dict[int, tuple[Stamp, int]] = {}  # by the image's uid

    @property
    def has_rested(self) -> bool:
        return time.monotonic() >= self._rests_until

    def wait_for_the_brush(self) -> None:
        """Put off the check of large images until no stroke has been made for a while."""
        self.suspects_edit = self.is_behind_the_brush = True
        now = time.monotonic()
        self._rests_until = max(self._rests_until, now + _BRUSH_REST_SECONDS)
        for painting in self.paintings.values():
            painting.ends_at = now + _PAINTING_SECONDS

    def stamp(self, image: bpy.types.Image) -> Stamp:
        """A value that changes with the image's pixels, as of the last `poll`."""
        if image.session_uid not in self.stamps:
            pixels = float_pixels(image) if image.is_dirty else None
            self.stamps[image.session_uid] = _stamp(image, pixels)
        return self.stamps[image.session_uid]

    def file_checksum(self, image: bpy.types.Image) -> int:
        """A checksum of the bytes in the image's files, which outlasts packing and moving them."""
        uid, stamp = image.session_uid, self.stamp(image)
        if uid not in self._file_checksums or self._file_checksums[uid][0] != stamp:
            self._file_checksums[uid] = stamp, sum(_checksums_of_files(image))
        return self._file_checksums[uid][1]

    def poll(self, in_use: frozenset[int], is_exact: bool) -> set[int]:
        """The uids of the images that changed."""
        start = time.monotonic()
        checks_all = is_exact or (self.suspects_edit and self.has_rested)
        before, self.stamps = self.stamps, {}
        watched = in_use & before.keys()
        self.paintings = {
            uid: painting
            for uid, painting in self.paintings.items()
            if uid in watched and start < painting.ends_at
        }
        for image in bpy.data.images:
            if (uid := image.session_uid) in watched:
                is_checked = checks_all or not is_costly_to_check(image)
                self.stamps[uid] = self._check(image, before[uid]) if is_checked else before[uid]
        if checks_all:
            self.suspects_edit = self.is_behind_the_brush = False
            # Rest ten times as long as the check took, so that a brush keeps most of the time.
            self._rests_until = start + 10 * (time.monotonic() - start)
        return {uid for uid in watched if self.stamps.get(uid) != before[uid]}

    def _check(self, image: bpy.types.Image, earlier: Stamp) -> Stamp:
        """Give the image's stamp, and note whether it is being painted."""
        painting = self.paintings.pop(image.session_uid, None)
        buffer = painting.pixels if painting else None
        pixels = float_pixels(image, buffer) if image.is_dirty else None
        stamp = _stamp(image, pixels)
        if pixels is not None and (painting or stamp != earlier):
            self.paintings[image.session_uid] = painting = painting or Painting(pixels)
            painting.pixels = pixels
            if stamp != earlier:
                painting.ends_at = time.monotonic() + _PAINTING_SECONDS
        return stamp
