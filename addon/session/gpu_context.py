"""Gets a GPU context where Blender runs without a window."""

import bpy
import gpu
from mathutils import Matrix

from ..compat import versions
from ..compat.stub_types import choice
from ..core.errors import PreviewError
from ..render.device import has_context
from ..scene.scratch import Scratch, may_unregister_engines


class _ContextEngine(bpy.types.RenderEngine):
    """Before 5.2, only a render starts the GPU."""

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
    elif may_unregister_engines():
        _render_nothing()
    if not has_context():
        raise PreviewError("Blender could not start the GPU. Install an OpenGL 4.3 or EGL driver.")


def _render_nothing() -> None:
    bpy.utils.register_class(_ContextEngine)
    try:
        with Scratch() as scratch:
            scene = scratch.scene()
            scene.render.engine = choice(_ContextEngine.bl_idname)
            scene.render.resolution_x = scene.render.resolution_y = 4
            scratch.camera(scene, Matrix())
            scratch.run_render(scene)
    finally:
        bpy.utils.unregister_class(_ContextEngine)
