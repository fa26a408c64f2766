"""What a previewing viewport says about its picture."""

from bpy.types import ColorManagedViewSettings, Context

from ..compat.stub_types import enum_items
from ..core.findings import count_large_losses
from ..core.model import Application, Channel, Lights, Look
from ..scene.plain_view import NEUTRAL_SETTINGS, alters_colors
from ..session.matched_scene import stands_in_for
from ..session.session import session
from ..session.settings import read_settings, scene_properties
from . import baking, matching
from .unfollowed import why_unfollowed
from .viewports import ViewMode, Viewport, uses_engine


def other_side(context: Context) -> str:
    name, differences = matching.engine_label(context), matching.differences(context)
    if alters_colors(context.scene):
        name += f", {_view_name(context.scene.view_settings)}"
    return f"{name} (differs in {', '.join(differences)})" if differences else name


def _view_name(view: ColorManagedViewSettings) -> str:
    is_adjusted = any(getattr(view, name) != value for name, value in NEUTRAL_SETTINGS.items())
    return f"{view.view_transform} with your adjustments" if is_adjusted else view.view_transform


def _application(look: Look) -> str:
    if look.application == Application.GENERIC:
        return "OCCT in Phong" if look.model.is_phong else "OCCT in PBR"
    name = "Mayo" if look.application == Application.MAYO else "DRAW"
    return name if look.model.is_phong else f"{name} in PBR"


def notes(context: Context, viewport: Viewport) -> list[str]:
    """The lines of the viewport's label, from the bottom up."""
    if viewport.mode == ViewMode.BLENDER:
        return [other_side(context)]
    reason = why_unfollowed(context)
    if not viewport.is_drawing:
        return [f"Blender's picture: {reason}"]
    look, lines = read_settings(context.scene).look, []
    title = _application(look)
    if look.channel != Channel.COMBINED and viewport.mode != ViewMode.DIFFERENCE:
        channels = enum_items(scene_properties(context.scene), "channel")
        title = f"{title}: {channels[look.channel.name].name}"
    layer = session().cached_layer(context.scene, context.view_layer)
    losses = dict(layer.reader.large_losses if layer else {})
    if layer and layer.matched.adjustments:
        title, stand_ins = (
            f"{title}, matched to EEVEE",
            layer.matched.stand_ins(layer.reader),
        )
        losses = count_large_losses(
            [f for f in layer.reader.findings if not stands_in_for(f, stand_ins)]
        )
    if look.lights != Lights.SCENE:
        losses.pop("AREA_LIGHT", None)
    if losses:
        title = f"{title}, without {', '.join(losses.values())}"
    lines += [title, _state(viewport), f"Not up to date: {reason}" if reason else ""]
    if layer and layer.matched.old:
        lines.append("The match is out of date: Match EEVEE again")
    cache = viewport.regions.get(context.region.as_pointer())
    if cache and cache.job and cache.job.look.front_owners:
        lines.append("In Front is on for some objects, which OCCT will not do")
    if uses_engine(context) and not viewport.has_overlay and alters_colors(context.scene):
        lines.append("The view transform alters the picture: Use Plain Colors, in the OCCT tab")
    return [line for line in lines if line]


def _state(viewport: Viewport) -> str:
    if viewport.error or (viewport.wanted and baking.is_stopped(viewport.wanted)):
        return "Not up to date: see the sidebar's OCCT tab"
    if viewport.wanted:
        return "Baking the environment…"
    if viewport.is_out_of_date:
        return "Needs a Rebake"
    if viewport.mode == ViewMode.DIFFERENCE:
        return "The difference follows when the view rests"
    return ""
