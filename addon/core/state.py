"""Owns all that the add-on remembers between calls, so that one call can forget it.

Each feature keeps what it remembers in a subclass of `State` or `FileState`, and gets the one
instance from `current()`. No module has a variable of its own that changes.
"""

from typing import Self, cast


class State:
    """Made on first use, and kept until the add-on is disabled."""

    @classmethod
    def current(cls) -> Self:
        # A render's thread may get here at the same time. `setdefault` gives both one instance.
        return cast(Self, _states.get(cls) or _states.setdefault(cls, cls()))

    def close(self) -> None:
        """Give up whatever would outlive this object, such as handlers, timers and processes."""


class FileState(State):
    """Belongs to the open file, so it also goes when another is loaded."""


_states: dict[type[State], State] = {}


def reset(kind: type[State]) -> None:
    """Close and forget every state of this kind. The file's go first: they may use the others."""
    closing = [state for state in list(_states.values()) if isinstance(state, kind)]
    for state in sorted(closing, key=lambda state: not isinstance(state, FileState)):
        state.close()
    for made in list(_states):
        if issubclass(made, kind):
            del _states[made]
