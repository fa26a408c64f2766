"""Builds a texture the way the glTF exporter writes it and OCCT then loads it."""

from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary, WeakValueDictionary

import bpy
import numpy as np

from ...compat.write_flag import set_between_panels
from ...core.color import linear_to_srgb, to_bytes
from ...core.description import OcctTexture
from ...core.errors import PreviewError, how_to_free_memory
from ...core.findings import Finding
from ...core.message import Message
from ..color_management import is_srgb
from ..images import ImageWatch, Painting, float_pixels, opened, scratch_image, stored_file
from . import png
from .atlases import NewAtlas, PaintedAtlases
from .inputs import LUMINANCE

# For each channel to fill: an image and its channel, or None for white.
Fills = dict[int, tuple[bpy.types.Image, int] | None]
_Kind = Literal["COLOR", "GREY", "UNREADABLE"]

_SPARE_BYTES = 2**28


class _Decoded(NamedTuple):
    pixels: np.ndarray
    kind: _Kind
    is_float: bool
    header: png.PngHeader | None


class TextureStore:
    """Shares textures between materials, for as long as any material holds them."""

    def __init__(self, images: ImageWatch, largest_side: int, new_atlas: NewAtlas) -> None:
        self._new_atlas = new_atlas
        self._painted = PaintedAtlases()
        self._images = images
        self._largest_side = largest_side
        self._textures: WeakValueDictionary[object, OcctTexture] = WeakValueDictionary()
        self._findings: WeakKeyDictionary[OcctTexture, list[Finding]] = WeakKeyDictionary()

    def texture(
        self, fills: Fills, is_color: bool, tile: int, findings: list[Finding]
    ) -> OcctTexture | None:
        sources = [
            (to, fill and (self._images.stamp(fill[0]), fill[1])) for to, fill in fills.items()
        ]
        key = tuple(sources), is_color, tile
        texture = self._textures.get(key)
        if texture is not None:
            findings += self._findings[texture]
            return texture
        found: list[Finding] = []
        try:
            texture = self._build(fills, is_color, tile, found) if fills else None
        except MemoryError:
            name = next(fill[0].name for fill in fills.values() if fill)
            raise PreviewError(
                "Blender ran out of memory at image '{name}'. {cure}",
                name=name,
                cure=how_to_free_memory(),
            ) from None
        if texture is not None:
            self._textures[key], self._findings[texture] = texture, found
        findings += found
        return texture

    def _build(
        self, fills: Fills, is_color: bool, tile: int, found: list[Finding]
    ) -> OcctTexture | None:
        images = list(dict.fromkeys(fill[0] for fill in fills.values() if fill))
        name = images[0].name
        # An image used channel for channel goes into the file as it is, flaws and all.
        is_whole = len(images) == 1 and all(fill and fill[1] == to for to, fill in fills.items())
        painting, stamp = self._painting(images), self._images.stamp(images[0])
        use = tuple((to, fill and fill[1]) for to, fill in fills.items()), is_color, tile
        decoded: dict[bpy.types.Image, _Decoded | None]
        if painting:  # only the patches that an earlier atlas lacks are decoded
            atlas, patches = self._painted.take_unused(painting, use, stamp)
            pieces = [painting.pixels[patch] for patch in patches]
            pixels = _in_one_column(pieces) if atlas else painting.pixels.copy()
            decoded = {images[0]: _as_loaded(images[0], pixels, None, is_whole)}
        else:
            atlas, decoded = None, {image: _decode(image, tile, is_whole) for image in images}
        found += [Finding("MISSING_IMAGE", image.name) for image in images if not decoded[image]]
        readable = {image: result for image, result in decoded.items() if result}
        if not readable:
            return None
        if not is_whole:
            pixels, kind = _pack_channels(fills, readable), "COLOR"
        elif images[0].source == "FILE" and images[0].filepath_raw.lower().endswith(".webp"):
            found.append(
                Finding("IMAGE_FORMAT", Message("OCCT ignores the WebP image '{name}'", name=name))
            )
            return None
        else:
            pixels, kind, _, header = readable[images[0]]
            if header and header.is_packed_grey:
                why = Message(
                    "image '{name}' has 1 bit a pixel, which OCCT shows as streaks", name=name
                )
                found.append(Finding("IMAGE_FORMAT", why))
            elif header and header.exponent != 1:
                why = Message(
                    "image '{name}' has a gamma chunk, which OCCT obeys and Blender does not",
                    name=name,
                )
                found.append(Finding("COLOR_SPACE", why))
                pixels[..., :3] **= header.exponent

        if kind == "UNREADABLE":
            why = Message(
                "image '{name}' is 16-bit, float or indexed, which OCCT shows as black or white",
                name=name,
            )
            found.append(Finding("IMAGE_FORMAT", why))
            # Show black. OCCT samples whatever texture is still bound, which is usually none.
            pixels = np.array([[[0, 0, 0, 1]]], np.float32)
        elif is_color:
            found += _color_space_losses(fills, readable, kind)
        height, width = pixels.shape[:2]
        if not atlas and max(width, height) > self._largest_side:
            found.append(Finding("TEXTURE_TOO_LARGE", name))
            pixels = _scaled(pixels, *(min(side, self._largest_side) for side in (width, height)))
        # Greyscale is never decoded from sRGB. OCCT: OpenGl_TextureFormat::FindFormat.
        file = (images[0].session_uid, tile) if is_whole else None
        del decoded, readable
        pixels, is_encoded = to_bytes(pixels), is_color and kind == "COLOR"
        if atlas:
            placed = zip(_pieces_of(pixels, pieces), patches, strict=True)
            atlas.write([(piece, columns.start, rows.start) for piece, (rows, columns) in placed])
        else:
            atlas = self._new_atlas(pixels, is_encoded)
        texture = OcctTexture(
            name,
            atlas.texture,
            is_encoded,
            file,
            images=frozenset(image.session_uid for image in images),
            white_channels=tuple(to for to, fill in fills.items() if fill is None),
            can_show_strokes=kind == "COLOR" and _equals_blenders(fills, images, is_color),
        )
        if painting:
            self._painted.keep(painting, use, stamp, atlas, texture)
        return texture

    def _painting(self, images: list[bpy.types.Image]) -> Painting | None:
        """The painting of a texture's only image, if the texture has that image's pixels."""
        painting = self._images.paintings.get(images[0].session_uid)
        if len(images) > 1 or painting is None or images[0].is_float:
            return None
        return painting if max(painting.pixels.shape[:2]) <= self._largest_side else None


