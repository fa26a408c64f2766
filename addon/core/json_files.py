"""Reads and writes the JSON files of exports, reports and audits."""

import json
from pathlib import Path
from typing import Any

from .held_files import patiently

Json = dict[str, Any]


def read_json(path: Path) -> Json:
    """The object in a JSON file; empty if the file is missing or holds anything else.

    A file that stays locked raises PermissionError, since nothing is known of it.
    """
    try:
        return patiently(_read_object, path) if path.is_file() else {}
    except (ValueError, RecursionError):
        return {}


def _read_object(path: Path) -> Json:
    with path.open("rb") as file:
        # Look at the start first, so as not to read a large file of another kind.
        is_object = file.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    return json.loads(path.read_bytes()) if is_object else {}


def write_json(path: Path, content: Json) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8")
