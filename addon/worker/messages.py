"""The files through which the artist's Blender and the worker talk.

Each side says what it is doing on a board: `ORDERS` and `STATUS`. Each call has a folder under
`CALLS`, with a `REQUEST` and a `REPLY`. All are kept open while they are needed, and none is
renamed or deleted as a signal, so a virus scanner cannot get in the way. Pickles are safe here,
because only the user can write into the worker's folder.

Where both sides may act at once, each first posts what it will do and then reads the other's board.
So at least one of them sees the other.
"""

import json
import pickle
import time
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

CALLS, ORDERS, STATUS = "calls", "orders", "status"
REQUEST, REPLY = "request", "reply"
_READ_TRIES = 200


class Orders(NamedTuple):
    """What the artist's Blender wants."""

    pid: int = 0  # the worker's, for the watchdog
    is_needed: bool = False  # a call's folder is in use, so the worker must stay
    calls: Sequence[str] = ()  # the names of their folders, oldest first


class Status(NamedTuple):
    """What the worker is doing."""

    is_ready: bool = False
    is_leaving: bool = False
    taken: str = ""  # the call that it works on, and the progress of that
    share: float = 0.0
    stage: str = ""  # its template, since only the artist's Blender can translate it
    stage_values: Mapping[str, object] | None = None
    answered: Sequence[str] = ()  # the calls whose reply is whole


class Reply(NamedTuple):
    result: Any = None
    error: Exception | None = None


Notice = TypeVar("Notice", Orders, Status)


class Board(Generic[Notice]):
    """A file with one notice: a line of JSON, then its checksum."""

    def __init__(self, path: Path, kind: type[Notice]) -> None:
        self.path = path
        self._kind: type[Notice] = kind

    def post(self, notice: Notice) -> None:
        """Write over the last notice. That needs no more room, so it works on a full disk."""
        line = json.dumps(notice._asdict()).encode() + b"\n"
        with self.path.open("r+b") as file:
            file.write(line + _checksum(line))

    def read(self) -> Notice:
        for _ in range(_READ_TRIES):
            with self.path.open("rb") as file:
                line, checksum = file.readline(), file.readline()
            if checksum == _checksum(line):
                return self._kind(**json.loads(line))
            time.sleep(0.001)  # the other side is writing just now
        raise OSError(f"'{self.path}' is damaged")


def _checksum(line: bytes) -> bytes:
    return b"%d\n" % zlib.crc32(line)


def write_message(path: Path, content: object) -> None:
    with path.open("wb") as file:
        pickle.dump(content, file, pickle.HIGHEST_PROTOCOL)


def read_message(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)
