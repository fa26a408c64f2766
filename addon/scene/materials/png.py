"""What OCCT makes of a PNG's header, where that differs from Blender.

OCCT: Image_AlienPixMap::Load has FreeImage read the file with its default flags.
"""

from typing import BinaryIO, NamedTuple

from ...core.color import to_bytes
from ...core.png_files import SIGNATURE, encode_png
from ..images import float_pixels, from_bytes

GREY, PALETTE = 0, 3
_SCREEN_GAMMA = 2.2


class PngHeader(NamedTuple):
    bit_depth: int
    color_type: int
    exponent: float  # that OCCT raises the colors to, obeying the gamma chunk

    @property
    def is_packed_grey(self) -> bool:
        return self.color_type == GREY and self.bit_depth == 1


def read_header(file: BinaryIO) -> PngHeader | None:
    start = file.read(33)
    if len(start) < 33 or not start.startswith(SIGNATURE):
        return None
    exponent = 1.0
    while len(head := file.read(8)) == 8 and head[4:] != b"IDAT":
        data = file.read(int.from_bytes(head[:4], "big") + 4)
        if head[4:] == b"sRGB":
            exponent = 1.0
            break
        if head[4:] == b"gAMA" and (gamma := int.from_bytes(data[:4], "big") / 1e5):
            exponent = 1 / (gamma * _SCREEN_GAMMA)
    # libpng leaves out a correction of under 5%.
    return PngHeader(start[24], start[25], exponent if abs(exponent - 1) > 0.05 else 1.0)


def eight_bit_grey(data: bytes) -> bytes:
    """A 1-bit PNG as one that OCCT can read. Any other image comes back as it is."""
    if not data.startswith(SIGNATURE) or data[24:26] != bytes([1, GREY]):
        return data
    with from_bytes(data) as image:
        pixels = float_pixels(image)
    if pixels is None:
        return data
    return encode_png(to_bytes(pixels[..., :1]))
