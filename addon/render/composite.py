"""Shows a picture in the viewport, under the overlays that Blender has already drawn.

Python has no blend mode that draws under, so the overlay buffer is read back and laid on top.
"""

import gpu
import numpy as np
from gpu.types import GPUTexture

from ..core.color import from_srgb8
from . import device
from .interface import Flag
from .programs import COMPOSITE


def show(picture: GPUTexture, right_edge: int, keeps_overlays: bool) -> None:
    """Cover the viewport from its left edge to `right_edge`."""
    with device.clean_state():
        if not keeps_overlays:
            device.draw_pass(COMPOSITE, picture=picture, u_right_edge=right_edge)
            return
        area = (0, 0, picture.width, picture.height)
        levels = device.read_pixels(gpu.state.active_framebuffer_get(), area, np.uint8)
        # Python can upload only floats. Two bytes in each halves the traffic, and is exact.
        overlays = device.upload(levels.view("<u2"), "RG32F")
        # The backdrop lies only where Blender drew no object, which its depth buffer knows.
        for depth_test, backdrop in (("LESS_EQUAL", _backdrop(levels)), ("GREATER", (0, 0, 0))):
            gpu.state.depth_test_set(depth_test)
            device.draw_pass(
                COMPOSITE,
                Flag.OVERLAYS,
                picture=picture,
                overlays=overlays,
                u_backdrop=(*backdrop, 0),
                u_right_edge=right_edge,
            )


def _backdrop(levels: np.ndarray) -> tuple[float, ...]:
    """The color that Blender put behind the scene: it is all that a transparent pixel holds."""
    some = levels[::23, ::23].reshape(-1, 4)
    bare = some[(some[:, 3] == 0) & some[:, :3].any(axis=1), :3]
    return tuple(from_srgb8(np.median(bare, axis=0).astype(int))) if len(bare) else (0, 0, 0)
