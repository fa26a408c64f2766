"""Recognises, by their content, exports and reports that have no checksums (commit 29b4f22)."""

import base64
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from ..core.held_files import patiently
from ..core.json_files import Json, read_json
from ..scene.images import opened

_VIEWER_CHECKSUM = "ea6126b7aa42466ff9eca0b8a3e534a1e9a700d111b63a6da82f5ab7f7f00f1a"
_SCENE_KEYS = {"format", "model", "size", "camera", "lights", "cubemap", "bake"}
_REPORT_KEYS = {"format", "scene", "size", "score", "noticeable_share", "materials"}


def export_files(folder: Path, index: Json) -> Iterator[str]:
    if index.get("format") != 1 or not index.keys() >= _SCENE_KEYS:
        return
    yield "scene.json"
    viewer = _content(folder / "view.py").replace(b"\r\n", b"\n")
    if hashlib.sha256(viewer).hexdigest() == _VIEWER_CHECKSUM:
        yield "view.py"
    if _first_scene_name(_content(folder / "scene.glb")).startswith("OCCT Preview"):
        yield "scene.glb"

    # A world of one color has faces of 8 texels, and no world has faces of 2.
    sides = [side for power in range(12) if (side := 1 << power) in (2, 8, _cube_side(index))]
    headers = tuple(f"PF\n{3 * side} {2 * side}\n-1.0\n".encode() for side in sides)
    if index["cubemap"] == "cubemap.pfm" and _content(folder / "cubemap.pfm").startswith(headers):
        yield "cubemap.pfm"
    sizes = {"cubemap.png": _face_grids(sides, 0)} if index["cubemap"] == "cubemap.png" else {}
    if read_json(folder / "harmonics.json").keys() == {"basis", "coefficients"}:
        yield "harmonics.json"
        sizes["brdf_lut.exr"] = [(128, 128)]
        sizes |= {f"specular_{level}.exr": _face_grids(sides, level) for level in range(12)}
    yield from (name for name, allowed in sizes.items() if _image_size(folder / name) in allowed)


def report_files(folder: Path, index: Json) -> Iterator[str]:
    if index.get("format") != 1 or index.keys() != _REPORT_KEYS:
        return
    yield "report.json"
    page = _content(folder / "report.html")
    has_page = b"<title>OCCT and EEVEE: " in page and b'<div id="wipe"' in page
    if has_page:
        yield "report.html"
    for name in ("occt.png", "eevee.png", "difference.png"):
        is_embedded = b"base64," + base64.b64encode(_content(folder / name)) + b")" in page
        if is_embedded if has_page else list(_image_size(folder / name)) == index["size"]:
            yield name


def _content(path: Path) -> bytes:
    return patiently(Path.read_bytes, path) if path.is_file() else b""


def _cube_side(index: Json) -> int:
    power = index["bake"].get("size_power") if isinstance(index["bake"], dict) else None
    return 1 << power if power in range(12) and isinstance(power, int) else 0


def _face_grids(sides: list[int], level: int) -> list[tuple[int, int]]:
    return [(3 * (side >> level), 2 * (side >> level)) for side in sides if side >> level]


def _image_size(path: Path) -> tuple[int, ...]:
    if not path.is_file():
        return ()
    with opened(str(path)) as image:
        return image.size[:] if image else ()


def _first_scene_name(glb: bytes) -> str:
    try:
        length = int.from_bytes(glb[12:16], "little")
        return str(json.loads(glb[20 : 20 + length])["scenes"][0]["name"])
    except (ValueError, LookupError, TypeError):
        return ""
