"""Runs a function in the worker, as steps that never block the artist's Blender."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import ParamSpec, TypeVar, overload

from ..core.errors import PreviewError, UnexplainedError
from ..core.held_files import keep_open
from ..core.message import Message
from ..core.state import State
from ..core.steps import Progress, Steps
from ..core.thread_lock import ThreadLock
from ..scene.temporary_files import temporary_root
from .messages import REPLY, REQUEST, Reply, read_message, write_message
from .process import Worker

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
_CHOOSE_FOLDER = "Free some space there, or choose another in Preferences > File Paths."


class Connection(State):
    """The one worker, made when it is first needed."""

    def __init__(self) -> None:
        self.worker: Worker | None = None
        self._numbers = itertools.count()
        self.locked = ThreadLock().held  # Blender's render thread makes calls too

    def new_folder(self) -> Path:
        name = f"{next(self._numbers):09}"
        with self.locked():
            # An idle worker serves on, unless the artist has chosen another temporary folder.
            if self.worker and (
                self.worker.in_use or self.worker.folder.parent == temporary_root()
            ):
                with suppress(OSError):  # its folder is gone
                    if folder := self.worker.claim_folder(name):
                        return folder
            self._end_worker()
            self.worker = Worker()
            try:
                return self.worker.claim_folder(name)
            except OSError:
                self._end_worker()
                raise

    def remove_folder(self, folder: Path) -> None:
        with self.locked():
            if not self.has_folder(folder):
                return
            try:
                self.worker.release_folder(folder)
                # After a cancel or a crash there is no process that would tidy up when idle.
                if self.worker.process is None and not self.worker.in_use:
                    self._end_worker()
            except OSError:
                self._end_worker()

    def has_folder(self, folder: Path) -> bool:
        """False once the worker that the folder belonged to has been ended."""
        return self.worker is not None and folder in self.worker.in_use

    def free_memory(self) -> None:
        """End the process, unless it has other calls. The next call starts it anew."""
        with self.locked():
            if self.worker and not self.worker.has_calls:
                self.worker.kill()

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
            "Cannot write into the temporary folder: {reason}. {cure}",
            reason=error.strerror or str(error),
            cure=Message(_CHOOSE_FOLDER),
        ) from error


@contextmanager
def private_folder() -> Iterator[Path]:
    """A temporary folder that the worker can read. The worker starts, and stays while it exists."""
    try:
        folder = Connection.current().new_folder()
    except OSError as error:
        raise PreviewError(
            "Cannot write into the temporary folder, or start a background Blender: {reason}. "
            "Close other programs. {cure}",
            reason=str(error),
            cure=Message(_CHOOSE_FOLDER),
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
    connection = Connection.current()
    with private_folder() as call, ExitStack() as open_files, writing_temporary_files():
        worker = connection.worker
        for name in (REQUEST, REPLY):
            open_files.enter_context(keep_open(call / name))
        write_message(call / REQUEST, (function, arguments))
        try:
            with connection.locked():
                worker.order(call)
            yield from _wait_for_reply(connection, call)
        finally:
            with connection.locked():
                if connection.has_folder(call) and call.exists():
                    worker.withdraw(call)
        reply: Reply = read_message(call / REPLY)
        worker.keep_output(is_logged=isinstance(reply.error, UnexplainedError))
    if reply.error:
        raise reply.error
    return reply.result


def _wait_for_reply(connection: Connection, call: Path) -> Steps[None]:
    share, stage = 0.0, ""
    while True:
        with connection.locked():
            if not (connection.has_folder(call) and call.exists()):
                raise PreviewError("The background Blender was stopped. Run this again.")
            connection.worker.notice_crash()
            status = connection.worker.status.read()
            if call.name in status.answered:
                return
            connection.worker.keep_running()  # a restart, if cancelling another call has ended it
        if status.taken == call.name:
            share = max(share, min(status.share, 1.0))
            stage = Message(status.stage, **status.stage_values or {})
        yield Progress(share, stage, is_waiting=True)
