"""Lets a render see the values that the viewport shows, rather than the keyed ones."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import cast

import bpy
from bpy.types import Action, bpy_prop_collection

from ..compat import versions


@contextmanager
def keys_muted() -> Iterator[None]:
    """`foreach_set` announces no change, so the user's scene never notices, nor evaluates again."""
    curve_lists = [curves for action in bpy.data.actions for curves in _curve_lists(action)]
    # Objects' drivers too, since they may drive the visibility in renders.
    curve_lists += [o.animation_data.drivers for o in bpy.data.objects if o.animation_data]
    with ExitStack() as restore:
        for curves in curve_lists:
            restore.callback(curves.foreach_set, "mute", [curve.mute for curve in curves])
            curves.foreach_set("mute", [True] * len(curves))
        yield


def _curve_lists(action: Action) -> list[bpy_prop_collection]:
    if not versions.HAS_LAYERED_ACTIONS:
        return [action.fcurves]
    strips = (strip for layer in action.layers for strip in layer.strips)
    return [
        bag.fcurves
        for strip in strips
        for bag in cast(bpy.types.ActionKeyframeStrip, strip).channelbags
    ]
