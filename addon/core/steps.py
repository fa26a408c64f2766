"""Long work as generators that yield their progress, so that it can be sliced and cancelled."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import NamedTuple, TypeAlias, TypeVar

from .errors import Cancelled


class Progress(NamedTuple):
    share: float = 0.0  # of the work that is done
    stage: str = ""  # what goes on now, in words. It holds until another is named
    is_waiting: bool = False  # the work goes on elsewhere, so the caller should pause before more

    def then(self, step: "float | Progress") -> "Progress":
        """The progress after one more step, which may have yielded just a share."""
        later = step if isinstance(step, Progress) else Progress(step)
        return later._replace(stage=later.stage or self.stage)


Result = TypeVar("Result")
Steps: TypeAlias = Generator[float | Progress, None, Result]

POLL_SECONDS = 0.01


def finish(
    steps: Steps[Result],
    is_cancelled: Callable[[], bool] = lambda: False,
    show_progress: Callable[[Progress], object] = lambda _: None,
) -> Result:
    """Run `steps` to their end, and give their result."""
    progress = Progress()
    with closing(steps):
        while not is_cancelled():
            try:
                progress = progress.then(next(steps))
            except StopIteration as done:
                return done.value
            show_progress(progress)
            if progress.is_waiting:
                time.sleep(POLL_SECONDS)
    raise Cancelled


def within(steps: Steps[Result], start: float, end: float, stage: str = "") -> Steps[Result]:
    """Run `steps` as the stretch of a longer job from `start` to `end`.

    `stage` names that stretch until the steps name a stage of their own.
    """
    progress = Progress(stage=stage)
    with closing(steps):
        while True:
            try:
                progress = progress.then(next(steps))
            except StopIteration as done:
                return done.value
            yield progress._replace(share=start + (end - start) * progress.share)
