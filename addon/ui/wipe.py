"""Lets the wipe's divider be dragged. labels.py draws it."""

from typing import Any

import bpy

from . import viewports

_GRAB_PIXELS = 10


class WipeGizmo(bpy.types.Gizmo):
    bl_idname = "OCCT_PREVIEW_GT_wipe"

    def draw(self, context: Any) -> None:
        pass

    def test_select(self, context: Any, location: Any) -> int:
        offset = location[0] - context.window_manager.occt_preview.wipe * context.region.width
        return 0 if abs(offset) <= _GRAB_PIXELS * context.preferences.system.ui_scale else -1

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.start = context.window_manager.occt_preview.wipe
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any, tweak: Any) -> set[Any]:
        # Kept off the edges, where it could not be grabbed again.
        share = min(max(event.mouse_region_x / context.region.width, 0.02), 0.98)
        context.window_manager.occt_preview.wipe = share
        return {"RUNNING_MODAL"}

    def exit(self, context: Any, cancel: bool | None) -> None:
        if cancel:
            context.window_manager.occt_preview.wipe = self.start


class WipeGizmoGroup(bpy.types.GizmoGroup):
    bl_idname = "OCCT_PREVIEW_GGT_wipe"
    bl_label = "OCCT Wipe"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"PERSISTENT", "SCALE"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        viewport = viewports.find(context.space_data)
        return viewport is not None and viewport.mode == "WIPE"

    def setup(self, context: Any) -> None:
        self.gizmos.new(WipeGizmo.bl_idname)


CLASSES = (WipeGizmo, WipeGizmoGroup)
