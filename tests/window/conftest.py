from contextlib import closing, nullcontext

import pytest
from PIL import Image
from reused_windows import open_window, reused_windows
from window_scene import reset

from tools.window.driver import BACKEND

SIZE = 1280, 720


@pytest.fixture(scope="session")
def windows():
    with closing(reused_windows(SIZE)) as source:
        yield source


@pytest.fixture
def window(request, windows, tmp_path, export_checker):
    needs_own = BACKEND == "vulkan" and request.node.get_closest_marker("many_redraws")
    with open_window(SIZE) if needs_own else nullcontext(next(windows)) as window:
        start = len(window.console())
        # Blender's smoothing makes each edit nine times as slow without a GPU. It stays at its
        # default for the tests that depend on how Blender draws.
        smoothing = "8" if request.node.get_closest_marker("everywhere") else "OFF"
        window.run(f"bpy.context.preferences.system.viewport_aa = '{smoothing}'")
        reset(window)
        yield window
        Image.fromarray(window.screen().astype("uint8")).save(tmp_path / "screen.png")
        export_checker.check_all_under(window.folder)
        printed = window.console()[start:]
        assert "Traceback" not in printed, printed[printed.find("Traceback") :][:3000]
