"""Temporary files, in the folder that Blender's preferences name for them."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import bpy

from ..core.held_files import keep_open


def temporary_root() -> Path:
    """Blender's Temporary Files folder. If there is none, the system's, as in Blender."""
    chosen = bpy.context.preferences.filepaths.temporary_directory
    return Path(os.path.abspath(chosen if os.path.isdir(chosen) else tempfile.gettempdir()))


@contextmanager
def temporary_file(suffix: str, folder: Path | None = None) -> Iterator[Path]:
    """An empty file to write and read back. No other program can lock it meanwhile.

    One that is held on leaving goes later, with its folder: by default Blender's own for this run.
    """
    folder = folder or Path(bpy.app.tempdir)
    folder.mkdir(0o700, parents=True, exist_ok=True)  # a cleaner may have removed it
    path = folder / f"occt-preview-{uuid.uuid4().hex[:8]}{suffix}"
    try:
        with keep_open(path):
            yield path
    finally:
        with suppress(OSError):
            path.unlink()
