"""Long work as generators that yield their progress, so that it can be sliced and cancelled."""

from collections.abc import Generator
from contextlib import closing
from typing import TypeAlias, TypeVar

Result = TypeVar("Result")
Steps: TypeAlias = Generator[float, None, Result]


def finish(steps: Steps[Result]) -> Result:
    while True:
        try:
            next(steps)
        except StopIteration as done:
            return done.value


def within(steps: Steps[Result], start: float, end: float) -> Steps[Result]:
    """Run `steps` as the stretch of a longer task from `start` to `end`."""
    with closing(steps):
        while True:
            try:
                progress = next(steps)
            except StopIteration as done:
                return done.value
            yield start + (end - start) * progress
