"""The files through which the artist's Blender and the worker talk.

Each call has a folder under `CALLS`. The artist's side writes `REQUEST`; the worker renames that to
`TAKEN`, keeps `PROGRESS` up to date, and writes `REPLY`. Pickles are safe here, because only the
user can write into the worker's folder.
"""

import pickle
from pathlib import Path
from typing import Any, NamedTuple

CALLS, READY = "calls", "ready"
REQUEST, TAKEN, PROGRESS, REPLY = "request", "taken", "progress", "reply"


class Reply(NamedTuple):
    result: Any = None
    error: Exception | None = None


def write_message(path: Path, content: object) -> None:
    """Pickle `content` into a file that appears only once it is whole."""
    part = path.with_suffix(".part")
    with part.open("wb") as file:
        pickle.dump(content, file, pickle.HIGHEST_PROTOCOL)
    part.replace(path)


def read_message(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)
