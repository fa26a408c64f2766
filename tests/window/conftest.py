from contextlib import contextmanager, nullcontext

import pytest
from PIL import Image
from window_scene import reset

from tools.window.driver import BACKEND, Window

# On Mesa's software Vulkan, each redraw of Blender 5.2 leaves up to 300 memory mappings behind,
# also without the add-on, and it crashes at the kernel's limit of 65,530.
TESTS_PER_WINDOW = 6 if BACKEND == "vulkan" else 100


@contextmanager
def open_window():
    with Window(size=(1280, 720)) as window:
        assert window.value("__import__('gpu').platform.backend_type_get()") == BACKEND.upper()
        yield window


@pytest.fixture(scope="session")
def windows():
    """Gives the same window again and again, since one takes long to open."""

    def open_windows():
        while True:
            with open_window() as window:
                for _ in range(TESTS_PER_WINDOW):
                    if window.process.poll() is None:
                        yield window

    source = open_windows()
    yield source
    source.close()


@pytest.fixture
def window(request, windows, tmp_path, export_checker):
    needs_own = BACKEND == "vulkan" and request.node.get_closest_marker("many_redraws")
    with open_window() if needs_own else nullcontext(next(windows)) as window:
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
