"""Gets along with other programs that hold our files, as virus scanners on Windows do.

A held file cannot be renamed or deleted, and often not opened. But nobody can lock a file that we
have open. So we keep a file open while we work with it, and wait only to rename or delete it.
"""

import os
import shutil
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, TypeVar

Result = TypeVar("Result")
PATIENCE_SECONDS = 2.0
_PAUSE_SECONDS = 0.02


def patiently(action: Callable[[Path], Result], path: Path) -> Result:
    """Do `action` to a file, and wait a little while it is held. The error then names the file."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return action(path)
        except PermissionError as error:
            if time.monotonic() >= deadline:
                error.filename = error.filename or str(path)
                raise
        time.sleep(_PAUSE_SECONDS)


def keep_open(path: Path) -> IO[bytes]:
    """Open a file, new or not. Until it is closed, we and Blender can always read and write it."""
    return patiently(lambda _: path.open("a+b", buffering=0), path)


def remove_folder(folder: Path, waits: bool = False) -> bool:
    """Delete what can be deleted of a folder of ours. True if it is gone."""
    deadline = time.monotonic() + PATIENCE_SECONDS * waits
    while True:
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.lexists(folder) or time.monotonic() >= deadline:
            return not os.path.lexists(folder)
        for parent, _, names in os.walk(folder):  # Windows deletes no read-only file
            for path in (Path(parent, name) for name in names):
                with suppress(OSError):
                    if not path.is_symlink():
                        path.chmod(stat.S_IREAD | stat.S_IWRITE)
        time.sleep(_PAUSE_SECONDS)
