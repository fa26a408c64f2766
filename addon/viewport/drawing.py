"""Draws the preview for a viewport, and shows it as an overlay."""

import time
from dataclasses import replace

import bpy
import numpy as np
from gpu.types import GPUTexture

from ..compat.stub_types import view_3d
from ..core.model import Channel
from ..core.steps import finish
from ..render import composite
from ..render.bake import white_environment
from ..scene.cameras import viewport_camera
from ..session.bake_cache import BakeRequest, BakeResult
from ..session.session import LayerCache, RenderJob, session
from ..session.settings import read_settings
from . import baking, brush_strokes, fair_comparison, upkeep
from .turning import turned_and_scaled
from .unfollowed import why_unfollowed
from .viewports import RegionCache, ViewMode, Viewport, uses_engine

_SLOW_READ_BACK = 0.002  # seconds
_REST = 0.15  # seconds without a change, after which the picture becomes exact


def _region_cache(context: bpy.types.Context, viewport: Viewport) -> RegionCache:
    """The current region's. Those of closed regions go, as when quad view ends."""
    address = context.region.as_pointer()
    if address not in viewport.regions:
        viewport.regions[address] = RegionCache()
    if len(viewport.regions) > 1:
        alive = {region.as_pointer() for region in context.area.regions}
        viewport.regions = {key: cache for key, cache in viewport.regions.items() if key in alive}
    return viewport.regions[address]


def _update_picture(context: bpy.types.Context, viewport: Viewport) -> RegionCache | None:
    """Brings the region's render target up to date. None until the first bake is done."""
    settings = read_settings(context.scene)
    cache = _region_cache(context, viewport)
    camera = viewport_camera(context.scene, view_3d(context), context.region)
    has_view_moved = cache.job is not None and cache.job.camera.key != camera.key
    is_brush_down = brush_strokes.is_brush_down(context)
    known = session().cached_layer(context.scene, context.view_layer)
    if is_brush_down and known and brush_strokes.can_show_strokes(known.reader):
        known.reader.images.wait_for_the_brush()
    # What has to be polled waits until the view rests.
    layer = session().layer(context, settings, is_exact=False, polls_images=not has_view_moved)
    images = layer.reader.images
    # The brush may have been at work since the last check; if so, one more follows the stroke.
    images.suspects_edit |= not has_view_moved and is_brush_down
    if images.suspects_edit:
        upkeep.wake()
    scene, request = layer.shown(context, settings)
    if images.is_behind_the_brush:
        scene = brush_strokes.with_strokes(scene)
    _follow_world(viewport, request, settings.auto_bake)
    if viewport.bake_result is None:
        cache.job = cache.render_target = None
        return None

    look, hidden = settings.look, viewport.hidden_owners(context, layer)
    front = cache.job.look.front_owners if has_view_moved else _in_front(layer)
    if hidden or front:
        look = replace(look, hidden_owners=hidden, front_owners=front)
    if viewport.mode == ViewMode.DIFFERENCE:
        look = replace(look, channel=Channel.COMBINED)
    job = RenderJob(layer.renderer, scene, camera, look, viewport.environment)
    before, now = cache.job or job, time.monotonic()
    if (
        has_view_moved
        or before.scene is not job.scene
        or (viewport.wanted and before.environment is not job.environment)
    ):
        cache.changed_at = now
    is_moving = now < cache.changed_at + _REST or context.screen.is_animation_playing
    cache.job, cache.render_target = job, job.draw(cache.render_target, is_quick=is_moving)
    if has_view_moved:
        cache.view_moved_at = time.monotonic()
    cache.is_view_moving, cache.exact_due = now < cache.view_moved_at + _REST, None
    if cache.render_target.is_approximate or cache.is_view_moving:
        cache.exact_due = time.monotonic() + _REST
        upkeep.wake()
    return cache


def draw_for_engine(context: bpy.types.Context, viewport: Viewport) -> None:
    """Draw the picture that the engine then presents. In its own turn no image may be loaded."""
    if uses_engine(context):
        _update_picture(context, viewport)


def draw_overlay(context: bpy.types.Context, viewport: Viewport) -> None:
    is_followed = not why_unfollowed(context)
    viewport.is_drawing = uses_engine(context) or is_followed
    if not viewport.has_overlay or viewport.mode == ViewMode.BLENDER or not is_followed:
        return
    cache = _update_picture(context, viewport)
    if cache is None:
        return
    region, picture = context.region, cache.render_target.color
    if viewport.mode == ViewMode.DIFFERENCE:
        picture = _heat_map(context, cache) or picture
    is_wipe = viewport.mode == ViewMode.WIPE
    right_edge = round(viewport.wipe * region.width) if is_wipe else region.width
    # A camera's passepartout is drawn even with the overlays off.
    has_overlays = (
        view_3d(context).overlay.show_overlays or region.data.view_perspective == "CAMERA"
    )
    if cache.is_view_moving and cache.read_back_seconds > _SLOW_READ_BACK:
        has_overlays = False
    start = time.perf_counter()
    composite.show(picture, right_edge, has_overlays)
    if has_overlays:
        cache.read_back_seconds = time.perf_counter() - start


def _heat_map(context: bpy.types.Context, cache: RegionCache) -> GPUTexture | None:
    edits = session().cached_layer(context.scene, context.view_layer).edits
    state = *cache.render_target.contents, edits, fair_comparison.viewport_state(context)
    if state != cache.state:
        cache.state, cache.resting_since = state, time.monotonic()
    if cache.heat_map_state == state:
        return cache.heat_map
    upkeep.wake()
    return None


def _in_front(layer: LayerCache) -> frozenset[int]:
    """The objects that are shown In Front. Polled, since Blender announces no change of it."""
    objects = bpy.data.objects
    is_in_front = np.empty(len(objects), bool)
    objects.foreach_get("show_in_front", is_in_front)
    uids = (objects[index].session_uid for index in np.flatnonzero(is_in_front).tolist())
    return frozenset(uid for uid in uids if uid in layer.reader.scene.placements)


def _follow_world(viewport: Viewport, request: BakeRequest, auto_bake: bool) -> None:
    """Give the viewport this bake if it exists. Else keep the last one, and ask for this one."""
    bake_cache = session().bake_cache
    shown = viewport.bake_result, viewport.wanted
    viewport.request, bake_result = request, bake_cache.find(request)
    if bake_result:
        viewport.bake_result, viewport.baked = bake_result, request
    if request.settings.is_backdrop_only:
        # Phong waits for no bake: its backdrop follows when it is ready.
        if request.world.kind == "NONE":
            bake_result = viewport.bake_result = finish(bake_cache.provide(request))
            viewport.baked = request
        viewport.bake_result = viewport.bake_result or BakeResult(
            white_environment(request.settings)
        )
    elif viewport.bake_result and viewport.bake_result.environment.is_backdrop_only:
        viewport.bake_result = viewport.baked = None
    if viewport.is_out_of_date != (bake_result is None):
        viewport.is_out_of_date = bake_result is None
        upkeep.redraw_sidebar_soon()
    is_wanted = bake_result is None and (auto_bake or viewport.bake_result is None)
    wanted = request if is_wanted else None
    if wanted != viewport.wanted:
        viewport.wanted, viewport.wanted_since = wanted, time.monotonic()
        upkeep.redraw_sidebar_soon()
    if wanted and not baking.is_stopped(wanted):
        upkeep.wake()
    if viewport.bake_result and shown != (viewport.bake_result, wanted):
        viewport.environment = viewport.bake_result.environment
        if wanted and viewport.baked:
            viewport.environment = turned_and_scaled(viewport.environment, viewport.baked, wanted)
