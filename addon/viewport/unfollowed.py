"""States of the viewport in which OCCT's picture would mislead."""

import bpy

from ..core.message import Message

_MODES = {
    "SCULPT": "the preview cannot follow Sculpt Mode",
    "PAINT_VERTEX": "OCCT does not show vertex colors",
    "PAINT_WEIGHT": "OCCT does not show weights",
}


def why_unfollowed(context: bpy.types.Context) -> str:
    if context.region_data.use_clip_planes:
        return Message("the preview cannot follow a clipping region")
    return Message(_MODES.get(context.mode, ""))
