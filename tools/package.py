"""Builds the zip with Blender's own extension tool, and has the same tool validate it."""

import subprocess
import sys
import sysconfig
from pathlib import Path

from .paths import PROJECT, ZIP


def main() -> None:
    wheel = Path(sysconfig.get_path("platlib"), "bpy")
    tool = [
        sys.executable,
        str(next(wheel.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))),
    ]
    ZIP.parent.mkdir(exist_ok=True)
    subprocess.run([*tool, "build", "--source-dir", PROJECT, "--output-filepath", ZIP], check=True)
    subprocess.run([*tool, "validate", ZIP], check=True)


if __name__ == "__main__":
    main()
