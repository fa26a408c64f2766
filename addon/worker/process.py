"""Starts and ends the worker, its watchdog and their private folder."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import bpy

from ..compat import versions
from ..core.errors import FREE_MEMORY, PreviewError, UnexplainedError
from ..core.log import log
from ..core.state import State
from .messages import CALLS, READY, REPLY, TAKEN, Reply, write_message

IDLE_SECONDS = 60.0
_PACKAGE = __package__.removesuffix(".addon.worker")
_NO_CONSOLE_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # only Windows would open one
_KEPT_OUTPUT_BYTES = 6000
_KEPT_CRASH_CHARACTERS = 20_000
_CRASHED = (
    f"The background Blender crashed or ran out of memory. Nothing was changed. {FREE_MEMORY}"
)


class WorkerTraces(State):
    """What the background Blender has left for a bug report. It outlasts the worker's folder."""

    output = ""  # the end of what it had printed when its last call ended
    crash = ""  # its exit code, output and crash file, from the last time that it died


class Worker:
    """A private folder, its watchdog and the background Blender.

    The first two last until `close`. The Blender may be killed and restarted meanwhile.
    """

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="occt-preview-worker-"))
        self._pid_file = self.folder / "pid"  # for the watchdog
        self.process: subprocess.Popen[bytes] | None = None
        try:
            (self.folder / CALLS).mkdir()
            self._log = tempfile.TemporaryFile()  # noqa: SIM115 (open until `close`)
            self._watchdog = subprocess.Popen(
                [
                    sys.executable,
                    "-I",
                    "-S",
                    Path(__file__).with_name("watchdog.py"),
                    self._pid_file,
                ],
                stdin=subprocess.PIPE,  # never written to: a broken pipe would kill Blender
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # so that Ctrl C in a terminal spares it
                creationflags=_NO_CONSOLE_WINDOW,
            )
        except OSError:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise

    def keep_running(self) -> None:
        """Start the process if there is none."""
        if self.process is None:
            (self.folder / READY).unlink(missing_ok=True)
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
            self._pid_file.write_text(str(self.process.pid))

    def notice_crash(self) -> None:
        """If the process has died, answer the call that it was working on with an error."""
        if self.process is None or self.process.poll() is None:
            return
        exit_code = self.process.returncode
        self.kill()
        has_started = (self.folder / READY).exists()
        self.keep_output(is_logged=not has_started)
        self._keep_crash(exit_code)
        if not has_started:
            raise UnexplainedError("The background Blender did not start.")
        for taken in self.folder.glob(f"{CALLS}/*/{TAKEN}"):
            if not taken.with_name(REPLY).exists():
                write_message(taken.with_name(REPLY), Reply(error=PreviewError(_CRASHED)))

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
            self._pid_file.unlink(missing_ok=True)
            self.process.wait()
            self.process = None

    def close(self) -> None:
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)
        self._watchdog.kill()
        self._watchdog.communicate()
        self._log.close()


def _command() -> list[str]:
    script = str(Path(__file__).with_name("start.py"))
    if versions.IS_PYTHON_MODULE:
        return [sys.executable, "-P", script]
    options = ["--background", "--factory-startup", "--disable-autoexec", "-noaudio"]
    # The same back end draws the same pixels, and may be the only one that works on this machine.
    if bpy.context.preferences.system.gpu_backend == "VULKAN":
        options += ["--gpu-backend", "vulkan"]
    return [bpy.app.binary_path, *options, "--python", script, "--"]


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
