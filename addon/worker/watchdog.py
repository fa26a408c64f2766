"""A script that ends the worker and removes its folder if the artist's Blender dies.

It is a process of its own because the worker runs no Python in the middle of a render. It waits
for the end of its input, which the system closes however the artist's Blender ends.
"""

import json
import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path


def main(orders: Path) -> None:
    """Wait for the artist's Blender to end, then end the worker and remove its folder.

    `orders` lies in the worker's folder. Its first line has the worker's id, or 0 for none.
    """
    sys.stdin.read()
    with suppress(OSError, ValueError):
        if pid := json.loads(orders.read_bytes().partition(b"\n")[0])["pid"]:
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    # The dying worker, or a virus scanner, may still hold a file.
    for _ in range(300):
        time.sleep(0.1)
        shutil.rmtree(orders.parent, ignore_errors=True)
        if not orders.parent.exists():
            break


if __name__ == "__main__":
    main(Path(sys.argv[1]))
