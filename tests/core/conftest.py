"""The maths needs only numpy. It is imported from the package `bare`, which registers nothing."""

import sys
import types

import pytest

from tools.paths import PROJECT

sys.modules["bare"] = types.ModuleType("bare")
sys.modules["bare"].__path__ = [str(PROJECT / "addon")]


@pytest.fixture(autouse=True)
def settings(monkeypatch):
    """In place of the fresh Blender file that all other tests get, Blender cannot be imported."""
    for module in ("bpy", "gpu", "mathutils"):
        monkeypatch.setitem(sys.modules, module, None)
