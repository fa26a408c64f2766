"""Draws the preview into a viewport."""

import time
from dataclasses import replace
from typing import Any

from ..render import composite
from ..scene.cameras import view_camera
from ..session import Shot, Stage, session
from ..settings import look_of
from . import background, matching
from .viewports import Pane, Viewport


def draw_preview(context: Any, viewport: Viewport) -> None:
    if viewport.mode == "BLENDER":
        return
    stage = session().stage(context, is_thorough=False)
    images = stage.reader.images
    # The brush may have been at work since the last check; if so, one more follows the stroke.
    images.suspects_edit |= _is_painting(context)
    if images.suspects_edit:
        background.wake()
    _follow_world(context, viewport, stage)
    if viewport.baked is None:
        return

    region, space = context.region, context.space_data
    regions = {each.as_pointer() for each in context.area.regions}
    viewport.panes = {key: pane for key, pane in viewport.panes.items() if key in regions}
    pane = viewport.panes.setdefault(region.as_pointer(), Pane())
    look = replace(look_of(context.scene), hidden_owners=viewport.hidden_owners(context, stage))
    camera = view_camera(context.scene, space, region)
    pane.shot = Shot(stage.renderer, stage.reader.scene, camera, look, viewport.baked.bake)
    pane.canvas = pane.shot.draw(pane.canvas)

    picture = pane.canvas.color
    if viewport.mode == "DIFFERENCE":
        state = *pane.canvas.contents, stage.edits, matching.viewport_state(context)
        if state != pane.state:
            pane.state, pane.resting_since = state, time.monotonic()
        if pane.heat_map_state != state:
            background.wake()
        elif pane.heat_map is not None:
            picture = pane.heat_map
    right_edge = round(viewport.wipe * region.width) if viewport.mode == "WIPE" else region.width
    # A camera's passepartout is drawn even with the overlays off.
    has_overlays = space.overlay.show_overlays or region.data.view_perspective == "CAMERA"
    composite.show(picture, right_edge, has_overlays)


def _is_painting(context: Any) -> bool:
    running = (op for window in context.window_manager.windows for op in window.modal_operators)
    return any(op and op.bl_idname.startswith("PAINT_OT") for op in running)


def _follow_world(context: Any, viewport: Viewport, stage: Stage) -> None:
    order, bakery = stage.order(context), session().bakery
    baked = bakery.find(order)
    viewport.baked = baked or viewport.baked
    is_wanted = baked is None and (context.scene.occt_preview.auto_bake or viewport.baked is None)
    wanted = order if is_wanted else None
    if wanted != viewport.wanted:
        viewport.wanted, viewport.wanted_since = wanted, time.monotonic()
        background.state.sidebar_is_stale = True
    if wanted and not background.is_stopped(wanted):
        background.wake()
