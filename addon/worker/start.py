"""The script that the worker starts with, in Blender or in a plain Python with the `bpy` wheel."""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bpy.types import UserExtensionRepoCollection


def main(package: str, folder: str, watchdog: str, idle_seconds: str) -> None:
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]  # a crash must lose no line
    bpy = importlib.import_module("bpy")  # the wheel has `gpu` and `mathutils` only after this
    # Pickles refer to modules by name, so ours must have the one that the artist's Blender uses.
    if package.startswith("bl_ext."):
        _add_repository(bpy.context.preferences.extensions.repos, package.split(".")[1])
    server = importlib.import_module(f"{package}.addon.worker.server")
    server.serve(Path(folder), int(watchdog), float(idle_seconds))


def _add_repository(repositories: "UserExtensionRepoCollection", module: str) -> None:
    """Tell this Blender, which has factory settings, where the artist's one keeps the extension."""
    for namesake in [repository for repository in repositories if repository.module == module]:
        repositories.remove(namesake)
    directory = str(Path(__file__).absolute().parents[3])
    repositories.new(name=module, module=module, custom_directory=directory)


if __name__ == "__main__":
    main(*sys.argv[-4:])
