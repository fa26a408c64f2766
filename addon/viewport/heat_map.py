"""The viewport's difference mode. Python cannot reach EEVEE's live picture, so it draws its own."""

import time

import bpy
import gpu
import numpy as np

from ..compat.stub_types import has_render_thread, view_3d
from ..core.color import from_srgb8
from ..core.difference import heat_map, perceived_difference
from ..core.errors import explain
from ..core.model import Channel
from ..render.device import download, upload
from . import viewports
from .viewports import ViewMode

_REST = 0.4  # seconds without a change


def refresh_resting() -> bool:
    """Update the stale heat maps whose view has come to rest. True while others still move."""
    is_waiting = False
    for window, area, viewport in viewports.previewing():
        if viewport.mode != ViewMode.DIFFERENCE:
            continue
        for region in area.regions:
            cache = viewport.regions.get(region.as_pointer())
            if cache is None or cache.job is None or cache.heat_map_state == cache.state:
                continue
            is_moving = time.monotonic() < cache.resting_since + _REST
            # Beside a render it could deadlock: `draw_view3d` holds Python's lock while it waits
            # for the GPU, and an engine holds the GPU while it waits for Python.
            if is_moving or window.screen.is_animation_playing or has_render_thread():
                is_waiting = True
                continue
            cache.heat_map, cache.heat_map_state = None, cache.state
            try:
                occt = cache.job.draw(channel=Channel.COMBINED).srgb8()
                colors = heat_map(
                    perceived_difference(occt, _blender_picture(window, area, region))
                )
                cache.heat_map = upload(
                    np.pad(from_srgb8(colors), ((0, 0), (0, 0), (0, 1))), "RGBA16F"
                )
            except Exception as error:
                viewport.error = explain(error, viewport.error)
            area.tag_redraw()
    return is_waiting


def _blender_picture(
    window: bpy.types.Window, area: bpy.types.Area, region: bpy.types.Region
) -> np.ndarray:
    space, view = view_3d(area), region.data
    offscreen = gpu.types.GPUOffScreen(region.width, region.height)
    had_overlays, space.overlay.show_overlays = space.overlay.show_overlays, False
    try:
        matrices = view.view_matrix, view.window_matrix
        offscreen.draw_view3d(
            window.scene, window.view_layer, space, region, *matrices, do_color_management=True
        )
        return download(offscreen.texture_color, np.uint8)[..., :3]
    finally:
        space.overlay.show_overlays = had_overlays
        offscreen.free()
