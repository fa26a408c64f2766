"""The add-on's logger. Warnings go to the console, and the recent lines into a bug report."""

import logging
from collections import deque

from .state import State

log = logging.getLogger("occt_preview")
_KEPT_RECORDS = 200


class RecentLog(logging.Handler, State):
    """Takes the logger's records from when it is made until the add-on is disabled."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: deque[str] = deque(maxlen=_KEPT_RECORDS)
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%H:%M:%S"))
        log.setLevel(logging.INFO)
        log.propagate = False  # another add-on's root handler would print every line
        log.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(self.format(record))
        if record.levelno >= logging.WARNING:
            print(f"OCCT Preview: {logging.Formatter().format(record)}", flush=True)

    def close(self) -> None:
        log.removeHandler(self)
        super().close()
