"""Sums a part up in few numbers, to tell later whether it has been edited.

A hash would not do: another Blender, or another machine, rounds a modifier's result differently.
"""

import numpy as np

from .description import Part

_TRIANGLES_PER_SUM = 64
_TRIANGLES_PER_STRIP = 64 * _TRIANGLES_PER_SUM  # few enough to stay in the processor's cache
# Each corner has a weight of its own, or else edits that mirror each other would cancel.
_WEIGHTS = 1 + np.arange(3 * _TRIANGLES_PER_SUM) * (5**0.5 - 1) / 2 % 1
_POSITION_TOLERANCE = 2e-4  # as a share of the largest coordinate
_NORMAL_TOLERANCE = 0.2
_UV_TOLERANCE = 1e-3


def fingerprint(part: Part) -> np.ndarray:
    """For each run of triangles, the weighted sum of its corners' positions, normals and UVs.

    It does not depend on which corners share a vertex.
    """
    values = np.hstack([part.positions, part.normals, *([] if part.uvs is None else [part.uvs])])
    sums = []
    for start in range(0, len(part.triangles), _TRIANGLES_PER_STRIP):
        corners = values.take(part.triangles[start : start + _TRIANGLES_PER_STRIP].ravel(), axis=0)
        whole = len(corners) - len(corners) % len(_WEIGHTS)
        sums.append(_WEIGHTS @ corners[:whole].reshape(-1, len(_WEIGHTS), values.shape[1]))
        sums.append([_WEIGHTS[: len(corners) - whole] @ corners[whole:]])
    return np.concatenate(sums)


def has_fingerprint(part: Part, stored: np.ndarray) -> bool:
    """True if the part is, but for rounding, the one that `stored` was taken of."""
    current = fingerprint(part)
    if len(current) != len(stored):
        return False
    of_positions = _POSITION_TOLERANCE * float(np.abs(part.box).max())
    tolerances = np.repeat([of_positions, _NORMAL_TOLERANCE, _UV_TOLERANCE], [3, 3, 2])
    # A part has UVs only while a texture needs them.
    shared = min(current.shape[1], stored.shape[1])
    return bool((np.abs(current[:, :shared] - stored[:, :shared]) <= tolerances[:shared]).all())
