"""Turns the path that the artist gave into one that can be written, or says why it cannot."""

import os
import re
import sys
from pathlib import Path

import bpy

from ..core.errors import PreviewError

# Blender's buffers hold 1,023 bytes. The rest is for our work folder and the names in it.
_LONGEST_PATH_BYTES = 960
_LONGEST_NAME = 255  # characters, on every common file system
# On Windows these names are devices, with any extension.
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\.|$)", re.IGNORECASE)
_NOT_IN_WINDOWS_NAMES = re.compile(r'[<>:"|?*\x00-\x1f]')


def resolve(path: str) -> Path:
    if not path:
        raise PreviewError("No folder was given. Choose one to write into.")
    if path.startswith("//") and not bpy.data.filepath:
        raise PreviewError(
            "'{path}' is relative to the .blend file. Save it, or give a full path.", path=path
        )
    full = Path(os.path.expanduser(bpy.path.abspath(path))).absolute()
    if len(os.fsencode(full)) > _LONGEST_PATH_BYTES or max(map(len, full.parts)) > _LONGEST_NAME:
        raise PreviewError(
            "The path '{start}…' is too long. Choose a shorter name, or a folder that is less "
            "deep.",
            start=path[:40],
        )
    if sys.platform == "win32":
        _check_windows_names(full)
    return full


def _check_windows_names(path: Path) -> None:
    for name in path.parts[1:]:
        if _DEVICE.match(name):
            raise PreviewError(
                "Windows keeps the name '{name}' for a device. Choose another name.", name=name
            )
        if sign := _NOT_IN_WINDOWS_NAMES.search(name):
            raise PreviewError(
                "Windows allows no {sign!r} in '{name}'. Choose another name.",
                sign=sign[0],
                name=name,
            )
