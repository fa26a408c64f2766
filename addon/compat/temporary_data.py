"""Blender's `temp_data`, with the reference that it forgets to count."""

import ctypes
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import cast

import bpy
from bpy.types import BlendData


@contextmanager
def temporary_data() -> Iterator[BlendData]:
    """A place for data-blocks that never enter the user's file, and are freed on leaving."""
    manager = cast(AbstractContextManager[bpy.types.BlendData], bpy.data.temp_data())
    with manager as data:
        # Blender's manager keeps `data` without counting that reference, yet releases it
        # (`bpy_rna_data_context_enter` in bpy_rna_data.cc). Python would free `data` while our
        # variables still name it, and crash later. Once Blender counts it, this leaks a few bytes.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(data))
        yield data
