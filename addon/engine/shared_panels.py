"""Shows Blender's material, light, world and output panels for this engine too."""

from collections.abc import Iterator

import bpy

from ..compat import versions
from ..viewport.viewports import ENGINE


def _engine_lists() -> Iterator[set[str]]:
    """The COMPAT_ENGINES of EEVEE's panels, but for those with its own render settings."""
    for panel in bpy.types.Panel.__subclasses__():
        if not panel.__module__.startswith("bl_ui."):  # those of other add-ons are left alone
            continue
        engines: set[str] = getattr(panel, "COMPAT_ENGINES", set())
        is_own = getattr(panel, "bl_context", "") in ("render", "view_layer")
        if versions.EEVEE in engines and ("BLENDER_RENDER" in engines or not is_own):
            yield engines


def show_panels() -> None:
    for engines in _engine_lists():
        engines.add(ENGINE)


def hide_panels() -> None:
    for engines in _engine_lists():
        engines.discard(ENGINE)
