"""While the HDRI's Rotation or Strength is dragged, the last bake stands in for the next."""

from dataclasses import replace

import numpy as np

from ..core.matrices import inverse
from ..render.bake import EnvironmentMaps
from ..session.bake_cache import BakeRequest


def turned_and_scaled(
    maps: EnvironmentMaps, baked: BakeRequest, wanted: BakeRequest
) -> EnvironmentMaps:
    """`maps` as near to the `wanted` bake as turning and scaling gets them, or else as they are."""
    old, new = baked.world, wanted.world
    is_same_hdri = old.kind in ("IMAGE", "FILE") and (old.kind, old.content) == (
        new.kind,
        new.content,
    )
    if not (is_same_hdri and old.tint[0] > 0):
        return maps
    try:
        turn = inverse(np.reshape(old.mapping, (4, 4))) @ np.reshape(new.mapping, (4, 4))
    except np.linalg.LinAlgError:  # the Mapping node had a scale of zero
        return maps
    if not np.allclose(turn @ turn.T, np.eye(4), atol=1e-4):
        return maps
    return replace(maps, turn=turn, gain=max(new.tint[0] / old.tint[0], 0))
