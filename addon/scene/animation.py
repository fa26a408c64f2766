"""Reads the present values of all that is keyed or driven on a data-block."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import cast

import bpy
from bpy.types import ID, Action, AnimData, FCurve

from ..compat import versions


def animated_values(block: ID) -> dict[str, object]:
    """The block's keyed and driven values by data path, with those of its own node tree."""
    values: dict[str, object] = {}
    for prefix, owner in (("", block), ("node_tree.", getattr(block, "node_tree", None))):
        animation = getattr(owner, "animation_data", None)
        if animation is None:
            continue
        for path in {curve.data_path for curve in _curves(animation)}:
            with suppress(ValueError):  # a curve may outlive what it animated
                values[prefix + path] = _plain(owner.path_resolve(path))
    return values


def _curves(animation: AnimData) -> Iterator[FCurve]:
    yield from animation.drivers
    strips = [strip for track in animation.nla_tracks for strip in track.strips]
    for strip in strips:
        strips += strip.strips  # those inside a meta strip
    for action in {animation.action, *(strip.action for strip in strips)} - {None}:
        yield from _action_curves(action)


def _action_curves(action: Action) -> Iterator[FCurve]:
    if not versions.HAS_LAYERED_ACTIONS:
        yield from action.fcurves
        return
    for strip in (strip for layer in action.layers for strip in layer.strips):
        for bag in cast(bpy.types.ActionKeyframeStrip, strip).channelbags:
            yield from bag.fcurves


def _plain(value: object) -> object:
    if isinstance(value, int | float | str | set):
        return value
    if isinstance(value, bpy.types.bpy_struct) or not hasattr(value, "__len__"):
        raise ValueError("no value that a curve can animate")
    return tuple(_plain(item) for item in cast(Sequence[object], value))
