"""Writes pictures through Blender, and checks that they were written whole."""

import os
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np

from ..compat import versions
from ..compat.stub_types import choice, enum_items
from ..core.color import from_srgb8
from ..scene.images import opened, scratch_image


class FileFormat(NamedTuple):
    name: str  # Blender's identifier
    extensions: tuple[str, ...]
    signatures: tuple[bytes, ...]
    signature_offset: int = 0
    is_linear: bool = False

    def matches(self, path: Path) -> bool:
        with path.open("rb") as file:
            return file.read(32).startswith(self.signatures, self.signature_offset)


PNG = FileFormat("PNG", (".png",), (b"\x89PNG",))
# Targa has no signature: these are its header's bytes for true color and grey, packed or not.
_TARGA_TYPES = (b"\0\x02\0\0", b"\0\x03\0\0", b"\0\x0a\0\0", b"\0\x0b\0\0")
_FORMATS = (
    PNG,
    FileFormat("JPEG", (".jpg", ".jpeg"), (b"\xff\xd8\xff",)),
    FileFormat("OPEN_EXR", (".exr",), (b"v/1\x01",), is_linear=True),
    FileFormat("HDR", (".hdr",), (b"#?RADIANCE", b"#?RGBE"), is_linear=True),
    FileFormat("TIFF", (".tif", ".tiff"), (b"II*\0", b"MM\0*")),
    FileFormat("BMP", (".bmp",), (b"BM",)),
    FileFormat("TARGA", (".tga",), _TARGA_TYPES, 1),
    FileFormat("WEBP", (".webp",), (b"WEBP",), 8),
    FileFormat("AVIF", (".avif",), (b"ftypavif",), 4),
    FileFormat("JPEG2000", (".jp2",), (b"jP  ",), 4),
    FileFormat("IRIS", (".rgb", ".sgi"), (b"\x01\xda",)),
    FileFormat("DPX", (".dpx",), (b"SDPX", b"XPDS")),
    FileFormat("CINEON", (".cin",), (b"\x80\x2a\x5f\xd7", b"\xd7\x5f\x2a\x80")),
)


def format_of(path: Path) -> FileFormat:
    """The format that the extension names, if this Blender writes it; else PNG."""
    known = enum_items(bpy.types.Image, "file_format").keys()
    named = (candidate for candidate in _FORMATS if path.suffix.lower() in candidate.extensions)
    return next((candidate for candidate in named if candidate.name in known), PNG)


def save_pixels(pixels: np.ndarray, path: Path) -> None:
    """Write sRGB bytes, or floats as they are. The bottom row comes first."""
    file_format = format_of(path)
    if pixels.dtype == np.uint8:
        pixels = from_srgb8(pixels) if file_format.is_linear else pixels / np.float32(255)
    with scratch_image(pixels, file_format.is_linear) as image:
        image.file_format = choice(file_format.name)
        try:
            image.save(filepath=str(path), quality=95)
        except RuntimeError as error:
            check_room(path)
            raise OSError(str(error).strip()) from error
    check_room(path)
    if file_format.name == "IRIS" and not versions.READS_IRIS and file_format.matches(path):
        return
    with opened(str(path)) as written:
        if not written or written.size[:] != pixels.shape[1::-1]:
            raise OSError(f"Blender cannot read back the '{path.name}' that it wrote")


def check_room(path: Path) -> None:
    """Raise OSError if the disk is full. Blender would cut the file short and say nothing."""
    with path.open("ab") as file:
        size = file.tell()
        file.write(os.urandom(4096))
        file.flush()
        file.truncate(size)
