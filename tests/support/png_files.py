"""PNG files with headers that Pillow does not write."""

import struct
import zlib

import bpy
import numpy as np


def png_image(path, rows, width, bit_depth=8, color_type=2, **chunks):
    header = struct.pack(">IIBBBBB", width, len(rows), bit_depth, color_type, 0, 0, 0)
    pixels = zlib.compress(b"".join(b"\0" + np.uint8(row).tobytes() for row in rows))
    content = b"\x89PNG\r\n\x1a\n"
    for name, data in {"IHDR": header, **chunks, "IDAT": pixels, "IEND": b""}.items():
        chunk = name.encode() + data
        content += struct.pack(">I", len(data)) + chunk + struct.pack(">I", zlib.crc32(chunk))
    path.write_bytes(content)
    return bpy.data.images.load(str(path))
