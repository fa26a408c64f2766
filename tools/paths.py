import os
import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
BUILD = PROJECT / "build"
CACHE = Path(os.environ.get("OCCT_PREVIEW_CACHE", Path.home() / ".cache" / "occt-preview"))

_MANIFEST = tomllib.loads((PROJECT / "blender_manifest.toml").read_text("utf-8"))
_BUILT = PROJECT / "dist" / f"{_MANIFEST['id']}-{_MANIFEST['version']}.zip"
ZIP = Path(os.environ.get("OCCT_PREVIEW_ZIP", _BUILT))  # the benchmark can time another release
MODULE = f"bl_ext.user_default.{_MANIFEST['id']}"


def occt_python(version: str = "8.0") -> str:
    return str(CACHE / f"occt-{version}" / "bin" / "python")
