"""The worker's main loop: it answers calls, oldest first, and ends when none has come for long."""

import json
import os
import shutil
import signal
import time
import traceback
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import bpy

from ..core.errors import PreviewError
from ..core.steps import POLL_SECONDS, Progress, Steps
from .messages import (
    CALLS,
    PROGRESS,
    READY,
    REPLY,
    REQUEST,
    TAKEN,
    Reply,
    read_message,
    write_message,
)


def serve(folder: Path, watchdog: int, idle_seconds: float) -> NoReturn:
    (folder / READY).touch()
    idle_since = time.monotonic()
    while True:
        if call := _take_call(folder / CALLS):
            _answer(call)
            bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)  # frees the copy
            idle_since = time.monotonic()
        elif time.monotonic() > idle_since + idle_seconds and _stop_taking_calls(folder / CALLS):
            shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):
                os.kill(watchdog, signal.SIGTERM)
            os._exit(0)  # the wheels can hang or crash in an orderly exit
        else:
            time.sleep(POLL_SECONDS)


def _take_call(calls: Path) -> Path | None:
    for call in sorted(calls.iterdir()):
        with suppress(OSError):  # it has no request yet, or was cancelled just now
            (call / REQUEST).rename(call / TAKEN)
            return call
    return None


def _stop_taking_calls(calls: Path) -> bool:
    """Remove the folder of calls. That fails while it holds one, so none can be lost."""
    try:
        calls.rmdir()
    except OSError:
        return False
    return True


def _answer(call: Path) -> None:
    try:
        function, arguments = read_message(call / TAKEN)
        result = function(*arguments)
        if isinstance(result, Generator):
            result = _run_steps(result, call / PROGRESS)
        write_message(call / REPLY, Reply(result))
    except (PreviewError, OSError) as error:
        write_message(call / REPLY, Reply(error=error))
    except MemoryError:
        write_message(call / REPLY, Reply(error=MemoryError()))
    except Exception as error:
        fault = RuntimeError(f"{type(error).__name__}: {error}")
        fault.add_note(f"In the background Blender:\n{traceback.format_exc()}")
        write_message(call / REPLY, Reply(error=fault))


def _run_steps(steps: Steps[object], path: Path) -> object:
    """Run the steps, and keep their progress in a file, as a share and a stage."""
    progress = Progress()
    while True:
        try:
            progress = progress.then(next(steps))
        except StopIteration as done:
            return done.value
        path.write_text(json.dumps([progress.share, progress.stage]))
