"""The worker's main loop: it answers calls, oldest first, and ends when none has come for long."""

import os
import signal
import time
import traceback
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import bpy

from ..core.errors import PreviewError
from ..core.held_files import keep_open, remove_folder
from ..core.message import Message
from ..core.steps import POLL_SECONDS, Progress, Steps
from .messages import (
    CALLS,
    ORDERS,
    REPLY,
    REQUEST,
    STATUS,
    Board,
    Orders,
    Reply,
    Status,
    read_message,
    write_message,
)


def serve(folder: Path, watchdog: int, idle_seconds: float) -> NoReturn:
    with keep_open(folder / ORDERS), keep_open(folder / STATUS):
        _Server(folder).run_until_idle(idle_seconds)
    remove_folder(folder, waits=True)
    with suppress(OSError):
        os.kill(watchdog, signal.SIGTERM)
    os._exit(0)  # the wheels can hang or crash in an orderly exit


class _Server:
    def __init__(self, folder: Path) -> None:
        self._calls = folder / CALLS
        self._orders = Board(folder / ORDERS, Orders)
        self._board = Board(folder / STATUS, Status)
        # A process before this one may have left answers that nobody has fetched yet.
        self._resting = Status(is_ready=True, answered=self._board.read().answered)

    def run_until_idle(self, idle_seconds: float) -> None:
        self._board.post(self._resting)
        idle_since = time.monotonic()
        while True:
            orders = self._orders.read()
            if waiting := [name for name in orders.calls if name not in self._resting.answered]:
                self._take(waiting[0])
                idle_since = time.monotonic()
            elif orders.is_needed or time.monotonic() < idle_since + idle_seconds:
                time.sleep(POLL_SECONDS)
            else:
                self._board.post(self._resting._replace(is_leaving=True))
                if not self._orders.read().is_needed:
                    return
                self._board.post(self._resting)

    def _take(self, name: str) -> None:
        self._board.post(self._resting._replace(taken=name))
        calls = self._orders.read().calls
        if name not in calls:  # it was cancelled just now
            self._board.post(self._resting)
            return
        self._answer(self._calls / name)
        unfetched = [other for other in self._resting.answered if other in calls]
        self._resting = self._resting._replace(answered=[*unfetched, name])
        self._board.post(self._resting)
        if bpy.data.filepath:  # free the copy that the call has opened
            bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)

    def _answer(self, call: Path) -> None:
        try:
            function, arguments = read_message(call / REQUEST)
            result = function(*arguments)
            if isinstance(result, Generator):
                result = self._run_steps(result, call.name)
            write_message(call / REPLY, Reply(result))
        except (PreviewError, OSError) as error:
            write_message(call / REPLY, Reply(error=error))
        except MemoryError:
            write_message(call / REPLY, Reply(error=MemoryError()))
        except Exception as error:
            fault = RuntimeError(f"{type(error).__name__}: {error}")
            fault.add_note(f"In the background Blender:\n{traceback.format_exc()}")
            write_message(call / REPLY, Reply(error=fault))

    def _run_steps(self, steps: Steps[object], name: str) -> object:
        progress = Progress()
        while True:
            try:
                progress = progress.then(next(steps))
            except StopIteration as done:
                return done.value
            share, stage = float(progress.share), Message(progress.stage)
            working = self._resting._replace(taken=name, share=share)
            self._board.post(working._replace(stage=stage.template, stage_values=stage.values))
