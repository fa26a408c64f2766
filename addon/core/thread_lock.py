"""Keeps Blender's main thread and its render threads out of each other's way."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ThreadLock:
    """Admits one thread at a time, which may enter again. Extensions may not import `threading`."""

    def __init__(self) -> None:
        self._holder: dict[str, object] = {}
        self._is_held_here = ContextVar("is_held_here", default=False)

    @contextmanager
    def held(self) -> Iterator[None]:
        if self._is_held_here.get():
            yield
            return
        claim = object()
        while self._holder.setdefault("claim", claim) is not claim:  # exactly one claim wins
            time.sleep(0.001)
        token = self._is_held_here.set(True)
        try:
            yield
        finally:
            self._is_held_here.reset(token)
            self._holder.clear()
