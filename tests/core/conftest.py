"""The maths needs only numpy. `addon/core` is imported on its own, as the package `core`."""

import importlib.util
import sys

import pytest

from tools.paths import PROJECT

_spec = importlib.util.spec_from_file_location("core", PROJECT / "addon" / "core" / "__init__.py")
sys.modules["core"] = importlib.util.module_from_spec(_spec)


@pytest.fixture(autouse=True)
def settings():
    """In place of the fresh Blender file that all other tests get."""
