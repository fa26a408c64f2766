"""What a previewing viewport says about its picture."""

from bpy.types import ColorManagedViewSettings, Context

from ..core.findings import count_large_losses
from ..core.message import Message
from ..core.model import Application, Channel, Lights, Look
from ..scene.plain_view import NEUTRAL_SETTINGS, alters_colors
from ..session.matched_scene import adjustment_for
from ..session.session import session
from ..session.settings import channel_label, read_settings, stored_match
from ..session.stored_match import is_close_match
from . import baking, fair_comparison
from .even_light import even_light_cure
from .unfollowed import why_unfollowed
from .viewports import ViewMode, Viewport, uses_engine


def other_side(context: Context) -> str:
    name, differences = fair_comparison.engine_label(context), fair_comparison.differences(context)
    if alters_colors(context.scene):
        name += f", {_view_name(context.scene.view_settings)}"
    return (
        Message("{name} (differs in {topics})", name=name, topics=", ".join(differences))
        if differences
        else name
    )


def _view_name(view: ColorManagedViewSettings) -> str:
    is_adjusted = any(getattr(view, name) != value for name, value in NEUTRAL_SETTINGS.items())
    return (
        Message("{view_transform} with your adjustments", view_transform=view.view_transform)
        if is_adjusted
        else view.view_transform
    )


def _application(look: Look) -> str:
    if look.application == Application.GENERIC:
        return "OCCT in Phong" if look.model.is_phong else "OCCT in PBR"
    name = "Mayo" if look.application == Application.MAYO else "DRAW"
    return name if look.model.is_phong else Message("{name} in PBR", name=name)


def notes(context: Context, viewport: Viewport) -> list[str]:
    """The lines of the viewport's label, from the bottom up."""
    if viewport.mode == ViewMode.BLENDER:
        return [other_side(context)]
    reason = why_unfollowed(context)
    if not viewport.is_drawing:
        return [Message("Blender's picture: {reason}", reason=reason)]
    look, lines = read_settings(context.scene).look, []
    title: str = Message(_application(look))
    if look.channel != Channel.COMBINED and viewport.mode != ViewMode.DIFFERENCE:
        title = f"{title}: {channel_label(context.scene)}"
    layer = session().cached_layer(context.scene, context.view_layer)
    losses = dict(layer.reader.large_losses if layer else {})
    if layer and layer.matched.adjustments:
        is_matched = not layer.matched.old and is_close_match(stored_match(context.scene))
        template = "{title}, matched to EEVEE" if is_matched else "{title}, adjusted towards EEVEE"
        title, entries = Message(template, title=title), layer.matched.entries_by_name(layer.reader)
        losses = count_large_losses(
            [found for found in layer.reader.findings if not adjustment_for(found, entries)]
        )
    if layer and layer.matched.painted_owners:
        title = Message("{title}, painted from EEVEE", title=title)
        is_cured = layer.matched.cured_by_paint(layer.reader)
        losses = count_large_losses(
            [found for found in layer.reader.findings if not is_cured(found)]
        )
    if look.lights != Lights.SCENE:
        losses.pop("AREA_LIGHT", None)
    if losses:
        title = Message("{title}, without {losses}", title=title, losses=", ".join(losses.values()))
    lines += [
        title,
        _state(viewport),
        Message("Not up to date: {reason}", reason=reason) if reason else "",
    ]
    if even_light_cure(context, viewport):
        lines.append("The light is even, so shapes look flat or vanish: see the sidebar's OCCT tab")
    if layer and layer.matched.old:
        lines.append("The match is out of date: Match EEVEE again")
    cache = viewport.regions.get(context.region.as_pointer())
    if cache and cache.job and cache.job.look.front_owners:
        lines.append("In Front is on for some objects, which OCCT will not do")
    if uses_engine(context) and not viewport.has_overlay and alters_colors(context.scene):
        lines.append("The view transform alters the picture: Use Plain Colors, in the OCCT tab")
    return [Message(line) for line in lines if line]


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