def _equals_blenders(fills: Fills, images: list[bpy.types.Image], is_color: bool) -> bool:
    """True if Blender's own texture of the image has the values that these fills take from it."""
    image, space = images[0], images[0].colorspace_settings
    if len(images) > 1 or image.is_float or image.source == "TILED" or not space.name:
        return False
    keeps_channels = all(fill[1] == to if fill else not is_color for to, fill in fills.items())
    return keeps_channels and (is_srgb(space.name) if is_color else space.is_data)


def _in_one_column(pieces: list[np.ndarray]) -> np.ndarray:
    """The pixels of several pieces as one image, which is one pixel wide."""
    return np.concatenate([piece.reshape(-1, 1, 4) for piece in pieces])


def _pieces_of(column: np.ndarray, like: list[np.ndarray]) -> list[np.ndarray]:
    """Views of such a column, with the shapes of the pieces that it holds."""
    ends = np.cumsum([piece.size for piece in like])
    parts = np.split(column.reshape(-1), ends[:-1])
    return [part.reshape(piece.shape) for part, piece in zip(parts, like, strict=True)]


def _color_space_losses(
    fills: Fills, readable: dict[bpy.types.Image, _Decoded], kind: str
) -> list[Finding]:
    image = red[0] if (red := fills.get(0)) else None
    if image not in readable:
        return []
    space = image.colorspace_settings.name
    is_encoded = not space or is_srgb(space)
    if kind == "GREY" and is_encoded:
        return [
            Finding(
                "COLOR_SPACE",
                Message("greyscale image '{name}' comes out too bright", name=image.name),
            )
        ]
    if kind == "COLOR" and (not is_encoded or readable[image].is_float):
        return [
            Finding(
                "COLOR_SPACE",
                Message("image '{name}' is read as 8-bit sRGB, which it is not", name=image.name),
            )
        ]
    return []


