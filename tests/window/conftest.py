import pytest
from PIL import Image
from window_scene import reset

from tools.window.driver import BACKEND, Window

# On Mesa's software Vulkan, each redraw of Blender 5.2 leaves up to 300 memory mappings behind,
# also without the add-on, and it crashes at the kernel's limit of 65,530.
TESTS_PER_WINDOW = 6 if BACKEND == "vulkan" else 100


@pytest.fixture(scope="session")
def windows():
    """Gives the same window again and again, since one takes long to open."""

    def open_windows():
        while True:
            with Window(size=(1280, 720)) as window:
                backend = window.value("__import__('gpu').platform.backend_type_get()")
                assert backend == BACKEND.upper()
                for _ in range(TESTS_PER_WINDOW):
                    if window.process.poll() is None:
                        yield window

    source = open_windows()
    yield source
    source.close()


@pytest.fixture
def window(windows, tmp_path, export_checker):
    window = next(windows)
    start = len(window.console())
    reset(window)
    yield window
    Image.fromarray(window.screen().astype("uint8")).save(tmp_path / "screen.png")
    export_checker.check_all_under(window.folder)
    assert "Traceback" not in window.console()[start:]
