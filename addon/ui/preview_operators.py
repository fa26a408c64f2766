"""Operators that switch, bake and draw the preview."""

from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..core.steps import Steps
from ..gpu_context import ensure_context
from ..handoff.picture import bake_pictures, render_picture, store_image
from ..session import session
from . import background, matching, status, viewports
from .handlers import set_enabled
from .image_editor import show_image
from .task import Task


class _InViewport(bpy.types.Operator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("This needs a 3D viewport")
        return context.space_data is not None and context.space_data.type == "VIEW_3D"


class Toggle(_InViewport):
    """Show this viewport as Open CASCADE will"""

    bl_idname = "occt_preview.toggle"
    bl_label = "OCCT Preview"

    def execute(self, context: Any) -> set[Any]:
        set_enabled(context.space_data, viewports.find(context.space_data) is None)
        return {"FINISHED"}


class Flip(_InViewport):
    """Switch between OCCT's picture and Blender's"""

    bl_idname = "occt_preview.flip"
    bl_label = "Flip OCCT and Blender"

    def execute(self, context: Any) -> set[Any]:
        view = context.window_manager.occt_preview
        view.mode = "BLENDER" if view.enabled and view.mode == "OCCT" else "OCCT"
        return {"FINISHED"}


class Wipe(_InViewport):
    """Show OCCT and Blender side by side, with a divider to drag"""

    bl_idname = "occt_preview.wipe"
    bl_label = "Wipe OCCT and Blender"

    def execute(self, context: Any) -> set[Any]:
        view = context.window_manager.occt_preview
        view.mode = "OCCT" if view.mode == "WIPE" else "WIPE"
        return {"FINISHED"}


class Match(_InViewport):
    """Show EEVEE with the preview's world and lamps, and the Standard view transform"""

    bl_idname = "occt_preview.match"
    bl_label = "Match Viewport"
    bl_options = {"REGISTER", "UNDO"}

    def execute(self, context: Any) -> set[Any]:
        matching.match(context)
        return {"FINISHED"}


class Restore(_InViewport):
    """Bring back the shading and view transform from before Match Viewport"""

    bl_idname = "occt_preview.restore"
    bl_label = "Restore Viewport"
    bl_options = {"REGISTER", "UNDO"}

    def execute(self, context: Any) -> set[Any]:
        matching.restore(context)
        return {"FINISHED"}


class BakeEnvironment(Task):
    """Bake the world into the light that OCCT uses"""

    bl_idname = "occt_preview.bake"
    bl_label = "Bake Environment"
    __annotations__ = {
        "force": BoolProperty(name="Force", description="Ignore every cache", options={"SKIP_SAVE"})
    }

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if bpy.app.background:
            return self.execute(context)
        background.start_bake(status.current_order(context), self.force)
        return {"FINISHED"}

    def steps(self, context: Any) -> Steps[None]:
        ensure_context()
        if session().known_stage(context.scene, context.view_layer):
            session().stage(context)  # notices images edited since
        order = status.current_order(context)
        baked = yield from session().bakery.provide(order, self.force)
        status.results.problems = list(order.world.findings)
        for finding in (*order.world.findings, *baked.findings):
            self.report({"WARNING"}, finding.message)


class CancelBake(bpy.types.Operator):
    """Stop baking, and keep the previous result"""

    bl_idname = "occt_preview.cancel_bake"
    bl_label = "Cancel Bake"

    def execute(self, context: Any) -> set[Any]:
        background.cancel_bake()
        return {"FINISHED"}


class Render(Task):
    """Draw OCCT's picture from the scene camera into the image "OCCT Preview" """

    bl_idname = "occt_preview.render"
    bl_label = "Render OCCT Picture"
    __annotations__ = {"filepath": StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"})}

    def steps(self, context: Any) -> Steps[None]:
        image = yield from render_picture(context, self.filepath)
        self.report_warnings(context)
        if self.is_interactive:
            show_image(image)


class InspectBake(Task):
    """Turn the LUT, each specular level and the irradiance into images"""

    bl_idname = "occt_preview.inspect_bake"
    bl_label = "Inspect Bake"
    __annotations__ = {"show": StringProperty(default="OCCT Irradiance", options={"SKIP_SAVE"})}

    def steps(self, context: Any) -> Steps[None]:
        ensure_context()
        baked = yield from session().bakery.provide(status.current_order(context))
        images = {
            name: store_image(name, levels) for name, levels in bake_pictures(baked.bake).items()
        }
        if self.is_interactive:
            show_image(images.get(self.show) or images["OCCT Specular 0"])


CLASSES = (Toggle, Flip, Wipe, Match, Restore, BakeEnvironment, CancelBake, Render, InspectBake)
