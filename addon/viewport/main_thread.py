"""Lets a render's thread have work done on the main one, where scene and GPU caches live."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

import bpy

from .thread_switching import set_guarding

Result = TypeVar("Result")
_POLL = 0.05  # seconds
_requests: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()


def call(work: Callable[[], Result], is_cancelled: Callable[[], bool]) -> Result | None:
    if threading.current_thread() is threading.main_thread():
        return work()
    future: Future[Result] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    _requests.put(run)
    while wait([future], _POLL).not_done:
        # The main thread may itself be waiting for this one to end, or the add-on be disabled.
        if (is_cancelled() or not bpy.app.timers.is_registered(_serve)) and future.cancel():
            return None
    return future.result()


def _serve() -> float:
    while not _requests.empty():
        _requests.get()()
    return _POLL


def set_serving(is_on: bool) -> None:
    """A timer cannot safely be added from another thread, so this one always runs."""
    set_guarding(is_on and not bpy.app.background)
    if is_on and not bpy.app.background:
        bpy.app.timers.register(_serve, persistent=True)
    elif bpy.app.timers.is_registered(_serve):
        bpy.app.timers.unregister(_serve)
