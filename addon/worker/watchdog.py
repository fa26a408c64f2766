"""A script that ends the worker and removes its folder if the artist's Blender dies.

It is a process of its own because the worker runs no Python in the middle of a render. The artist's
Blender writes the id of each new worker to our input, or 0 when there is none. The system closes
that input however Blender ends.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress


def main(folder: str) -> None:
    ids = sys.stdin.read().split()
    if ids and (worker := int(ids[-1])):
        with suppress(OSError):
            os.kill(worker, getattr(signal, "SIGKILL", signal.SIGTERM))
    # The dying worker may still write or hold a file for a moment.
    for _ in range(10):
        time.sleep(0.1)
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            break


if __name__ == "__main__":
    main(sys.argv[1])
