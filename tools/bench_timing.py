"""Measurements that work both in the wheel and in a real window."""

import resource
import statistics
import time
from collections.abc import Callable
from typing import Any

from .bench_scenes import EDITS

ROUNDS = 9


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def time_edits(
    draw: Callable[[], Any], names: tuple[str, ...] = tuple(EDITS), rounds: int = ROUNDS
) -> dict[str, float]:
    """The median time to draw after each edit. They take turns, so that drift hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in names}
    for _ in range(rounds):
        for name in names:
            EDITS[name]()
            times[name].append(seconds(draw))
    return {name: statistics.median(values) for name, values in times.items()}
