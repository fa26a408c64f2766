"""Gives tests the same window again and again, since one takes long to open."""

from contextlib import contextmanager

from tools.window.driver import BACKEND, Window

# On Mesa's software Vulkan, each redraw of Blender 5.2 leaves up to 300 memory mappings behind,
# also without the add-on, and it crashes at the kernel's limit of 65,530. A window that has more
# than these may not have room for another test.
_MOST_MAPPINGS = 15_000


@contextmanager
def open_window(size):
    with Window(size=size) as window:
        assert window.value("__import__('gpu').platform.backend_type_get()") == BACKEND.upper()
        yield window


def reused_windows(size):
    """A window for each test: the last one, unless it has crashed or is worn out."""
    while True:
        with open_window(size) as window:
            yield window
            while window.process.poll() is None and window.mapping_count() < _MOST_MAPPINGS:
                yield window
