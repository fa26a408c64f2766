import typing

from . import versions


def let_go_of_bpy() -> None:
    """The glTF exporter's annotations sit in `typing`'s private caches, and keep `bpy` alive."""
    if versions.CRASHES_IF_OUTLIVING_PYTHON:
        for clear_cache in getattr(typing, "_cleanups", ()):
            clear_cache()
