"""Operators that switch, bake and draw the preview."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.props import BoolProperty, StringProperty

from ..compat.stub_types import OperatorResult, is_rendering, view_3d
from ..compat.versions import PATH_OPTIONS
from ..core.steps import Steps
from ..jobs.job import Outcome, Pending
from ..jobs.runner import runner
from ..scene.plain_view import make_plain
from ..session.gpu_context import ensure_context
from ..session.picture import IMAGE_NAME, bake_pictures, render_picture, store_image
from ..session.session import session
from ..viewport import baking, status
from ..viewport.draw_handlers import leave_comparison, set_enabled
from ..viewport.viewports import ViewMode, view_properties
from .image_editor import show_image
from .job_controls import ApplyPictures
from .job_operator import JobOperator, with_warnings
from .make_fair import make_fair, restore


def _has_viewport(operator: type[bpy.types.Operator], context: bpy.types.Context) -> bool:
    operator.poll_message_set("This needs a 3D viewport")
    return context.space_data is not None and context.space_data.type == "VIEW_3D"


def _may_change_colors(operator: type[bpy.types.Operator]) -> bool:
    operator.poll_message_set("A render is running, whose colors this would change")
    return not is_rendering()


class _InViewport(bpy.types.Operator):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _has_viewport(cls, context)


class _Matching(bpy.types.Operator):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _has_viewport(cls, context) and _may_change_colors(cls)


class Toggle(_InViewport):
    """Show this viewport as Open CASCADE will"""

    bl_idname = "occt_preview.toggle"
    bl_label = "OCCT Preview"

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        set_enabled(context.space_data, not view_properties(context).enabled)
        return {"FINISHED"}


class LeaveEngine(_InViewport):
    """The render engine shows OCCT's picture here. Switch this viewport to Solid shading"""

    bl_idname = "occt_preview.leave_engine"
    bl_label = "OCCT Preview"
    bl_options = {"INTERNAL"}

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        view_3d(context).shading.type = "SOLID"
        return {"FINISHED"}


class Flip(_InViewport):
    """Switch between OCCT's picture and EEVEE's"""

    bl_idname = "occt_preview.flip"
    bl_label = "Flip OCCT and EEVEE"

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        view = view_properties(context)
        view.mode = (
            ViewMode.BLENDER if view.enabled and view.mode == ViewMode.OCCT else ViewMode.OCCT
        )
        return {"FINISHED"}


class Wipe(_InViewport):
    """Show OCCT and EEVEE side by side, under the same lights. Leaving restores the viewport"""

    bl_idname = "occt_preview.wipe"
    bl_label = "Compare with EEVEE"

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        if view_properties(context).mode == ViewMode.WIPE:
            leave_comparison(context.space_data)
        else:
            view_properties(context).mode = ViewMode.WIPE
        return {"FINISHED"}


class Match(_Matching):
    """Show EEVEE with the preview's world and lights, and the Standard view transform"""

    bl_idname = "occt_preview.match"
    bl_label = "Make Comparison Fair"
    bl_options = {"REGISTER", "UNDO"}

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        make_fair(context)
        return {"FINISHED"}


class Restore(_Matching):
    """Bring back the shading and view transform from before Make Comparison Fair"""

    bl_idname = "occt_preview.restore"
    bl_label = "Restore Viewport"
    bl_options = {"REGISTER", "UNDO"}

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        restore(context)
        return {"FINISHED"}


class PlainColors(bpy.types.Operator):
    """Set the view transform and dither so that they leave OCCT's picture as it is"""

    bl_idname = "occt_preview.plain_colors"
    bl_label = "Use Plain Colors"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _may_change_colors(cls)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        make_plain(context.scene)
        return {"FINISHED"}


class BakeEnvironment(JobOperator):
    """Bake the world into the light that OCCT uses"""

    bl_idname = "occt_preview.bake"
    bl_label = "Bake Environment"

    force: BoolProperty(name="Force", description="Ignore every cache", options={"SKIP_SAVE"})

    @classmethod
    def description(
        cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        return cls.__doc__  # a bake waits for no other job

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if bpy.app.background:
            return self.execute(context)
        runner().step(baking.start_bake(status.current_request(context), self.force))
        return {"FINISHED"}

    def steps(self, context: bpy.types.Context) -> Steps[Outcome]:
        ensure_context()
        if session().cached_layer(context.scene, context.view_layer):
            session().layer(context)  # notices images edited since
        request = status.current_request(context)
        status.results().problems = list(request.world.findings)
        return (yield from baking.bake_steps(request, self.force))


class CancelBake(bpy.types.Operator):
    """Stop baking, and keep the previous result"""

    bl_idname = "occt_preview.cancel_bake"
    bl_label = "Cancel Bake"

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        baking.cancel_bake()
        return {"FINISHED"}


class Render(JobOperator):
    """Draw OCCT's picture from the scene camera into the image "OCCT Preview" """

    bl_idname = "occt_preview.render"
    bl_label = "Render OCCT Picture"

    filepath: StringProperty(subtype="FILE_PATH", options=PATH_OPTIONS)

    def steps(self, context: bpy.types.Context) -> Steps[Pending]:
        shown = IMAGE_NAME if self.is_interactive else ""
        levels, warnings = yield from with_warnings(context, render_picture(context, self.filepath))
        return _pending_pictures({IMAGE_NAME: levels}, shown, warnings)


class InspectBake(JobOperator):
    """Turn the LUT, each specular level and the irradiance into images"""

    bl_idname = "occt_preview.inspect_bake"
    bl_label = "Inspect Bake"

    show: StringProperty(default="OCCT Irradiance", options={"SKIP_SAVE"})

    def steps(self, context: bpy.types.Context) -> Steps[Pending]:
        shown = self.show if self.is_interactive else ""
        ensure_context()
        bake_result = yield from session().bake_cache.provide(
            status.current_request(context, lights=True)
        )
        pictures = bake_pictures(bake_result.environment)
        if shown and shown not in pictures:  # a world of one color has fewer levels
            shown = "OCCT Specular 0"
        return _pending_pictures(pictures, shown)


def _pending_pictures(
    pictures: dict[str, np.ndarray], shown: str, warnings: Sequence[str] = ()
) -> Pending:
    """Pictures that are to become images, by name. The one named `shown` opens in an editor."""

    def store(context: bpy.types.Context) -> Outcome:
        images = {name: store_image(name, levels) for name, levels in pictures.items()}
        if shown:
            show_image(images[shown])
        return Outcome("Done", warnings=warnings)

    return Pending(ApplyPictures.name_in_ops, store)


CLASSES = (
    Toggle,
    LeaveEngine,
    Flip,
    Wipe,
    Match,
    Restore,
    PlainColors,
    BakeEnvironment,
    CancelBake,
    Render,
    InspectBake,
)
