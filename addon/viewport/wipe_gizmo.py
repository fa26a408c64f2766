"""Lets the wipe's divider be dragged. labels.py draws it."""

from collections.abc import Sequence

import bpy

from ..compat.stub_types import OperatorResult
from . import viewports
from .labels import HANDLE_HEIGHT
from .viewports import ViewMode, view_properties

_GRAB_PIXELS = 10


class WipeGizmo(bpy.types.Gizmo):
    bl_idname = "OCCT_PREVIEW_GT_wipe"

    def draw(self, context: bpy.types.Context) -> None:
        pass

    def test_select(self, context: bpy.types.Context, location: Sequence[int]) -> int:  # type: ignore[override]
        region, reach = context.region, _GRAB_PIXELS * context.preferences.system.ui_scale
        is_on_line = abs(location[0] - view_properties(context).wipe * region.width) <= reach
        is_on_handle = abs(location[1] - HANDLE_HEIGHT * region.height) <= 3 * reach
        # The rest of the line leaves its clicks to selection, brushes and other gizmos.
        return 0 if is_on_line and is_on_handle else -1

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        self.start = view_properties(context).wipe
        return {"RUNNING_MODAL"}

    def modal(
        self, context: bpy.types.Context, event: bpy.types.Event, tweak: object
    ) -> OperatorResult:
        # Kept off the edges, where it could not be grabbed again.
        share = min(max(event.mouse_region_x / context.region.width, 0.02), 0.98)
        view_properties(context).wipe = share
        return {"RUNNING_MODAL"}

    def exit(self, context: bpy.types.Context, cancel: bool | None) -> None:
        if cancel:
            view_properties(context).wipe = self.start


class WipeGizmoGroup(bpy.types.GizmoGroup):
    bl_idname = "OCCT_PREVIEW_GGT_wipe"
    bl_label = "OCCT Wipe"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"PERSISTENT", "SCALE"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        viewport = viewports.find(context.space_data)
        return viewport is not None and viewport.is_drawing and viewport.mode == ViewMode.WIPE

    def setup(self, context: bpy.types.Context) -> None:
        self.gizmos.new(WipeGizmo.bl_idname)


CLASSES = (WipeGizmo, WipeGizmoGroup)
