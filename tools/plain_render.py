"""F12 as an artist gets it, to hold the add-on's own renders against."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from .pictures import load_png

EEVEE = "BLENDER_EEVEE" if bpy.app.version >= (5, 0) else "BLENDER_EEVEE_NEXT"


def render_plainly(engine: str, path: Path) -> np.ndarray:
    """F12 of this view layer, without what a scene may add to its engine's picture."""
    scene: Any = bpy.context.scene
    render = scene.render
    render.engine = engine
    render.use_compositing = render.use_sequencer = render.use_border = False
    render.film_transparent = render.use_multiview = render.use_stamp = False
    bpy.ops.render.render(layer=bpy.context.view_layer.name)
    if hasattr(render.image_settings, "media_type"):
        render.image_settings.media_type = "IMAGE"
    render.image_settings.file_format, render.image_settings.color_depth = "PNG", "8"
    bpy.data.images["Render Result"].save_render(str(path))
    return load_png(path)


def use_standard_view() -> None:
    scene: Any = bpy.context.scene
    view, scene.render.dither_intensity = scene.view_settings, 0
    scene.display_settings.display_device, view.view_transform = "sRGB", "Standard"
    view.look, view.exposure, view.gamma, view.use_curve_mapping = "None", 0, 1, False
    if hasattr(view, "use_white_balance"):
        view.use_white_balance = False


def render_the_viewports_objects() -> None:
    """Give F12 the viewport's objects, detail and samples, with no blur and no Freestyle."""
    scene: Any = bpy.context.scene
    shown = {each for each in scene.objects if each.visible_get()}
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    instanced = {each.object.original for each in instances if each.is_instance}
    unrendered = {o for c in bpy.data.collections if c.hide_render for o in c.all_objects}
    for member in scene.objects:
        is_cutter = member.display_type in ("WIRE", "BOUNDS") and member.type != "LIGHT"
        is_cutter &= member.hide_render or member in unrendered
        member.hide_render = is_cutter or member not in shown | instanced
        for modifier in member.modifiers:
            modifier.show_render = modifier.show_viewport
            if modifier.type in ("SUBSURF", "MULTIRES"):
                modifier.render_levels = modifier.levels
    for collection in bpy.data.collections:
        collection.hide_render = collection.hide_viewport
    scene.timeline_markers.clear()
    scene.eevee.taa_render_samples = scene.eevee.taa_samples
    scene.render.use_motion_blur = scene.camera.data.dof.use_dof = False
    scene.render.use_freestyle = False


def mean_difference(first: np.ndarray, second: np.ndarray) -> float:
    """In levels, between means over blocks of 4 x 4 pixels, which average a render's noise away."""
    rows, columns = first.shape[0] // 4, first.shape[1] // 4
    blocks = (first - second)[: 4 * rows, : 4 * columns].reshape(rows, 4, columns, 4, 3)
    return float(np.abs(blocks.mean(axis=(1, 3))).mean())
