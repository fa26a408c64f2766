"""Registers the add-on, and leaves nothing behind when it is disabled."""

import atexit
from contextlib import ExitStack
from typing import Any

import bpy
from bpy.app.handlers import persistent

from .compat.module_exit import let_go_of_bpy
from .core.log import RecentLog
from .core.message import Translator
from .core.state import FileState, State, reset
from .engine import engine, shared_panels
from .scene.plain_view import find_plain_view_soon
from .session.app_handlers import set_handlers
from .ui import (
    command_line,
    cure_operators,
    cure_panels,
    finding_lists,
    hand_over_operators,
    hand_over_panel,
    hdri_picker,
    job_controls,
    job_widgets,
    match_properties,
    menus,
    panels,
    preferences,
    presets,
    preview_operators,
    properties,
)
from .viewport import wipe_gizmo

_undo_registration = ExitStack()


def register() -> None:
    if bpy.app.timers.is_registered(_unregister_after_render):
        # It was disabled during a render that still runs, so everything is still registered.
        bpy.app.timers.unregister(_unregister_after_render)
        return
    RecentLog.current()
    Translator.current().translate = bpy.app.translations.pgettext_rpt
    undo = _undo_registration.callback
    for module in (
        properties,
        preview_operators,
        hand_over_operators,
        cure_operators,
        job_controls,
        job_widgets,
        panels,
        cure_panels,
        finding_lists,
        hand_over_panel,
        menus,
        preferences,
        wipe_gizmo,
        engine,
        hdri_picker,
        presets,
    ):
        for cls in module.CLASSES:
            bpy.utils.register_class(cls)
            undo(bpy.utils.unregister_class, cls)
    properties.attach()
    undo(properties.detach)
    for name, draw in menus.ADDITIONS.items():
        getattr(bpy.types, name).append(draw)
        undo(getattr(bpy.types, name).remove, draw)
    if keys := bpy.context.window_manager.keyconfigs.addon:
        items = keys.keymaps.new(name="3D View", space_type="VIEW_3D").keymap_items
        undo(items.remove, items.new("occt_preview.flip", "O", "PRESS", shift=True, alt=True))
    utilities: Any = bpy.utils  # the stubs lack the return value
    command = utilities.register_cli_command("occt_preview", command_line.run)
    undo(bpy.utils.unregister_cli_command, command)
    on_loading = {"load_pre": _forget_file, "load_post": match_properties.upgrade_matches}
    set_handlers(on_loading, True)
    undo(set_handlers, on_loading, False)
    atexit.register(_before_exit)
    undo(atexit.unregister, _before_exit)
    undo(reset, State)
    shared_panels.show_panels()
    undo(shared_panels.hide_panels)
    find_plain_view_soon()


def unregister() -> None:
    """Waits for a running render of ours. Blender would free its engine and crash."""
    if engine.is_in_use():
        bpy.app.timers.register(_unregister_after_render, persistent=True)
    else:
        _undo_registration.close()


def _unregister_after_render() -> float | None:
    if engine.is_in_use():
        return 0.1
    _undo_registration.close()
    return None


@persistent
def _forget_file(*_: object) -> None:
    reset(FileState)


def _before_exit() -> None:
    """Free our GPU data in time. Blender as a Python module exits without disabling add-ons."""
    reset(State)
    let_go_of_bpy()
