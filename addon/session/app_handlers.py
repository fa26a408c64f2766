"""Switches groups of Blender's application handlers on and off."""

from collections.abc import Callable, Mapping

import bpy


def set_handlers(handlers: Mapping[str, Callable[..., None]], is_on: bool) -> None:
    """Add or remove functions in `bpy.app.handlers`, by the name of their event."""
    for event, handler in handlers.items():
        registered = getattr(bpy.app.handlers, event)
        if is_on and handler not in registered:
            registered.append(handler)
        elif not is_on and handler in registered:
            registered.remove(handler)
