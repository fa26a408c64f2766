"""The one score of a picture against EEVEE's, for the report and for Match EEVEE."""

import numpy as np

from ..core.difference import perceived_difference
from ..core.strips import strips


def mean_difference(occt: np.ndarray, eevee: np.ndarray) -> float:
    """The mean CIEDE2000 of two lists of pixels in sRGB bytes; 0 if they are empty.

    The score of a picture is this, for its pixels in `Labels.scored`.
    """
    sums = (perceived_difference(occt[rows], eevee[rows]).sum(dtype=float) for rows in strips(occt))
    return float(sum(sums)) / max(len(occt), 1)


def differences_by_label(
    occt: np.ndarray, eevee: np.ndarray, labels: np.ndarray, count: int
) -> tuple[float, np.ndarray]:
    """`mean_difference`, and the same for each of `count` labels; NaN where one has no pixels."""
    sums, sizes = np.zeros(count), np.bincount(labels, minlength=count)
    for rows in strips(occt):
        sums += np.bincount(labels[rows], perceived_difference(occt[rows], eevee[rows]), count)
    return float(sums.sum()) / max(len(occt), 1), sums / np.where(sizes, sizes, np.nan)
