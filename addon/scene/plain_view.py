"""The color management under which Blender shows plain sRGB, as OCCT does."""

from functools import cache
from os.path import commonprefix
from typing import NamedTuple

import bpy
import numpy as np

from ..compat import versions
from ..compat.stub_types import choice, pixels_of
from ..compat.temporary_data import temporary_data
from ..core.color import linear_to_srgb
from .color_management import choices, to_rec709
from .images import float_pixels, opened
from .temporary_files import temporary_file

NEUTRAL_SETTINGS = {
    "look": "None",
    "exposure": 0.0,
    "gamma": 1.0,
    "use_curve_mapping": False,
    **({"use_white_balance": False} if versions.HAS_WHITE_BALANCE else {}),
}
_SWATCHES = np.array([[(0.5, 0.3, 0.7, 1), (0.002, 0.002, 0.002, 1), (0.9, 0.9, 0.9, 1)]], "f4")


class PlainView(NamedTuple):
    display: str
    view_transform: str


@cache
def plain_view() -> PlainView | None:
    """Find the display and view by trying each on a few colors. Not while a panel draws."""
    expected = linear_to_srgb(to_rec709(_SWATCHES.copy()))
    with temporary_data() as data, temporary_file(".png") as file:
        path, scene = str(file), data.scenes.new("")
        scene.render.dither_intensity = 0
        image = data.images.new("", _SWATCHES.shape[1], 1, float_buffer=True)
        pixels_of(image).foreach_set(_SWATCHES.reshape(-1))
        for display in choices(scene.display_settings, "display_device"):
            scene.display_settings.display_device = choice(display)
            for view in choices(scene.view_settings, "view_transform"):
                scene.view_settings.view_transform = choice(view)
                image.save_render(path, scene=scene)
                with opened(path) as saved:
                    shown = float_pixels(saved)
                if shown is not None and np.allclose(shown, expected, atol=1.5 / 255):
                    return PlainView(display, view)
    return None


def find_plain_view_soon() -> None:
    """Have `plain_view` worked out in a timer. Panels need it, and cannot do that themselves."""

    def find() -> None:
        plain_view()

    if not bpy.app.background:
        bpy.app.timers.register(find, persistent=True)


def alters_colors(scene: bpy.types.Scene) -> bool:
    """True if the scene's view is not plain sRGB. False until `plain_view` has run."""
    plain = plain_view() if plain_view.cache_info().currsize else None
    view, display = scene.view_settings, scene.display_settings.display_device
    is_neutral = all(getattr(view, name) == value for name, value in NEUTRAL_SETTINGS.items())
    return plain is not None and not (is_neutral and (display, view.view_transform) == plain)


def use_srgb_display(scene: bpy.types.Scene) -> None:
    """Switch to the sRGB display, for which OCCT's picture and glTF's colors are meant.

    The view stays. One that only a wide or HDR display has becomes its nearest namesake.
    """
    plain, view = plain_view(), scene.view_settings
    if plain is None or scene.display_settings.display_device == plain.display:
        return
    name, look = view.view_transform, view.look
    scene.display_settings.display_device = choice(plain.display)
    names = [plain.view_transform, *choices(view, "view_transform")]
    related = [
        candidate for candidate in names if candidate.split()[0] == name.split()[0]
    ] or names[:1]
    nearest = name if name in names else max(related, key=lambda x: len(commonprefix([x, name])))
    view.view_transform = choice(nearest)
    if look in choices(view, "look"):
        view.look = look


def make_plain(scene: bpy.types.Scene) -> None:
    if plain := plain_view():
        scene.display_settings.display_device = choice(plain.display)
        scene.view_settings.view_transform = choice(plain.view_transform)
    for name, value in NEUTRAL_SETTINGS.items():
        setattr(scene.view_settings, name, value)
    scene.render.dither_intensity = 0
