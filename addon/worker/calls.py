"""Runs a function in the worker, as steps that never block the artist's Blender."""

import itertools
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ParamSpec, TypeVar, overload

from ..core.errors import PreviewError
from ..core.steps import Steps, Waiting
from .messages import CALLS, PROGRESS, REPLY, REQUEST, TAKEN, Reply, read_message, write_message
from .process import Worker

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


class _Connection:
    """The one worker, made when it is first needed."""

    def __init__(self) -> None:
        self.worker: Worker | None = None
        self._numbers = itertools.count()
        self._holder: dict[str, object] = {}

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Blender's render thread makes calls too. `setdefault` lets exactly one thread win."""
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
                    self.close()
            if self.worker is None:
                self.worker = Worker()
                (self.worker.folder / CALLS / name).mkdir()
            try:
                self.worker.keep_running()
            except OSError:
                self.close()
                raise
            return self.worker.folder / CALLS / name

    def remove_folder(self, folder: Path) -> None:
        with self.locked():
            shutil.rmtree(folder, ignore_errors=True)
            worker = self.worker
            # After a cancel or a crash there is no process that would tidy up when idle.
            if worker and worker.process is None and not any(worker.folder.glob(f"{CALLS}/*")):
                self.close()

    def close(self) -> None:
        if self.worker:
            self.worker.close()
        self.worker = None


_connection = _Connection()


def stop_worker() -> None:
    with _connection.locked():
        _connection.close()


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
        folder = _connection.new_folder()
    except OSError as error:
        raise PreviewError(
            f"Cannot write into the temporary folder, or start a background Blender: {error}. "
            "Free some space there, and close other programs."
        ) from error
    try:
        yield folder
    finally:
        _connection.remove_folder(folder)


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
        worker = _connection.worker
        with writing_temporary_files():
            write_message(call / REQUEST, (function, arguments))
        try:
            yield from _wait_for_reply(worker, call)
        finally:
            _withdraw(worker, call)
        reply: Reply = read_message(call / REPLY)
    if reply.error:
        if "system console" in str(reply.error):
            worker.print_log()
        raise reply.error
    return reply.result


def _wait_for_reply(worker: Worker, call: Path) -> Steps[None]:
    progress = 0.0
    while True:
        with _connection.locked():
            if not (worker is _connection.worker and call.exists()):
                raise PreviewError("The background Blender was stopped. Run this again.")
            worker.notice_crash()
            if (call / REPLY).exists():
                return
            worker.keep_running()  # cancelling another call may have ended it
        with suppress(OSError, ValueError):  # not written yet, or only half
            progress = max(progress, min(float((call / PROGRESS).read_text()), 1.0))
        yield Waiting(progress)


def _withdraw(worker: Worker, call: Path) -> None:
    """A render cannot be interrupted from outside, so a call under way goes with the process."""
    with _connection.locked():
        (call / REQUEST).unlink(missing_ok=True)
        if (call / TAKEN).exists() and not (call / REPLY).exists():
            worker.kill()
