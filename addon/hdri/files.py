"""Opens the files of an HDRI, and tells whether they are a panorama or one of OCCT's cubemaps."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Image

from ..compat.stub_types import pixels_of
from ..core.cubemap import packed_columns, seam_step, unpack_faces
from ..core.errors import PreviewError
from ..core.message import Message
from ..making.blocks import NewBlocks
from ..scene.color_management import from_rec709_matrix
from ..scene.images import file_path, float_pixels, is_readable
from .world import mark_as_ours

# Ways to name six files, each in the order +X, -X, +Y, -Y, +Z, -Z.
_SURE_NAMES = (
    "posx negx posy negy posz negz",
    "pos_x neg_x pos_y neg_y pos_z neg_z",
    "xpos xneg ypos yneg zpos zneg",
    "px nx py ny pz nz",
    "+x -x +y -y +z -z",
)
_UNSURE_NAMES = (
    "right left top bottom front back",
    "right left up down front back",
    "rt lf up dn ft bk",
    "0 1 2 3 4 5",
    "1 2 3 4 5 6",
)
_ORDER = "+X, -X, +Y, -Y, +Z, -Z"
_LARGEST_CHECKED = 2**25  # pixels; the edges of a larger cubemap are not compared
_PFM_HEADER = re.compile(rb"P([Ff])\s+(\d{1,6})\s+(\d{1,6})\s+(\S+)\s")


class Hdri(NamedTuple):
    images: list[Image]
    columns: int  # the faces across each image; 0 for a panorama
    loaded: list[Image]  # those that were not in the .blend yet
    doubt: str  # a warning, where the layout had to be guessed


def open_hdri(paths: list[Path], projection: str, new: NewBlocks) -> Hdri:
    """Load a panorama or a cubemap.

    `projection` is AUTO, PANORAMA or CUBEMAP. One face of six finds the others by its name.
    """
    if len(paths) not in (1, 6):
        raise PreviewError(
            "{count} files are chosen. Choose one, or a cubemap's six faces.", count=len(paths)
        )
    known = set(bpy.data.images)
    images, columns, doubt = _open(paths, projection, new)
    if columns and (gap := _gap_at_edges(images, columns)):
        doubt = f"{doubt} {gap}".strip()
    return Hdri(images, columns, [image for image in images if image not in known], doubt)


def _open(paths: list[Path], projection: str, new: NewBlocks) -> tuple[list[Image], int, str]:
    first = _load(paths[0], new)
    width, height = first.size[:]
    if projection == "PANORAMA" and len(paths) == 1:
        return [first], 0, ""
    if len(paths) == 1 and (columns := packed_columns(width, height)):
        return [first], columns, ""
    if len(paths) == 6 or width == height:
        faces, is_sure = _six_faces(paths)
        images = [first if path == paths[0] else _load(path, new) for path in faces]
        if odd := next((image for image in images if image.size[:] != (width, width)), None):
            raise PreviewError(
                "'{name}' is no square of {width} pixels, as each face must be.",
                name=odd.name,
                width=width,
            )
        if images:
            names = ", ".join(path.name for path in faces)
            doubt = Message(
                "The names do not give the axes, so {names} were taken as {order}.",
                names=names,
                order=_ORDER,
            )
            return images, 1, "" if is_sure else doubt
    if abs(width - 2 * height) <= 1 and projection == "AUTO":
        return [first], 0, ""
    size = Message(
        "'{name}' is {width} x {height} pixels. A cubemap has 3 x 2, 2 x 3, 6 x 1 or 1 x 6 "
        "square faces, or six files such as posx and negx.",
        name=first.name,
        width=width,
        height=height,
    )
    if projection == "CUBEMAP":
        raise PreviewError(size)
    guess = Message("It is read as a panorama, which should be twice as wide as high.")
    return [first], 0, f"{size} {guess}"


def _six_faces(paths: list[Path]) -> tuple[list[Path], bool]:
    """The faces in OCCT's order, or none; and whether their names say which is which."""
    chosen = paths[0]
    beside = paths if len(paths) == 6 else list(chosen.parent.iterdir())
    by_name, name = {neighbour.name.lower(): neighbour for neighbour in beside}, chosen.name.lower()
    for scheme in (*_SURE_NAMES, *_UNSURE_NAMES):
        words = scheme.split()
        for match in (m for word in words for m in re.finditer(re.escape(word), name)):
            names = [name[: match.start()] + word + name[match.end() :] for word in words]
            if all(face_name in by_name for face_name in names):
                return [by_name[face_name] for face_name in names], scheme in _SURE_NAMES
    return (sorted(paths) if len(paths) == 6 else []), False


def _gap_at_edges(images: list[Image], columns: int) -> str:
    """A warning if the faces do not join, which those of one environment in OCCT's order do."""
    if sum(image.size[0] * image.size[1] for image in images) > _LARGEST_CHECKED:
        return ""
    pixels = np.concatenate([float_pixels(image)[::-1, :, :3] for image in images])
    across, beside = seam_step(unpack_faces(np.nan_to_num(pixels).clip(0, 1), columns))
    if across <= 2 * beside + 0.01:
        return ""
    return Message(
        "The faces of '{name}' do not join at their edges. They are read as OCCT does, in "
        "the order {order}. If it is no cubemap, set Layout to Panorama.",
        name=images[0].name,
        order=_ORDER,
    )


def _load(path: Path, new: NewBlocks) -> Image:
    on_disk = (known for known in bpy.data.images if known.source == "FILE" and not known.library)
    image = next(
        (i for i in on_disk if os.path.normpath(file_path(i)) == os.path.normpath(path)), None
    )
    if image and not is_readable(image):
        image.reload()  # Blender remembers that it was missing
    if image is None:
        try:
            is_pfm = path.suffix.lower() == ".pfm"
            image = new.own(_load_pfm(path) if is_pfm else bpy.data.images.load(str(path)))
            mark_as_ours(image)
        except (RuntimeError, OSError, ValueError):
            image = None
    if image is None or not is_readable(image):
        raise PreviewError(
            "'{path}' is no image. Choose an .exr or .hdr panorama, or a cubemap.", path=path
        )
    return image


def _load_pfm(path: Path) -> Image:
    """A packed image, since Blender cannot read the format. OCCT takes its first row as the top."""
    with path.open("rb") as file:
        header = _PFM_HEADER.match(file.read(100))
    if header is None:
        raise ValueError("no PFM file")
    shape = int(header[3]), int(header[2]), 3 if header[1] == b"F" else 1
    byte_order = "<" if float(header[4]) < 0 else ">"
    if not 0 < 4 * np.prod(shape) <= path.stat().st_size - header.end():
        raise ValueError("cut short")
    values = np.fromfile(path, f"{byte_order}f4", int(np.prod(shape)), offset=header.end())
    pixels = np.ones((*shape[:2], 4), np.float32)
    pixels[..., :3] = values.reshape(shape)[::-1]
    pixels = pixels @ from_rec709_matrix().T  # OCCT's colors, into the working space
    image = bpy.data.images.new(path.name, shape[1], shape[0], float_buffer=True)
    pixels_of(image).foreach_set(pixels.reshape(-1))
    image.pack()
    return image
