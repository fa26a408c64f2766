"""Runs a function in the worker, as steps that never block the artist's Blender."""

import itertools
import json
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ParamSpec, TypeVar, overload

from ..core.errors import PreviewError, UnexplainedError
from ..core.state import State
from ..core.steps import Progress, Steps
from .messages import CALLS, PROGRESS, REPLY, REQUEST, TAKEN, Reply, read_message, write_message
from .process import Worker

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


class Connection(State):
    """The one worker, made when it is first needed."""

    def __init__(self) -> None:
        self.worker: Worker | None = None
        self._numbers = itertools.count()
        self._holder: dict[str, object] = {}

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Admit one thread at a time, since Blender's render thread makes calls too.

        Extensions may not import `threading`. `setdefault` lets exactly one claim win.
        """
        claim = object()
        while self._holder.setdefault("claim", claim) is not claim:
            time.sleep(0.001)
        try:
            yield
        finally:
            self._holder.clear()

    def new_folder(self) -> Path:
        name = f"{next(self._numbers):09}"
        with self.locked():
            if self.worker:
                try:
                    (self.worker.folder / CALLS / name).mkdir()
                except FileNotFoundError:  # it has ended for being idle
                    self._end_worker()
            if self.worker is None:
                self.worker = Worker()
                (self.worker.folder / CALLS / name).mkdir()
            try:
                self.worker.keep_running()
            except OSError:
                self._end_worker()
                raise
            return self.worker.folder / CALLS / name

    def remove_folder(self, folder: Path) -> None:
        with self.locked():
            shutil.rmtree(folder, ignore_errors=True)
            worker = self.worker
            # After a cancel or a crash there is no process that would tidy up when idle.
            if worker and worker.process is None and not any(worker.folder.glob(f"{CALLS}/*")):
                self._end_worker()

    def close(self) -> None:
        with self.locked():
            self._end_worker()

    def _end_worker(self) -> None:
        if self.worker:
            self.worker.close()
        self.worker = None


@contextmanager
def writing_temporary_files() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PreviewError(
            f"Cannot write into the temporary folder: {error.strerror or error}. "
            "Free some space there."
        ) from error


@contextmanager
def private_folder() -> Iterator[Path]:
    """A temporary folder that the worker can read. The worker starts, and stays while it exists."""
    try:
        folder = Connection.current().new_folder()
    except OSError as error:
        raise PreviewError(
            f"Cannot write into the temporary folder, or start a background Blender: {error}. "
            "Free some space there, and close other programs."
        ) from error
    try:
        yield folder
    finally:
        Connection.current().remove_folder(folder)


@overload
def in_worker(
    function: Callable[Arguments, Steps[Result]], *arguments: Arguments.args, **_: Arguments.kwargs
) -> Steps[Result]: ...
@overload
def in_worker(
    function: Callable[Arguments, Result], *arguments: Arguments.args, **_: Arguments.kwargs
) -> Steps[Result]: ...
def in_worker(function: Callable[..., object], *arguments: object, **_: object) -> Steps[object]:
    """Give the function's result, or raise its error. Closing the steps ends its work at once.

    The arguments and the result travel as pickles, so they can hold none of Blender's data.
    """
    with private_folder() as call:
        worker = Connection.current().worker
        with writing_temporary_files():
            write_message(call / REQUEST, (function, arguments))
        try:
            yield from _wait_for_reply(worker, call)
        finally:
            _withdraw(worker, call)
        reply: Reply = read_message(call / REPLY)
        worker.keep_output(is_logged=isinstance(reply.error, UnexplainedError))
    if reply.error:
        raise reply.error
    return reply.result


def _wait_for_reply(worker: Worker, call: Path) -> Steps[None]:
    share, stage = 0.0, ""
    while True:
        with Connection.current().locked():
            if not (worker is Connection.current().worker and call.exists()):
                raise PreviewError("The background Blender was stopped. Run this again.")
            worker.notice_crash()
            if (call / REPLY).exists():
                return
            worker.keep_running()  # a restart, if cancelling another call has ended it
        with suppress(OSError, ValueError):  # not written yet, or only half
            done, stage = json.loads((call / PROGRESS).read_text())
            share = max(share, min(done, 1.0))
        yield Progress(share, stage, is_waiting=True)


def _withdraw(worker: Worker, call: Path) -> None:
    """Take a call back. One under way goes with the process: a render cannot be interrupted."""
    with Connection.current().locked():
        (call / REQUEST).unlink(missing_ok=True)
        if (call / TAKEN).exists() and not (call / REPLY).exists():
            worker.kill()
