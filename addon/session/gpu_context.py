"""Gets a GPU context where Blender runs without a window."""

import bpy
import gpu

from ..compat import versions
from ..compat.stub_types import choice
from ..core.errors import PreviewError
from ..making.blocks import NAME, NewBlocks
from ..render.device import has_context


class _ContextEngine(bpy.types.RenderEngine):
    """An engine that draws nothing. Before Blender 5.2, only a render starts the GPU."""

    bl_idname = "OCCT_PREVIEW_CONTEXT"
    bl_label = "OCCT Preview"
    bl_use_gpu_context = True

    def render(self, depsgraph: bpy.types.Depsgraph) -> None:  # type: ignore[override]
        pass


def ensure_context() -> None:
    if has_context():
        return
    if versions.CAN_START_GPU:
        gpu.init()
    elif bpy.app.background:
        _render_nothing()
    if not has_context():
        raise PreviewError("Blender could not start the GPU. Install an OpenGL 4.3 or EGL driver.")


def _render_nothing() -> None:
    """Render a scene that shares nothing with the artist's, and leave no trace of it."""
    images = set(bpy.data.images)
    bpy.utils.register_class(_ContextEngine)
    try:
        with NewBlocks() as new:
            scene = new.own(bpy.data.scenes.new(NAME))
            scene.render.engine = choice(_ContextEngine.bl_idname)
            scene.render.resolution_x = scene.render.resolution_y = 4
            scene.camera = new.own(bpy.data.objects.new(NAME, new.own(bpy.data.cameras.new(NAME))))
            # Blender evaluates the context's scene around a render, which wipes unkeyed edits.
            with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
                bpy.ops.render.render()
            for result in set(bpy.data.images) - images:
                new.own(result)
    finally:
        bpy.utils.unregister_class(_ContextEngine)
