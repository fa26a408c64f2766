"""Makes the textures of paint. Each keeps its PNG, which the export writes as it is."""

from functools import cached_property

import numpy as np

from ..core.description import AlphaMode, OcctTexture
from ..core.paint import PaintAtlas
from ..core.png_files import decode_png, encode_png
from ..render.textures import MipAtlas

_BLACK_SIDE = 4


def _texture(name: str, pixels: np.ndarray, is_srgb: bool, png: bytes = b"") -> OcctTexture:
    rgba = np.full((*pixels.shape[:2], 4), 255, np.uint8)
    rgba[..., : pixels.shape[2]] = pixels
    return OcctTexture(
        name, MipAtlas(rgba, is_srgb).texture, is_srgb, png=png or encode_png(pixels)
    )


class PaintTextures:
    """Those of one atlas. Each is made when a material first needs it."""

    def __init__(self, atlas: PaintAtlas, number: int) -> None:
        self._atlas, self._name = atlas, f"paint_{number + 1}"

    def maps(self, alpha_mode: AlphaMode) -> dict[str, OcctTexture]:
        """The textures of a painted material, by their samplers."""
        base = self._black if alpha_mode == "OPAQUE" else self._opacity
        maps = {"base_map": base, "emission_map": self._colors}
        return maps | ({"metal_rough_map": self._metal} if alpha_mode == "MASK" else {})

    @cached_property
    def _colors(self) -> OcctTexture:
        return _texture(self._name, decode_png(self._atlas.colors), True, self._atlas.colors)

    @cached_property
    def _black(self) -> OcctTexture:
        return _texture(f"{self._name}_black", np.zeros((_BLACK_SIDE, _BLACK_SIDE, 3), "u1"), True)

    @cached_property
    def _opacity(self) -> OcctTexture:
        pixels = np.pad(decode_png(self._atlas.opacity), ((0, 0), (0, 0), (3, 0)))
        return _texture(f"{self._name}_opacity", pixels, True)

    @cached_property
    def _metal(self) -> OcctTexture:
        """Metal but for the holes, since PBR cuts no hole into metal. All of it is rough."""
        is_solid = decode_png(self._atlas.opacity) >= 128
        pixels = np.pad(is_solid * np.uint8(255), ((0, 0), (0, 0), (2, 0)), constant_values=255)
        return _texture(f"{self._name}_metal", pixels, False)
