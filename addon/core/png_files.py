"""Writes PNG files of bytes, and reads those back. It needs no Blender, so any thread may."""

import struct
import zlib

import numpy as np

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOR_TYPES = {1: 0, 3: 2, 4: 6}  # by the number of channels
_UP_FILTER = 2  # each byte is stored as its difference from the one above
_COMPRESSION = 4  # higher levels take several times as long, for a few percent
_PIXELS_START = 41  # after the signature, the header, and the length and name of the next chunk


def encode_png(pixels: np.ndarray) -> bytes:
    """The file for (height, width, channels) bytes, whose bottom row comes first."""
    height, width, channels = pixels.shape
    rows = np.full((height, 1 + width * channels), _UP_FILTER, np.uint8)
    rows[:, 1:] = pixels[::-1].reshape(height, -1)
    rows[1:, 1:] = np.diff(rows[:, 1:], axis=0)
    header = struct.pack(">II5B", width, height, 8, _COLOR_TYPES[channels], 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows.tobytes(), _COMPRESSION), b"IEND"
    framed = (
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
    return b"".join([SIGNATURE, *framed])


def decode_png(file: bytes) -> np.ndarray:
    """The pixels of a file that `encode_png` has written. It cannot read any other."""
    width, height = struct.unpack_from(">II", file, 16)
    data = zlib.decompressobj().decompress(file[_PIXELS_START:])
    rows = np.frombuffer(data, np.uint8).reshape(height, -1)[:, 1:]
    return rows.cumsum(axis=0, dtype=np.uint8).reshape(height, width, -1)[::-1]
