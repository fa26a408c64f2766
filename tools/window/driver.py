"""Drives a real Blender window on a virtual screen, with the zip installed."""

import json
import os
import shutil
import subprocess
import tempfile
import textwrap
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ImageGrab

from ..paths import CACHE, PROJECT, ZIP
from ..x_server import virtual_display

VERSION = os.environ.get("OCCT_PREVIEW_WINDOW", "4.3")
BACKEND = os.environ.get("OCCT_PREVIEW_BACKEND", "opengl")
_PATIENCE = 300  # seconds; EEVEE compiles its shaders slowly on a software rasteriser
_GRACE = 20  # seconds to wait on after a traceback
_AS_ROOT = [] if os.geteuid() == 0 else ["sudo"]
_PREFERENCES = """
import bpy
view = bpy.context.preferences.view
view.show_splash = view.show_tooltips = False
view.smooth_view = 0
bpy.ops.wm.save_userpref()
"""


class Window(ExitStack):
    def __init__(
        self,
        backend: str = BACKEND,
        size: tuple[int, int] = (1440, 900),
        caches_shaders: bool = True,
        version: str = VERSION,
        opens: bool = True,
    ) -> None:
        super().__init__()
        self.size, self._caches_shaders = size, caches_shaders
        # On Vulkan, Blender 4.3 presents the upper half of its window one row too high.
        self._is_one_row_off = (version, backend) == ("4.3", "vulkan")
        self._root = CACHE / f"window-{version}"
        scratch = tempfile.TemporaryDirectory(dir=self._root / "tmp", ignore_cleanup_errors=True)
        self.folder = Path(self.enter_context(scratch))
        self.inside = Path("/", self.folder.relative_to(self._root))  # as Blender sees it
        self.display = self.enter_context(virtual_display(size))
        shutil.copy(ZIP, self.folder)
        shutil.copy(PROJECT / "blender_manifest.toml", self.folder)
        shutil.copytree(PROJECT / "tools", self.folder / "tools")
        try:
            self._install()
            if opens:
                self._open(backend)
        except BaseException:
            self.close()
            raise

    def command(self, *arguments: object, **environment: str) -> list[str]:
        variables = [
            f"DISPLAY={self.display}",
            f"HOME={self.inside}",
            f"TMPDIR={self.inside}",
            "XDG_CACHE_HOME=/tmp/shader-cache",
            f"MESA_SHADER_CACHE_DISABLE={str(not self._caches_shaders).lower()}",
            *(f"{name}={value}" for name, value in environment.items()),
        ]
        return [
            *_AS_ROOT,
            "chroot",
            str(self._root),
            "env",
            "-i",
            "PATH=/usr/bin",
            *variables,
            "blender",
            *map(str, arguments),
        ]

    def _install(self) -> None:
        install = (
            "--command",
            "extension",
            "install-file",
            "-r",
            "user_default",
            "-e",
            self.inside / ZIP.name,
        )
        for arguments in (("-b", "--python-expr", _PREFERENCES), install):
            subprocess.run(self.command(*arguments), check=True, capture_output=True)

    def _open(self, backend: str) -> None:
        agent = self.inside / "tools" / "window" / "agent.py"
        command = self.command(
            "--gpu-backend", backend, "-noaudio", "-p", 0, 0, *self.size, "--python", agent
        )
        log = self.enter_context((self.folder / "console.txt").open("w"))
        self.process = self.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
        self.callback(self._kill)
        self.run(
            "import numpy as np\nfrom tools import building as b\nfrom tools.wheel import addon"
        )

    def _pid(self) -> int:
        """Blender's. Under sudo, the process that we started is not Blender itself."""
        noted = self.folder / "pid"
        return int(noted.read_text()) if noted.exists() else self.process.pid

    def _kill(self) -> None:
        if self.process.poll() is None:
            subprocess.run([*_AS_ROOT, "sh", "-c", f"kill -KILL {self._pid()}"])

    def mapping_count(self) -> int:
        """How many memory mappings Blender holds."""
        maps = subprocess.check_output([*_AS_ROOT, "cat", f"/proc/{self._pid()}/maps"])
        return maps.count(b"\n")

    def console(self) -> str:
        return (self.folder / "console.txt").read_text(errors="replace")

    def wait(self, condition: Callable[[], Any], what: str = "") -> Any:
        start, faults = time.monotonic(), None
        while not (outcome := condition()):
            waited = time.monotonic() - start
            # A traceback in the console often means that the condition will never hold.
            faults = self.console().count("Traceback") if faults is None else faults
            has_failed = waited > _GRACE and self.console().count("Traceback") > faults
            if self.process.poll() is not None or waited > _PATIENCE or has_failed:
                crash = "".join(
                    path.read_text()[-6000:] for path in self.folder.glob("*.crash.txt")
                )
                raise RuntimeError(
                    f"Blender stopped or hung {what}:\n{self.console()[-2000:]}{crash}"
                )
            time.sleep(0.02)
        return outcome

    def run(self, code: str) -> Any:
        """In the context of the first 3D viewport. Gives what the code assigns to `result`."""
        (self.folder / "request.part").write_text(textwrap.dedent(code), "utf-8")
        (self.folder / "request.part").rename(self.folder / "request.py")
        path = self.folder / "reply.json"
        self.wait(path.exists, f"at {code}")
        reply = json.loads(path.read_text())
        path.unlink()
        if "error" in reply:
            raise RuntimeError(reply["error"])
        return reply["value"]

    def value(self, expression: str) -> Any:
        return self.run(f"result = {expression}")

    def until(self, expression: str) -> None:
        self.wait(lambda: self.value(f"bool({expression})"), f"waiting for {expression}")

    def until_idle(self) -> None:
        """Wait until every job has ended and is applied."""
        self.until("not addon('jobs.runner').runner().jobs")

    def xdotool(self, *words: object) -> None:
        subprocess.run(
            ["xdotool", *map(str, words)], env=os.environ | {"DISPLAY": self.display}, check=True
        )
        self.turn()

    def turn(self) -> None:
        """Let Blender's main loop handle its events and redraw."""
        time.sleep(0.1)
        for _ in range(2):
            self.run("")

    def move(self, x: int, y: int) -> None:
        # Blender notices a button or a gizmo only when the pointer moves on it.
        for offset in (1, 0):
            self.xdotool("mousemove", x + offset, y)

    def click(self, x: int, y: int) -> None:
        self.move(x, y)
        self.xdotool("click", 1)

    def box(self, region: str = "bpy.context.region") -> tuple[int, int, int, int]:
        """Left, top, right and bottom on the screen."""
        x, y, width, height = self.run(f"r = {region}\nresult = r.x, r.y, r.width, r.height")
        return x, self.size[1] - y - height, x + width, self.size[1] - y

    def screen(self, box: tuple[int, int, int, int] | None = None) -> np.ndarray:
        pixels = np.array(ImageGrab.grab(xdisplay=self.display).convert("RGB"))
        if self._is_one_row_off:
            middle = len(pixels) // 2
            pixels[1:middle] = pixels[: middle - 1].copy()
        left, top, right, bottom = box or (0, 0, *self.size)
        return pixels[top:bottom, left:right].astype(int)

    def settled(self, box: tuple[int, int, int, int] | None = None) -> np.ndarray:
        """The screen, once the add-on has no work left and the picture stands still."""
        pictures: list[np.ndarray] = []

        def stands_still() -> bool:
            self.turn()
            self.until("not bpy.app.timers.is_registered(addon('viewport.upkeep')._tick)")
            self.until("not addon('jobs.runner').runner().find('occt_preview.bake')")
            self.until("not bpy.app.is_job_running('SHADER_COMPILATION')")
            pictures[:] = [*pictures[-2:], self.screen(box)]
            return len(pictures) == 3 and np.array_equal(pictures[0], pictures[2])

        self.wait(stands_still, "settling")
        return pictures[-1]
