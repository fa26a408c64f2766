"""Starts and ends the worker, its watchdog and their private folder."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import bpy

from ..compat import versions
from ..core.errors import PreviewError, UnexplainedError, how_to_free_memory
from ..core.held_files import keep_open, remove_folder
from ..core.log import log
from ..core.state import State
from ..scene.temporary_files import temporary_root
from .gpu_options import gpu_options
from .messages import CALLS, ORDERS, REPLY, STATUS, Board, Orders, Reply, Status, write_message

IDLE_SECONDS = 60.0
_PACKAGE = __package__.removesuffix(".addon.worker")
_NO_CONSOLE_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # only Windows would open one
_KEPT_OUTPUT_BYTES = 6000
_KEPT_CRASH_CHARACTERS = 20_000


class WorkerTraces(State):
    """What the background Blender has left for a bug report. It outlasts the worker's folder."""

    output = ""  # the end of what it had printed when its last call ended
    crash = ""  # its exit code, output and crash file, from the last time that it died


class Worker:
    """A private folder, its watchdog and the background Blender.

    The first two last until `close`. The Blender may be killed and restarted meanwhile.
    """

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="occt-preview-worker-", dir=temporary_root()))
        self.process: subprocess.Popen[bytes] | None = None
        self.status = Board(self.folder / STATUS, Status)
        self._orders = Board(self.folder / ORDERS, Orders)
        self._open_boards = ExitStack()  # closed while it is idle, so that it can delete them
        self.in_use: set[Path] = set()  # the calls' folders
        self._leftovers: list[Path] = []  # those that were held when they should have gone
        self._calls: list[str] = []
        try:
            (self.folder / CALLS).mkdir()
            self._keep_boards_open()
            self.status.post(Status())
            self._post_orders()
            # Outside the folder, which Windows would not delete while the worker prints into it.
            self._log = tempfile.TemporaryFile(dir=self.folder.parent)  # noqa: SIM115 (see `close`)
            watchdog = Path(__file__).with_name("watchdog.py")
            self._watchdog = subprocess.Popen(
                [sys.executable, "-I", "-S", watchdog, self._orders.path],
                stdin=subprocess.PIPE,  # never written to: a broken pipe would kill Blender
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # so that Ctrl C in a terminal spares it
                creationflags=_NO_CONSOLE_WINDOW,
            )
        except OSError:
            self._open_boards.close()
            remove_folder(self.folder, waits=True)
            raise

    def _keep_boards_open(self) -> None:
        for board in (self._orders, self.status):
            self._open_boards.enter_context(keep_open(board.path))

    def _post_orders(self) -> None:
        pid = self.process.pid if self.process else 0
        self._orders.post(Orders(pid, bool(self.in_use), self._calls))

    def claim_folder(self, name: str) -> Path | None:
        """A new folder for a call. None if the worker has just ended for being idle."""
        folder, was_idle = self.folder / CALLS / name, not self.in_use
        self.in_use.add(folder)
        self._post_orders()
        if was_idle and self.status.read().is_leaving:
            return None
        if was_idle:
            self._keep_boards_open()
        folder.mkdir()
        self.keep_running()
        return folder

    def release_folder(self, folder: Path) -> None:
        self.in_use.remove(folder)
        self._leftovers = [
            leftover for leftover in (*self._leftovers, folder) if not remove_folder(leftover)
        ]
        if not self.in_use:
            with self._open_boards:
                self._post_orders()

    @property
    def has_calls(self) -> bool:
        return bool(self._calls)

    def order(self, call: Path) -> None:
        self._calls.append(call.name)
        self._post_orders()

    def withdraw(self, call: Path) -> None:
        """Take a call back. One under way goes with the process: a render cannot be interrupted."""
        self._calls.remove(call.name)
        self._post_orders()
        if self.status.read().taken == call.name:
            self.kill()

    def keep_running(self) -> None:
        """Start the process if there is none."""
        if self.process is None:
            self.status.post(Status(answered=self.status.read().answered))
            self._log.seek(0)
            self._log.truncate()
            self.process = subprocess.Popen(
                [*_command(), _PACKAGE, self.folder, str(self._watchdog.pid), str(IDLE_SECONDS)],
                env=_environment(self.folder),
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                creationflags=_NO_CONSOLE_WINDOW,
            )
            self._post_orders()

    def notice_crash(self) -> None:
        """If the process has died, answer the call that it was working on with an error."""
        if self.process is None or self.process.poll() is None:
            return
        exit_code = self.process.returncode
        self.kill()
        status = self.status.read()
        self.keep_output(is_logged=not status.is_ready)
        self._keep_crash(exit_code)
        if not status.is_ready:
            raise UnexplainedError("The background Blender did not start.")
        if status.taken in self._calls:
            reply = self.folder / CALLS / status.taken / REPLY
            error = PreviewError(
                "The background Blender crashed or ran out of memory. Nothing was changed. {cure}",
                cure=how_to_free_memory(),
            )
            write_message(reply, Reply(error=error))
            self.status.post(Status(answered=[*status.answered, status.taken]))

    def keep_output(self, is_logged: bool) -> None:
        """Keep the last of what the process printed. Unless logged, it stays off the console."""
        self._log.seek(max(os.fstat(self._log.fileno()).st_size - _KEPT_OUTPUT_BYTES, 0))
        text = WorkerTraces.current().output = self._log.read().decode(errors="replace")
        if is_logged:
            log.error("The background Blender's last output:\n%s", text)

    def _keep_crash(self, exit_code: int) -> None:
        log.info("The background Blender died, with exit code %d", exit_code)
        parts = [f"Exit code {exit_code}", WorkerTraces.current().output]
        for path in self.folder.glob("*.crash.txt"):  # Blender writes it among its temporary files
            with suppress(OSError):
                parts.append(path.read_text(errors="replace")[:_KEPT_CRASH_CHARACTERS])
                path.unlink()
        WorkerTraces.current().crash = "\n".join(parts)

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None
            with suppress(OSError):  # an idle worker has deleted its boards
                self._post_orders()

    def close(self) -> None:
        self.kill()
        self._open_boards.close()
        self._log.close()
        if remove_folder(self.folder):
            self._watchdog.kill()
            self._watchdog.communicate()
        else:  # a file is held. The watchdog keeps trying, so that Blender need not wait
            self._watchdog.stdin.close()


def _command() -> list[str]:
    script = str(Path(__file__).with_name("start.py"))
    if versions.IS_PYTHON_MODULE:
        return [sys.executable, "-P", script]
    options = ["--background", "--factory-startup", "--disable-autoexec", "-noaudio"]
    return [bpy.app.binary_path, *options, *gpu_options(), "--python", script, "--"]


def _environment(folder: Path) -> dict[str, str]:
    """The artist's variables, OCIO's among them, but with our folder for temporary files."""
    variables = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    # A Blender without add-ons might tidy away the packages that the artist's extensions need.
    variables["BLENDER_USER_EXTENSIONS"] = str(folder)
    if versions.IS_PYTHON_MODULE:  # the wheel need not be on a new Python's path
        holds_wheel = str(Path(bpy.utils.resource_path("LOCAL")).parents[1])
        paths = [variables.get("PYTHONPATH"), holds_wheel]
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return variables
