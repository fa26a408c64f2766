"""Gets a GPU context where Blender runs without a window."""

from typing import Any

import bpy
import gpu
from mathutils import Matrix

from .core.errors import PreviewError
from .render.device import has_context
from .scene.scratch import Scratch


class _ContextEngine(bpy.types.RenderEngine):
    """Before 5.2, only a render starts the GPU."""

    bl_idname = "OCCT_PREVIEW_CONTEXT"
    bl_label = "OCCT Preview"
    bl_use_gpu_context = True

    def render(self, depsgraph: Any) -> None:  # type: ignore[override]
        pass


def ensure_context() -> None:
    if has_context():
        return
    if hasattr(gpu, "init"):
        gpu.init()
    else:
        _render_nothing()
    if not has_context():
        raise PreviewError("Blender could not start the GPU. Install an OpenGL 4.3 or EGL driver.")


def _render_nothing() -> None:
    bpy.utils.register_class(_ContextEngine)
    try:
        with Scratch() as scratch:
            scene = scratch.scene()
            scene.render.engine = _ContextEngine.bl_idname
            scene.render.resolution_x = scene.render.resolution_y = 4
            scratch.camera(scene, Matrix())
            scratch.run_render(scene)
    finally:
        bpy.utils.unregister_class(_ContextEngine)
