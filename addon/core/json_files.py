import json
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def read_json(path: Path) -> Json:
    """Empty unless the file holds a JSON object."""
    try:
        with path.open("rb") as file:
            # Spares reading a large file of another kind.
            is_object = file.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
        return json.loads(path.read_bytes()) if is_object else {}
    except (OSError, ValueError, RecursionError):
        return {}


def write_json(path: Path, content: Json) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8")
