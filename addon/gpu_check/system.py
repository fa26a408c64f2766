"""Names the versions, the GPU and its driver, for a bug report."""

import platform
import tomllib
from pathlib import Path

import bpy
import gpu

from ..render.device import has_context

_MANIFEST = Path(__file__).parents[2] / "blender_manifest.toml"


def system_lines() -> list[str]:
    version = tomllib.loads(_MANIFEST.read_text("utf-8"))["version"]
    versions = (
        f"OCCT Preview {version}, Blender {bpy.app.version_string}, "
        f"{platform.system()} {platform.machine()}"
    )
    if not has_context():
        return [versions, "GPU: not started"]
    return [
        versions,
        f"Back end: {gpu.platform.backend_type_get()}",
        f"GPU: {gpu.platform.vendor_get()}, {gpu.platform.renderer_get()}",
        f"Driver: {gpu.platform.version_get()}",
    ]
