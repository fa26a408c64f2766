"""Cuts large arrays into strips, so that numpy's temporary arrays stay small.

A small one fits the processor's cache. A large one is also fresh memory from the system each time,
which on Windows costs several times as much as the arithmetic.
"""

from collections.abc import Iterator

import numpy as np

_VALUES_PER_STRIP = 2**16


def strips(values: np.ndarray) -> Iterator[slice]:
    """Slices of the first axis that cover `values`."""
    rows = max(_VALUES_PER_STRIP * len(values) // max(values.size, 1), 1)
    return (slice(start, start + rows) for start in range(0, len(values), rows))


def are_equal(first: np.ndarray | None, second: np.ndarray | None) -> bool:
    """Like `np.array_equal`, but strip by strip. It stops at the first difference."""
    if first is None or second is None:
        return first is second
    return first.shape == second.shape and all(
        (first[rows] == second[rows]).all() for rows in strips(first)
    )
