"""Looks at the add-on's background processes from outside."""

import time
from contextlib import suppress
from pathlib import Path


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def our_processes(parent):
    """The living children of `parent` that run one of our scripts: their arguments, by id."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            words = (folder / "cmdline").read_text().split("\0")
            is_child = int((folder / "stat").read_text().rpartition(")")[2].split()[1]) == parent
            if is_child and any("/addon/worker/" in word for word in words):
                found[int(folder.name)] = words
    return found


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
