"""The engine's entry points. Final renders and previews run on Blender's render threads."""

from contextlib import nullcontext
from functools import cached_property
from weakref import WeakSet

import bpy
import gpu
import numpy as np
from bpy.types import Context, Depsgraph, Scene, ViewLayer

from ..compat.stub_types import has_render_thread
from ..compat.write_flag import starts_between_panels
from ..core.errors import Cancelled, explain
from ..core.state import State
from ..render import device
from ..render.per_thread import own_resources
from ..render.programs import PRESENT
from ..scene.color_management import from_rec709_matrix
from ..viewport import viewports
from ..viewport.draw_handlers import follow_viewports, guarded
from ..viewport.drawing import draw_for_engine
from .frames import Frames
from .lighting import expect_frame, frame_has_begun
from .previews import draw_preview
from .views import render_camera, view_names, write_pixels


class _LiveRenders(State):
    def __init__(self) -> None:
        self.frames = WeakSet[Frames]()  # each goes when Blender frees its engine


class OcctEngine(bpy.types.RenderEngine):
    """The render engine.

    Blender keeps one instance, and one depsgraph, for all frames of a render.
    """

    bl_idname = viewports.ENGINE
    bl_label = "OCCT"
    bl_use_eevee_viewport = True
    bl_use_shading_nodes_custom = False
    bl_use_gpu_context = True
    bl_use_preview = True
    bl_use_custom_freestyle = True  # or else EEVEE would draw its lines over our picture

    def view_update(self, context: Context, depsgraph: Depsgraph) -> None:
        if viewports.find(context.space_data) is None:
            viewport = viewports.Viewport(has_overlay=False)
            viewports.active()[context.space_data.as_pointer()] = viewport
            follow_viewports()
            guarded(draw_for_engine)

    def view_draw(self, context: Context, depsgraph: Depsgraph) -> None:
        if viewports.find(context.space_data) is None:
            self.tag_update()
            self.tag_redraw()
        guarded(_present)

    @cached_property
    def frames(self) -> Frames:
        frames = Frames()
        _LiveRenders.current().frames.add(frames)
        return frames

    @starts_between_panels
    def update_render_passes(
        self, scene: Scene | None = None, renderlayer: ViewLayer | None = None
    ) -> None:
        """Declare our one pass. Blender asks ahead of each frame, and for the compositor."""
        self.register_pass(scene, renderlayer, "Combined", 4, "RGBA", "COLOR")
        expect_frame(self, scene, self.frames.lighting)

    @starts_between_panels
    def render(self, depsgraph: Depsgraph) -> None:
        try:
            frame_has_begun(depsgraph.scene)
            # Without a window there is no other thread to keep apart from.
            with nullcontext() if bpy.app.background else own_resources():
                if self.is_preview:
                    write_pixels(self, depsgraph.view_layer.name, "", draw_preview(self, depsgraph))
                elif not _is_freestyles(depsgraph.scene):
                    self._render_frame(depsgraph)
        except Cancelled:
            pass
        except Exception as error:
            self.report({"ERROR"}, explain(error))

    def _render_frame(self, depsgraph: Depsgraph) -> None:
        frames, layer = self.frames, depsgraph.view_layer.name
        job = frames.read(depsgraph, self.test_break)
        for view in view_names(depsgraph.scene_eval):
            pixels = frames.draw(job, render_camera(self, depsgraph, view))
            write_pixels(self, layer, view, pixels)
            if frames.has_grease_pencil:
                self._overdrawn.append((layer, view, pixels))
        for warning in frames.new_warnings(depsgraph):
            self.report({"WARNING"}, warning)
        self.update_stats("", next(iter(frames.warnings), ""))

    @cached_property
    def _overdrawn(self) -> list[tuple[str, str, np.ndarray]]:
        return []

    @starts_between_panels
    def render_frame_finish(self) -> None:
        """Write the pictures again, since Blender has drawn Grease Pencil over them by now."""
        while self._overdrawn:
            write_pixels(self, *self._overdrawn.pop())


def is_in_use() -> bool:
    """True while a render thread may be running this engine."""
    # A render that has just started has not called us yet, and an older one may have been
    # started before the artist chose another engine.
    is_chosen = any(scene.render.engine == viewports.ENGINE for scene in bpy.data.scenes)
    return has_render_thread() and (is_chosen or bool(_LiveRenders.current().frames))


def _is_freestyles(scene: Scene) -> bool:
    """True for the scene in which Freestyle has the engine render its lines. No file holds it."""
    return scene.name.startswith("FRS") and bpy.data.scenes.get(scene.name) != scene


def _present(context: Context, viewport: viewports.Viewport) -> None:
    cache = viewport.regions.get(context.region.as_pointer())
    if cache is None or cache.render_target is None:
        gpu.state.active_framebuffer_get().clear(color=(0.05, 0.05, 0.05, 1))
        return
    with device.clean_state():
        picture = cache.render_target.color
        device.draw_pass(PRESENT, picture=picture, u_to_working_space=from_rec709_matrix())


CLASSES = (OcctEngine,)
