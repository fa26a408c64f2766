"""How two pictures differ to the eye."""

import numpy as np

from .color import ciede2000, to_lab

SEEN_BY_ALL = 5.0  # a CIEDE2000 above which two pictures no longer count as matched
# CIEDE2000 values and their colors, which brighten steadily so that the scale reads in grey too.
HEAT_STOPS = (0, 2, 5, 10, 20)
HEAT_COLORS = ((8, 8, 16), (48, 34, 130), (178, 48, 112), (246, 134, 42), (255, 250, 190))


def perceived_difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """CIEDE2000 for each pixel of two 8-bit sRGB pictures."""
    return ciede2000(to_lab(first), to_lab(second))


def heat_map(difference: np.ndarray) -> np.ndarray:
    channels = [np.interp(difference, HEAT_STOPS, ramp) for ramp in np.transpose(HEAT_COLORS)]
    return np.stack(channels, axis=-1).round().astype(np.uint8)


def away_from_edges(labels: np.ndarray, margin: int = 2) -> np.ndarray:
    """True where all pixels within `margin` have the same label."""
    height, width = labels.shape
    padded = np.pad(labels, margin, mode="edge")
    inside = np.ones(labels.shape, bool)
    for y, x in np.ndindex(2 * margin + 1, 2 * margin + 1):
        inside &= padded[y : y + height, x : x + width] == labels
    return inside
