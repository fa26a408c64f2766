"""Temporary data leaves no variable pointing at freed memory."""

import gc
import sys

import bpy
import pytest

from tools import wheel


@pytest.mark.everywhere
def test_it_outlives_its_block_while_a_variable_names_it():
    """A traceback keeps a function's variables, and the garbage collector then looks at each."""
    with wheel.addon("compat.temporary_data").temporary_data() as data:
        data.images.new("Scratch", 1, 1)
    others = [bpy.context.scene.render for _ in range(1000)]  # which would take its freed place
    gc.collect()
    assert not any(each is data for each in others)
    assert type(data) is bpy.types.BlendData and sys.getrefcount(data) >= 2
