"""Registers the add-on, and leaves nothing behind when it is disabled."""

import atexit
import typing
from contextlib import ExitStack
from typing import Any

import bpy
from bpy.app.handlers import persistent

from .session import end_session, set_handlers
from .ui import (
    background,
    command_line,
    handlers,
    handoff_operators,
    matching,
    panels,
    preferences,
    preview_operators,
    properties,
    status,
    task,
    viewports,
    wipe,
)

_undo_registration = ExitStack()


def register() -> None:
    undo = _undo_registration.callback
    for module in (properties, preview_operators, handoff_operators, panels, preferences, wipe):
        for cls in module.CLASSES:
            bpy.utils.register_class(cls)
            undo(bpy.utils.unregister_class, cls)
    properties.attach()
    undo(properties.detach)
    for name, draw in panels.ADDITIONS.items():
        getattr(bpy.types, name).append(draw)
        undo(getattr(bpy.types, name).remove, draw)
    window_manager: Any = bpy.context.window_manager
    if keys := window_manager.keyconfigs.addon:
        items = keys.keymaps.new(name="3D View", space_type="VIEW_3D").keymap_items
        undo(items.remove, items.new("occt_preview.flip", "O", "PRESS", shift=True, alt=True))
    utilities: Any = bpy.utils
    command = utilities.register_cli_command("occt_preview", command_line.run)
    undo(utilities.unregister_cli_command, command)
    set_handlers({"load_pre": _forget_file}, True)
    undo(set_handlers, {"load_pre": _forget_file}, False)
    atexit.register(_before_exit)
    undo(atexit.unregister, _before_exit)
    undo(_release)


def unregister() -> None:
    _undo_registration.close()


@persistent
def _forget_file(*_: Any) -> None:
    task.end_all()
    background.stop()
    matching.forget()
    status.results.clear()


def _release() -> None:
    _forget_file()
    viewports.active.clear()
    handlers.follow_viewports()
    end_session()


def _before_exit() -> None:
    """Blender as a Python module exits without disabling add-ons, and GPU data must go first."""
    _release()
    # The glTF exporter's annotations sit in these caches and keep `bpy` alive. Blender 4.2 then
    # shuts down after Python has, and crashes.
    for clear_cache in getattr(typing, "_cleanups", ()):
        clear_cache()
