"""Shows an image in an editor, in a new window if there is none."""

from functools import partial
from typing import cast

import bpy


def show_image(image: bpy.types.Image) -> None:
    # From a timer, so that no caller's context is left pointing at the new window.
    if not bpy.app.background:
        bpy.app.timers.register(partial(_open, image.name))


def _open(name: str) -> None:
    windows = bpy.context.window_manager.windows
    image: bpy.types.Image | None = bpy.data.images.get((name, None))
    editors = [area for w in windows for area in w.screen.areas if area.ui_type == "IMAGE_EDITOR"]
    if image is None:
        return
    if not editors:
        with bpy.context.temp_override(window=windows[0]):
            bpy.ops.wm.window_new()
        editors = [windows[-1].screen.areas[0]]
        editors[0].ui_type = "IMAGE_EDITOR"
    cast(bpy.types.SpaceImageEditor, editors[0].spaces.active).image = image
