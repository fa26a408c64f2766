import pytest
from PIL import Image
from window_scene import reset

from tools.window import Window


def _checked(window, folder):
    start = len(window.console())
    reset(window)
    yield window
    Image.fromarray(window.screen().astype("uint8")).save(folder / "screen.png")
    assert "Traceback" not in window.console()[start:]


@pytest.fixture(scope="session")
def shared_window():
    with Window(size=(1280, 720)) as window:
        yield window


@pytest.fixture
def window(shared_window, tmp_path):
    yield from _checked(shared_window, tmp_path)


@pytest.fixture(params=["opengl", "vulkan"])
def fresh_window(request, tmp_path):
    with Window(request.param, (1280, 720)) as window:
        assert (
            window.value("__import__('gpu').platform.backend_type_get()") == request.param.upper()
        )
        yield from _checked(window, tmp_path)
