"""Looks at the add-on's background processes from outside."""

import json
import os
import time
from contextlib import suppress

import psutil

from tools import wheel


def call(function, *arguments):
    """Run the function in the background Blender."""
    steps = wheel.addon("worker.calls").in_worker(function, *arguments)
    return wheel.addon("core.steps").finish(steps)


def is_alive(pid):
    with suppress(psutil.Error):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def our_processes(parent):
    """The living children of `parent` that run one of our scripts: their arguments, by id."""
    found = {}
    for child in psutil.Process(parent).children():
        with suppress(psutil.Error, OSError):
            if any("/addon/worker/" in word.replace("\\", "/") for word in child.cmdline()):
                found[child.pid] = child.cmdline()
    return found


def left_in(temporary):
    """All that is in the folder, but for files that the system deletes once they are closed.

    Those have no name on Linux. On Windows `tempfile` gives them one.
    """
    unnamed = temporary.glob("tmp????????") if os.name == "nt" else ()
    unnamed = {path for path in unnamed if path.is_file()}
    return [path for path in temporary.iterdir() if path not in unnamed]


def worker_status(temporary):
    """What the worker whose folder is in `temporary` says of itself; empty until it does."""
    for path in temporary.glob("occt-preview-worker-*/status"):
        with suppress(OSError, ValueError):
            return json.loads(path.read_bytes().partition(b"\n")[0])
    return {}


def worker_of(parent):
    """The id of the background Blender, or None."""
    processes = our_processes(parent).items()
    return next((pid for pid, words in processes if any("start.py" in w for w in words)), None)


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return outcome
