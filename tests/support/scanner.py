"""Imitates a virus scanner on Windows. As a script, it holds each new file under some folders.

It holds each file twice: as soon as it appears, letting others read and write it, and then all for
itself as soon as nobody else has it open. Neither lets anybody rename or delete it.
"""

import _winapi
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import product

SHARES_NOTHING, SHARES_READING, SHARES_READING_AND_WRITING = 0, 1, 3
_HOLD_SECONDS = 0.3


def _open(path, sharing):
    return _winapi.CreateFile(
        str(path), _winapi.GENERIC_READ, sharing, 0, _winapi.OPEN_EXISTING, 0, 0
    )


@contextmanager
def holding(path, sharing):
    handle = _open(path, sharing)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@contextmanager
def scanning(counter, *folders):
    """The file `counter` grows by a byte with each hold."""
    command = [sys.executable, __file__, counter, *folders]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as scanner:
        scanner.stdout.readline()
        try:
            yield
        finally:
            scanner.kill()


def _scan(counter, folders):
    seen, handles = set(), []
    print(flush=True)
    with open(counter, "wb", buffering=0) as holds:
        while True:
            walks = (step for top in folders for step in os.walk(top))
            files = [os.path.join(folder, name) for folder, _, names in walks for name in names]
            for hold in product(files, (SHARES_NOTHING, SHARES_READING_AND_WRITING)):
                with suppress(OSError):
                    if hold not in seen:
                        handles.append((time.monotonic() + _HOLD_SECONDS, _open(*hold)))
                        seen.add(hold)
                        holds.write(b".")
            while handles and handles[0][0] < time.monotonic():
                _winapi.CloseHandle(handles.pop(0)[1])
            time.sleep(0.002)


if __name__ == "__main__":
    _scan(sys.argv[1], sys.argv[2:])
