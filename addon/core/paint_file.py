"""Turns paint into the bytes that a .blend stores, and back; see docs/architecture.md."""

import io
import json
import zipfile
import zlib
from dataclasses import fields, is_dataclass

import numpy as np

from .description import Part
from .json_files import Json
from .paint import PaintAtlas, PaintedOwner, PaintedPart, ScenePaint, SourcePart
from .png_files import encode_png

# The names in the file. They stay, whatever the classes come to be called.
_CLASSES: dict[str, type] = {
    "paint": ScenePaint,
    "owner": PaintedOwner,
    "source": SourcePart,
    "painted": PaintedPart,
    "mesh": Part,
    "atlas": PaintAtlas,
}
_PAINT_FORMAT = 1


def pack_paint(paint: ScenePaint) -> bytes:
    """A zip behind a PNG of one pixel, so that a .blend can pack it as an image."""
    arrays, files = io.BytesIO(), list[bytes]()
    kinds = {kind: name for name, kind in _CLASSES.items()}

    def as_json(value: object) -> Json:
        if isinstance(value, np.ndarray):
            place = {"offset": arrays.tell(), "type": value.dtype.str, "shape": value.shape}
            arrays.write(value.tobytes() + bytes(-value.nbytes % 8))
            return {"kind": "array", **place}
        if isinstance(value, bytes):
            files.append(value)
            return {"kind": "file", "name": f"{len(files)}.png"}
        assert is_dataclass(value)
        members = {field.name: getattr(value, field.name) for field in fields(value)}
        return {"kind": kinds[type(value)], **members}

    index = json.dumps({"format": _PAINT_FORMAT, "paint": paint}, default=as_json)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("index.json", index)
        archive.writestr("arrays.bin", arrays.getbuffer())
        for number, file in enumerate(files, 1):
            archive.writestr(f"{number}.png", file, zipfile.ZIP_STORED)
    return encode_png(np.zeros((1, 1, 3), np.uint8)) + packed.getvalue()


def unpack_paint(data: bytes) -> ScenePaint | None:
    """None if the bytes are damaged, or of a later format."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read_archive(archive)
    except (zipfile.BadZipFile, zlib.error, LookupError, TypeError, ValueError, EOFError):
        return None


def _read_archive(archive: zipfile.ZipFile) -> ScenePaint | None:
    arrays = archive.read("arrays.bin")

    def from_json(values: Json) -> object:
        kind = values.pop("kind", None)
        if kind == "array":
            return np.ndarray(values["shape"], values["type"], arrays, values["offset"])
        if kind == "file":
            return archive.read(values["name"])
        return _CLASSES[kind](**values) if kind else values

    index = json.loads(archive.read("index.json"), object_hook=from_json)
    return index["paint"] if index["format"] == _PAINT_FORMAT else None
