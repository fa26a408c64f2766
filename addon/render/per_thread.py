"""Keeps shaders and batches apart for each thread that draws.

A shader holds the values of its inputs. A render draws on a thread of its own while the main one
goes on, and sharing a shader, each would draw with the other's values.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from ..core.state import State

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Resources = dict[object, Any]


class GpuResources(State):
    def __init__(self) -> None:
        self.of_main_thread: Resources = {}
        self.spare: list[Resources] = []  # of finished renders; the next need not compile again


_of_this_thread: ContextVar[Resources] = ContextVar("resources")  # unset on the main thread


def cached_per_thread(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Like `functools.cache`, for functions of positional arguments that make GPU data."""

    @wraps(function)
    def cached(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        resources = _of_this_thread.get(GpuResources.current().of_main_thread)
        key = function, arguments
        if key not in resources:
            resources[key] = function(*arguments, **keywords)
        return resources[key]

    return cached


@contextmanager
def own_resources() -> Iterator[None]:
    """Give this thread shaders and batches of its own, for drawing outside the main thread."""
    spare = GpuResources.current().spare
    try:
        resources = spare.pop()
    except IndexError:
        resources = {}
    token = _of_this_thread.set(resources)
    try:
        yield
    finally:
        _of_this_thread.reset(token)
        spare.append(resources)
