"""Text, divider and legend, drawn over a previewing viewport."""

import textwrap

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..core.difference import HEAT_COLORS, HEAT_STOPS
from ..core.message import Message
from ..render.device import clean_state
from ..render.per_thread import cached_per_thread
from .notes import notes, other_side
from .viewports import ViewMode, Viewport

HANDLE_HEIGHT = 0.25  # of the region; the middle is where objects and their gizmos are
_COVERING = {"TOOLS", "UI", "ASSET_SHELF", "ASSET_SHELF_HEADER", "HEADER", "TOOL_HEADER"}
_WHITE, _SHADE = (1.0, 1.0, 1.0, 1.0), (0.0, 0.0, 0.0, 0.6)


def draw_labels(context: bpy.types.Context, viewport: Viewport) -> None:
    region, unit = context.region, 20 * context.preferences.system.ui_scale
    left, right, bottom = _free_part(context)
    middle, room = (left + right) / 2, right - left - 2 * unit
    blf.size(0, 0.65 * unit)
    cache, y = viewport.regions.get(region.as_pointer()), bottom + unit
    mode = viewport.mode if viewport.is_drawing else ViewMode.OCCT
    with clean_state():
        if mode == ViewMode.WIPE:
            x, handle = viewport.wipe * region.width, HANDLE_HEIGHT * region.height
            _rectangle(x - 2, 0, 4, region.height, _SHADE)
            _rectangle(x - 1, 0, 2, region.height, _WHITE)
            _rectangle(x - unit / 5, handle - unit, 2 * unit / 5, 2 * unit, _WHITE)
            _label("OCCT", x - unit / 2, y, unit, anchor=1)
            for text in _wrapped(other_side(context), max(right - x - 2 * unit, 6 * unit)):
                _label(text, x + unit / 2, y, unit, anchor=0)
                y += 1.2 * unit
            y += 0.4 * unit
        if (
            mode == ViewMode.DIFFERENCE
            and cache
            and cache.heat_map
            and cache.heat_map_state == cache.state
        ):
            _legend(middle, bottom, unit, other_side(context))
            return
        lines = cache.notes if cache and cache.keeps_last_label else notes(context, viewport)
        if cache:
            cache.notes = lines
        for text in lines:
            for piece in _wrapped(text, room):
                _label(piece, middle, y, unit, anchor=0.5)
                y += 1.2 * unit
            y += 0.2 * unit


def _free_part(context: bpy.types.Context) -> tuple[int, int, int]:
    """The left, right and lower edge of what the toolbar, the sidebar and the shelf leave open."""
    region = context.region
    left, right, bottom = 0, region.width, 0
    for cover in context.area.regions:
        if cover.type not in _COVERING or min(cover.width, cover.height) <= 1:
            continue
        if cover.alignment == "LEFT":
            left = max(left, cover.x + cover.width - region.x)
        elif cover.alignment == "RIGHT":
            right = min(right, cover.x - region.x)
        elif cover.alignment == "BOTTOM" and cover.y < region.y + region.height:
            bottom = max(bottom, cover.y + cover.height - region.y)
    return left, right, bottom


def _wrapped(text: str, room: float) -> list[str]:
    """Its lines at this width, from the bottom up."""
    width = blf.dimensions(0, text)[0]
    if width <= room:
        return [text]
    return textwrap.wrap(text, max(int(0.9 * len(text) * room / width), 8))[::-1]


def _rectangle(x: float, y: float, width: float, height: float, *colors: tuple[float, ...]) -> None:
    """Draw a rectangle of one color, or shaded from left to right between two."""
    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    gpu.state.blend_set("ALPHA")
    with gpu.matrix.push_pop():
        gpu.matrix.translate((x, y))
        gpu.matrix.scale((width, height))
        _unit_square(colors[0], colors[-1]).draw(shader)


@cached_per_thread
def _unit_square(left: tuple[float, ...], right: tuple[float, ...]) -> gpu.types.GPUBatch:
    attributes = {"pos": [(0, 0), (0, 1), (1, 0), (1, 1)], "color": [left, left, right, right]}
    return batch_for_shader(gpu.shader.from_builtin("SMOOTH_COLOR"), "TRI_STRIP", attributes)


def _text(text: str, x: float, y: float, anchor: float) -> None:
    blf.color(0, *_WHITE)
    blf.position(0, x - anchor * blf.dimensions(0, text)[0], y, 0)
    blf.draw(0, text)


def _label(text: str, x: float, y: float, unit: float, anchor: float) -> None:
    width = blf.dimensions(0, text)[0] + unit
    left = x - anchor * width
    _rectangle(left, y, width, 1.2 * unit, _SHADE)
    _text(text, left + unit / 2, y + 0.36 * unit, 0)


def _legend(middle: float, bottom: float, unit: float, other: str) -> None:
    title = Message(
        "Difference from {other}: under 1 nobody sees it, over 5 everybody does", other=other
    )
    width = max(16 * unit, blf.dimensions(0, title)[0] + unit)
    _rectangle(middle - width / 2, bottom + unit, width, 3.2 * unit, (0.1, 0.1, 0.1, 0.9))
    _text(title, middle, bottom + 3.3 * unit, 0.5)
    places = np.linspace(middle - 7 * unit, middle + 7 * unit, len(HEAT_STOPS))
    colors = [(*(level / 255 for level in color), 1.0) for color in HEAT_COLORS]
    for index, stop in enumerate(HEAT_STOPS):
        _text(str(stop), places[index], bottom + 1.35 * unit, 0.5)
        if index:
            step = places[1] - places[0]
            _rectangle(
                places[index - 1],
                bottom + 2.2 * unit,
                step,
                0.7 * unit,
                *colors[index - 1 : index + 1],
            )
