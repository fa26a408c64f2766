"""The script that the worker starts with, in Blender or in a plain Python with the `bpy` wheel."""

import importlib
import importlib.util
import sys
from pathlib import Path


def main(package: str, folder: str, watchdog: str, idle_seconds: str) -> None:
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]  # a crash must lose no line
    importlib.import_module("bpy")  # in the wheel, this also makes `gpu` and `mathutils` known
    # Under the name that the artist's Blender uses, since pickles refer to modules by name.
    root = Path(__file__).resolve().parents[2]
    spec = importlib.util.spec_from_file_location(package, root / "__init__.py")
    sys.modules[package] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    server = importlib.import_module(f"{package}.addon.worker.server")
    server.serve(Path(folder), int(watchdog), float(idle_seconds))


if __name__ == "__main__":
    main(*sys.argv[-4:])