def _decode(image: bpy.types.Image, tile: int, is_whole: bool) -> _Decoded | None:
    # The exporter copies files from disk, so the disk counts, not what Blender last loaded.
    with stored_file(image, tile) as path:
        if path:
            try:
                with open(path, "rb") as file:
                    header = png.read_header(file)
            except OSError:
                return None
            with opened(path, like=image) as copy:
                if copy and is_whole:
                    # This mode leaves the colors as the file has them.
                    set_between_panels(copy, "alpha_mode", "CHANNEL_PACKED")
                return _decode_pixels(copy, header, is_whole)
    return _decode_pixels(image, None, is_whole)


def _decode_pixels(
    image: bpy.types.Image | None, header: png.PngHeader | None, is_whole: bool
) -> _Decoded | None:
    pixels = float_pixels(image)
    if pixels is None:
        # Blender gives no pixels for a bad file, and none when memory has run out. An allocation
        # tells the two apart: in the second case it raises MemoryError.
        np.empty(_SPARE_BYTES, np.uint8)
        return None
    return _as_loaded(image, pixels, header, is_whole)


def _as_loaded(
    image: bpy.types.Image, pixels: np.ndarray, header: png.PngHeader | None, is_whole: bool
) -> _Decoded:
    """Turn Blender's pixels of `image` into those that OCCT loads, in place if it can."""
    planes = image.depth // (32 if image.is_float else 8)
    is_grey = header.color_type == png.GREY if header else planes == 1
    is_unreadable = image.is_float or (header and header.color_type == png.PALETTE)
    if image.is_float:
        np.nan_to_num(pixels, copy=False)
    if is_whole and planes in (1, 3):
        pixels[..., 3] = 1
    if is_whole and is_grey and image.is_float and not image.colorspace_settings.is_data:
        pixels = linear_to_srgb(pixels)  # back to the values in the file
    kind: _Kind = "GREY" if is_grey else "UNREADABLE" if is_unreadable else "COLOR"
    return _Decoded(pixels, kind, image.is_float, header)


def _scaled(pixels: np.ndarray, width: int, height: int) -> np.ndarray:
    if pixels.shape[:2] == (height, width):
        return pixels
    with scratch_image(pixels, is_float=True) as image:
        image.scale(width, height)
        scaled = float_pixels(image)
    return pixels if scaled is None else scaled


def _pack_channels(fills: Fills, readable: dict[bpy.types.Image, _Decoded]) -> np.ndarray:
    height, width = np.max(
        [result.pixels.shape[:2] for result in readable.values()], axis=0
    ).tolist()
    sources = {image: _scaled(result.pixels, width, height) for image, result in readable.items()}
    packed = np.ones((height, width, 4), np.float32)
    for to, fill in fills.items():
        if fill is None or fill[0] not in sources:
            continue
        image, channel = fill
        if channel != LUMINANCE:
            packed[..., to] = sources[image][..., channel]
            continue
        packed[..., to] = sources[image][..., :3] @ np.array([0.299, 0.587, 0.114], np.float32)
        if image.alpha_mode in ("STRAIGHT", "PREMUL"):
            packed[..., to] *= sources[image][..., 3]
    return packed
