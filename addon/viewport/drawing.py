"""Draws the preview into a viewport."""

import time
from dataclasses import replace

import bpy

from ..compat.stub_types import view_3d
from ..render import composite
from ..scene.cameras import view_camera
from ..session.session import LayerCache, RenderJob, session
from ..session.settings import read_settings
from . import jobs, matching
from .viewports import RegionCache, ViewMode, Viewport


def draw_preview(context: bpy.types.Context, viewport: Viewport) -> None:
    if viewport.mode == ViewMode.BLENDER:
        return
    layer = session().layer(context, is_thorough=False)
    images = layer.reader.images
    # The brush may have been at work since the last check; if so, one more follows the stroke.
    images.suspects_edit |= _is_painting(context)
    if images.suspects_edit:
        jobs.wake()
    _follow_world(context, viewport, layer)
    if viewport.bake_result is None:
        return

    region, space = context.region, view_3d(context)
    alive = {each.as_pointer() for each in context.area.regions}
    viewport.regions = {key: cache for key, cache in viewport.regions.items() if key in alive}
    cache = viewport.regions.setdefault(region.as_pointer(), RegionCache())
    look = replace(
        read_settings(context.scene).look, hidden_owners=viewport.hidden_owners(context, layer)
    )
    camera = view_camera(context.scene, space, region)
    cache.job = RenderJob(
        layer.renderer, layer.reader.scene, camera, look, viewport.bake_result.environment
    )
    cache.render_target = cache.job.draw(cache.render_target)

    picture = cache.render_target.color
    if viewport.mode == ViewMode.DIFFERENCE:
        state = *cache.render_target.contents, layer.edits, matching.viewport_state(context)
        if state != cache.state:
            cache.state, cache.resting_since = state, time.monotonic()
        if cache.heat_map_state != state:
            jobs.wake()
        elif cache.heat_map is not None:
            picture = cache.heat_map
    right_edge = (
        round(viewport.wipe * region.width) if viewport.mode == ViewMode.WIPE else region.width
    )
    # A camera's passepartout is drawn even with the overlays off.
    has_overlays = space.overlay.show_overlays or region.data.view_perspective == "CAMERA"
    composite.show(picture, right_edge, has_overlays)


def _is_painting(context: bpy.types.Context) -> bool:
    running = (op for window in context.window_manager.windows for op in window.modal_operators)
    return any(op and op.bl_idname.startswith("PAINT_OT") for op in running)


def _follow_world(context: bpy.types.Context, viewport: Viewport, layer: LayerCache) -> None:
    request, bake_cache = layer.request(context), session().bake_cache
    bake_result = bake_cache.find(request)
    viewport.bake_result = bake_result or viewport.bake_result
    is_wanted = bake_result is None and (
        read_settings(context.scene).auto_bake or viewport.bake_result is None
    )
    wanted = request if is_wanted else None
    if wanted != viewport.wanted:
        viewport.wanted, viewport.wanted_since = wanted, time.monotonic()
        jobs.state.sidebar_is_stale = True
    if wanted and not jobs.is_stopped(wanted):
        jobs.wake()
