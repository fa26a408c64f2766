"""Measurements that work both in the wheel and in a real window."""

import importlib
import statistics
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from ..wheel import addon
from .scenes import EDITS

ROUNDS = 7


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_mb() -> float:
    resource = importlib.import_module("resource")  # which Windows lacks
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def take_out_draw_calls() -> None:
    """Leave only our Python in a frame: a software rasteriser does its work inside those calls."""
    no_batch = SimpleNamespace(draw_instanced=lambda *_, **__: None)
    addon("render.device")._covering_triangle = lambda: no_batch
    for layer in addon("session.session").session().layers.values():
        for mesh in layer.renderer.meshes.meshes.values():
            mesh.batch = no_batch


def time_edits(draw: Callable[[], Any], names: tuple[str, ...] = tuple(EDITS)) -> dict[str, float]:
    """The time to draw after each edit."""
    times = {}
    for name in names:
        EDITS[name]()
        times[name] = seconds(draw)
    return times


def medians(measure: Callable[[], dict[str, float]], rounds: int = ROUNDS) -> dict[str, float]:
    results = [measure() for _ in range(rounds)]
    return {name: statistics.median(result[name] for result in results) for name in results[0]}
