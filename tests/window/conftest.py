import pytest
from PIL import Image
from window_scene import reset

from tools.window.driver import BACKEND, Window


@pytest.fixture(scope="session")
def shared_window():
    with Window(size=(1280, 720)) as window:
        assert window.value("__import__('gpu').platform.backend_type_get()") == BACKEND.upper()
        yield window


@pytest.fixture
def window(shared_window, tmp_path):
    start = len(shared_window.console())
    reset(shared_window)
    yield shared_window
    Image.fromarray(shared_window.screen().astype("uint8")).save(tmp_path / "screen.png")
    assert "Traceback" not in shared_window.console()[start:]
