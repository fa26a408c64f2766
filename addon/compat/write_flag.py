"""Lets a render run beside drawing panels in Blender 4.3.

Blender forbids writes to data-blocks while a panel draws. In 4.3 all threads share that one flag,
so it also forbids them to a render. Worse, each call into a Python class saves the flag and puts it
back afterwards (`bpy_class_call` in bpy_rna.cc). A render that enters the engine while a panel
draws puts "forbidden" back for good, and no script can edit the scene any more.

In the versions that have a flag for each thread, nothing here waits on a render's thread.
"""

import time
from collections.abc import Callable
from typing import Any

import bpy

_FORBIDDEN = "in this context is not allowed"  # part of Blender's message
_TRIES = 2000  # a millisecond apart. They end, since another engine may have left the flag stuck


def _set_once_allowed(owner: bpy.types.bpy_struct, name: str, value: object) -> str:
    """Set a property as soon as no panel draws. Gives Blender's complaint if that fails anyway.

    After an allowed try that fails, it returns without a call or a loop, at either of which
    Python may let another thread run, and a panel begin.
    """
    for _ in range(_TRIES):
        try:
            setattr(owner, name, value)
            return ""
        except AttributeError as error:
            complaint: str = error.args[0]
            if _FORBIDDEN not in complaint:
                return complaint
        time.sleep(0.001)
    return complaint


def set_between_panels(owner: bpy.types.bpy_struct, name: str, value: object) -> None:
    """`setattr` for code that a render may run, such as reading a temporary image."""
    if complaint := _set_once_allowed(owner, name, value):
        raise AttributeError(complaint)


class _WaitingMethod:
    """A method whose lookup waits for panels. Blender looks it up just before saving the flag."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function

    def __get__(self, engine: object, engine_class: type) -> Callable[..., None]:
        method = self._function.__get__(engine, engine_class)
        # Python cannot read the flag. Setting a read-only property changes nothing, but Blender
        # tests the flag first. From that test to the return, no other thread gets a turn.
        if scenes := getattr(bpy.data, "scenes", None):  # hidden while an add-on registers
            _set_once_allowed(scenes[0], "is_evaluated", False)
        return method


def starts_between_panels(function: Callable[..., None]) -> Any:
    """Decorates a method of the engine that Blender calls on a render's thread."""
    return _WaitingMethod(function)
