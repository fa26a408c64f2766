"""A script that ends the worker and removes its folder if the artist's Blender dies.

It is a process of its own because the worker runs no Python in the middle of a render. It waits
for the end of its input, which the system closes however the artist's Blender ends.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path


def main(pid_file: Path) -> None:
    """`pid_file` lies in the worker's folder, and holds the worker's id while there is one."""
    sys.stdin.read()
    with suppress(OSError, ValueError):
        os.kill(int(pid_file.read_text()), getattr(signal, "SIGKILL", signal.SIGTERM))
    # The dying worker may still write or hold a file for a moment.
    for _ in range(10):
        time.sleep(0.1)
        shutil.rmtree(pid_file.parent, ignore_errors=True)
        if not pid_file.parent.exists():
            break


if __name__ == "__main__":
    main(Path(sys.argv[1]))
