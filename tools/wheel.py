"""Starts the `bpy` wheel with the zip installed. Call `install` before anything imports `bpy`."""

import atexit
import importlib
import os
import shutil
import tempfile
from typing import Any

from .paths import MODULE, ZIP


def install() -> None:
    """Into a scratch profile, so that the user's own Blender settings stay untouched."""
    profile = os.environ["BLENDER_USER_RESOURCES"] = tempfile.mkdtemp(prefix="occt-preview-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    bpy = importlib.import_module("bpy")
    bpy.ops.extensions.package_install_files(
        filepath=str(ZIP), repo="user_default", enable_on_install=True
    )


def addon(module: str) -> Any:
    return importlib.import_module(f"{MODULE}.addon.{module}")
