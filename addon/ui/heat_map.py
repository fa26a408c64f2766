"""The viewport's difference mode. Python cannot reach EEVEE's live picture, so it draws its own."""

import time
from typing import Any

import gpu
import numpy as np

from ..core.color import from_srgb8
from ..core.difference import heat_map, perceived_difference
from ..core.errors import explain
from ..core.model import Channel
from ..render.device import download, upload
from ..scene.scratch import Scratch
from . import viewports

_REST = 0.4  # seconds without a change


def refresh_resting() -> bool:
    """Update the stale heat maps whose view has come to rest. True while others still move."""
    is_waiting = False
    for window, area, viewport in viewports.previewing():
        for region in area.regions if viewport.mode == "DIFFERENCE" else ():
            pane = viewport.panes.get(region.as_pointer())
            if pane is None or pane.shot is None or pane.heat_map_state == pane.state:
                continue
            if time.monotonic() < pane.resting_since + _REST or window.screen.is_animation_playing:
                is_waiting = True
                continue
            pane.heat_map, pane.heat_map_state = None, pane.state
            try:
                occt = pane.shot.draw(channel=Channel.COMBINED).srgb8()
                colors = heat_map(
                    perceived_difference(occt, _blender_picture(window, area, region))
                )
                pane.heat_map = upload(
                    np.pad(from_srgb8(colors), ((0, 0), (0, 0), (0, 1))), "RGBA16F"
                )
            except Exception as error:
                viewport.error = explain(error, viewport.error)
            area.tag_redraw()
    return is_waiting


def _blender_picture(window: Any, area: Any, region: Any) -> np.ndarray:
    space, view = area.spaces.active, region.data
    offscreen = gpu.types.GPUOffScreen(region.width, region.height)
    with Scratch() as scratch:
        scratch.callback(offscreen.free)
        scratch.override(space.overlay, show_overlays=False)
        matrices = view.view_matrix, view.window_matrix
        offscreen.draw_view3d(
            window.scene, window.view_layer, space, region, *matrices, do_color_management=True
        )
        return download(offscreen.texture_color, np.uint8)[..., :3]
