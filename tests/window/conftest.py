import pytest
from window_scene import reset

from tools.window import Window


def _checked(window):
    start = len(window.console())
    reset(window)
    yield window
    assert "Traceback" not in window.console()[start:]


@pytest.fixture(scope="module")
def opengl():
    with Window("opengl", (1280, 720)) as window:
        yield window


@pytest.fixture
def window(opengl):
    yield from _checked(opengl)


@pytest.fixture(params=["opengl", "vulkan"])
def fresh_window(request):
    with Window(request.param, (1280, 720)) as window:
        assert (
            window.value("__import__('gpu').platform.backend_type_get()") == request.param.upper()
        )
        yield from _checked(window)
