"""Redraws the places that show a job, and leaves the viewports' pictures alone."""

import bpy

_PANEL_REGIONS = {("VIEW_3D", "UI"), ("PROPERTIES", "WINDOW"), ("PREFERENCES", "WINDOW")}


def redraw_jobs() -> None:
    if bpy.app.background:
        return
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if (area.type, region.type) in _PANEL_REGIONS:
                    region.tag_redraw()
    # Python cannot reach the status bars. They redraw on this message, as they may show that name.
    bpy.msgbus.publish_rna(key=(bpy.types.ViewLayer, "name"))  # type: ignore[arg-type]
