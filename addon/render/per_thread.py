"""Keeps shaders and batches apart for each thread that draws.

A shader holds the values of its inputs. A render draws on a thread of its own while the main one
goes on, and sharing a shader, each would draw with the other's values.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Resources = dict[object, Any]

_main: Resources = {}
_spare: list[Resources] = []  # those of finished renders, which spare the next its compiling
_current = ContextVar("resources", default=_main)


def cached_per_thread(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(function)
    def cached(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        resources, key = _current.get(), (function, arguments)
        if key not in resources:
            resources[key] = function(*arguments, **keywords)
        return resources[key]

    return cached


@contextmanager
def own_resources() -> Iterator[None]:
    """For drawing outside the main thread."""
    try:
        resources = _spare.pop()
    except IndexError:
        resources = {}
    token = _current.set(resources)
    try:
        yield
    finally:
        _current.reset(token)
        _spare.append(resources)


def release_resources() -> None:
    _main.clear()
    _spare.clear()
