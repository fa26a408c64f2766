"""Long work as generators that yield their progress, so that it can be sliced and cancelled."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeAlias, TypeVar

from .errors import Cancelled

Result = TypeVar("Result")
Steps: TypeAlias = Generator[float, None, Result]

POLL_SECONDS = 0.01


class Waiting(float):
    """Progress of work that goes on elsewhere. Whoever runs the steps should pause before more."""


def finish(
    steps: Steps[Result],
    is_cancelled: Callable[[], bool] = lambda: False,
    show_progress: Callable[[float], object] = lambda _: None,
) -> Result:
    """Run `steps` to their end, and give their result."""
    with closing(steps):
        while not is_cancelled():
            try:
                progress = next(steps)
            except StopIteration as done:
                return done.value
            show_progress(progress)
            if isinstance(progress, Waiting):
                time.sleep(POLL_SECONDS)
    raise Cancelled


def within(steps: Steps[Result], start: float, end: float) -> Steps[Result]:
    """Run `steps` as the stretch of a longer task from `start` to `end`."""
    with closing(steps):
        while True:
            try:
                progress = next(steps)
            except StopIteration as done:
                return done.value
            overall = start + (end - start) * progress
            yield Waiting(overall) if isinstance(progress, Waiting) else overall
