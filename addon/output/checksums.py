"""A folder's JSON file lists the checksums of all that we wrote there, itself included."""

import hashlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path

from ..core.held_files import patiently
from ..core.json_files import Json, read_json, write_json


def write_index(path: Path, content: Json) -> None:
    """Write `content` with a "files" key for everything that is in the folder by now."""
    files = {other.name: _checksum(other) for other in sorted(path.parent.iterdir())}
    write_json(path, content | {"files": files | {path.name: _own_checksum(content)}})


def unchanged_files(
    path: Path, without_checksums: Callable[[Path, Json], Iterable[str]]
) -> set[str]:
    """The files beside the index `path` that are still as we wrote them.

    The first release wrote no checksums; `without_checksums` recognises its files.
    """
    content, folder = read_json(path), path.parent
    files = content.pop("files", None)
    if not isinstance(files, dict):
        names = set(without_checksums(folder, content))
    else:
        # Going by the folder's own listing, no name in the index can lead out of it.
        listed = (other for other in folder.iterdir() if other.name in files and other.is_file())
        names = {
            other.name
            for other in listed
            if files[other.name] == (_own_checksum(content) if other == path else _checksum(other))
        }
    return {name for name in names if not (folder / name).is_symlink()}


def _checksum(path: Path) -> str:
    return patiently(_sha256, path)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _own_checksum(content: Json) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
