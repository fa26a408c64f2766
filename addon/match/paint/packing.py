"""Packs rectangles into square atlases."""

import numpy as np

_PLACED_ONE_BY_ONE = 300  # the longest; the rest go in rows, into the gaps that those leave
_Gap = tuple[int, int, int, int, int]  # atlas, x, y, width and height


def pack_rectangles(sides: np.ndarray, size: int, atlases: int) -> np.ndarray | None:
    """The atlas, x and y for each width and height; None if they do not fit."""
    if sides.prod(axis=1).sum() > atlases * size**2:
        return None
    places, order = np.zeros((len(sides), 3), int), np.argsort(-sides.max(axis=1), kind="stable")
    large, small = (
        some[np.argsort(-sides[some, 1], kind="stable")]
        for some in np.split(order, [_PLACED_ONE_BY_ONE])
    )
    gaps: list[_Gap] = [(atlas, 0, 0, size, size) for atlas in range(atlases)]
    for index, (width, height) in zip(large, sides[large].tolist(), strict=True):
        fitting = [gap for gap in gaps if gap[3] >= width and gap[4] >= height]
        if not fitting:
            return None
        gap = min(fitting, key=lambda gap: gap[3] * gap[4])
        gaps.remove(gap)
        gaps += _leftovers(gap, width, height)
        places[index] = gap[:3]
    rows = _pack_in_rows(sides[small], gaps)
    if rows is None:
        return None
    places[small] = rows
    return places


def _leftovers(gap: _Gap, width: int, height: int) -> list[_Gap]:
    """The gaps beside and above a rectangle. The corner goes to the one that it helps more."""
    atlas, x, y, across, up = gap
    if (across - width) * height > (up - height) * width:
        return [
            (atlas, x + width, y, across - width, up),
            (atlas, x, y + height, width, up - height),
        ]
    return [
        (atlas, x + width, y, across - width, height),
        (atlas, x, y + height, across, up - height),
    ]


def _pack_in_rows(sides: np.ndarray, gaps: list[_Gap]) -> np.ndarray | None:
    """`sides` falls in height. The roomiest gaps come first, while the rectangles are largest."""
    places, done = np.zeros((len(sides), 3), int), 0
    starts = np.concatenate([[0], sides[:, 0].cumsum()])
    for atlas, x, y, across, up in sorted(gaps, key=lambda gap: -min(gap[3:])):
        while done < len(sides) and sides[done, 0] <= across and sides[done, 1] <= up:
            end = int(np.searchsorted(starts, starts[done] + across, "right")) - 1
            places[done:end] = atlas, x, y
            places[done:end, 1] += starts[done:end] - starts[done]
            y, up, done = y + sides[done, 1], up - sides[done, 1], end
    return places if done == len(sides) else None
