"""OCCT as one of Blender's render engines, on the same caches and shaders as the overlay."""

from collections.abc import Iterator
from functools import partial

import bpy
import gpu
import numpy as np
from bpy.types import Context, Depsgraph, Scene

from ..compat import versions
from ..compat.depsgraph import evaluated_depsgraph
from ..core.color import from_srgb8
from ..core.errors import explain
from ..core.steps import finish
from ..render import device
from ..render.programs import PRESENT
from ..scene.cameras import scene_camera
from ..scene.color_management import from_rec709_matrix
from ..scene.plain_view import alters_colors, plain_view
from ..session.modes import object_mode
from ..session.picture import draw_picture
from . import main_thread, status, viewports
from .draw_handlers import follow_viewports, guarded
from .drawing import draw_for_engine

ALTERED = (
    "The view transform alters OCCT's picture. Press Use Plain Colors in the Render properties"
)


class OcctEngine(bpy.types.RenderEngine):
    bl_idname = viewports.ENGINE
    bl_label = "OCCT"
    bl_use_eevee_viewport = True
    bl_use_shading_nodes_custom = False
    # In a window the main thread draws, and would wait for a context that the render held.
    bl_use_gpu_context = bpy.app.background

    def view_update(self, context: Context, depsgraph: Depsgraph) -> None:
        if viewports.find(context.space_data) is None:
            viewports.active[context.space_data.as_pointer()] = viewports.Viewport(
                has_overlay=False
            )
            follow_viewports()
            guarded(draw_for_engine)

    def view_draw(self, context: Context, depsgraph: Depsgraph) -> None:
        if viewports.find(context.space_data) is None:
            self.tag_update()
            self.tag_redraw()
        guarded(_present)

    def render(self, depsgraph: Depsgraph) -> None:  # type: ignore[override]
        """Draws what the viewport shows, as `render` does, so it takes only names from here."""
        scene, layer = depsgraph.scene.original, depsgraph.view_layer.name
        frame = depsgraph.scene_eval.frame_float
        work = partial(_draw_frame, scene, layer, frame, self.is_animation)
        try:
            drawn = main_thread.call(work, self.test_break)
        except Exception as error:
            self.report({"ERROR"}, explain(error))
            return
        if drawn is None:
            return
        pixels, warnings = drawn
        for warning in warnings:
            self.report({"WARNING"}, warning)
        result = self.begin_result(0, 0, self.resolution_x, self.resolution_y, layer=layer)
        # Only the result's own size is the border's in every version.
        width, height, render = result.resolution_x, result.resolution_y, scene.render
        left = int(render.border_min_x * pixels.shape[1]) if width < pixels.shape[1] else 0
        bottom = int(render.border_min_y * pixels.shape[0]) if height < pixels.shape[0] else 0
        window = pixels[bottom : bottom + height, left : left + width]
        result.layers[0].passes["Combined"].rect.foreach_set(window.ravel())  # type: ignore[attr-defined]
        self.end_result(result)
        self.update_stats("", warnings[0] if warnings else "")


def _present(context: Context, viewport: viewports.Viewport) -> None:
    cache = viewport.regions.get(context.region.as_pointer())
    if cache is None or cache.render_target is None:
        gpu.state.active_framebuffer_get().clear(color=(0.05, 0.05, 0.05, 1))
        return
    with device.clean_state():
        picture = cache.render_target.color
        device.draw_pass(PRESENT, picture=picture, u_to_working_space=from_rec709_matrix())


def _draw_frame(
    scene: Scene, layer: str, frame: float, is_animation: bool
) -> tuple[np.ndarray, list[str]]:
    """RGBA in the working space, and the warnings."""
    with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[layer]), object_mode():
        context = bpy.context
        # Setting the frame costs the edits that are not keyed, so a still does without.
        if is_animation or evaluated_depsgraph(context).scene_eval.frame_float != frame:
            scene.frame_set(int(frame // 1), subframe=frame % 1)
        camera = scene_camera(scene, evaluated_depsgraph(context))
        levels = finish(draw_picture(context, camera))
        plain_view()
        warnings = [ALTERED] * alters_colors(scene) + status.messages(context)
    opaque = np.pad(from_srgb8(levels), ((0, 0), (0, 0), (0, 1)), constant_values=1)
    pixels = opaque @ from_rec709_matrix().T
    follow_viewports()
    return pixels, warnings


def _shared_panels() -> Iterator[set[str]]:
    """The engine lists of EEVEE's panels, but for its own render settings."""
    for panel in bpy.types.Panel.__subclasses__():
        engines: set[str] = getattr(panel, "COMPAT_ENGINES", set())
        is_own = getattr(panel, "bl_context", "") in ("render", "view_layer")
        if versions.EEVEE in engines and ("BLENDER_RENDER" in engines or not is_own):
            yield engines


def _find_plain_view() -> None:
    """Panels need it, and may not work it out while they draw."""
    plain_view()


def start() -> None:
    for engines in _shared_panels():
        engines.add(viewports.ENGINE)
    main_thread.set_serving(True)
    if not bpy.app.background:
        bpy.app.timers.register(_find_plain_view, persistent=True)


def stop() -> None:
    main_thread.set_serving(False)
    for engines in _shared_panels():
        engines.discard(viewports.ENGINE)


CLASSES = (OcctEngine,)
