"""Tells when OCCT lights a scene evenly from all sides, which looks like a broken picture."""

from enum import Enum, auto

from bpy.types import Context

from ..core.lighting import active_lamps
from ..core.model import Channel, Lights
from ..session.session import session
from .viewports import Viewport


class EvenLightCure(Enum):
    """The one step that helps most."""

    MATCH = auto()  # the scene has lights, but of a kind that OCCT lacks
    FIX = auto()  # its colors come from nodes that OCCT skips
    HDRI = auto()


def even_light_cure(context: Context, viewport: Viewport | None) -> EvenLightCure | None:
    """None unless the viewport's last picture had a world of one color, and no other light."""
    layer = session().cached_layer(context.scene, context.view_layer)
    if not (layer and viewport and viewport.is_drawing and viewport.request):
        return None
    job = next((cache.job for cache in viewport.regions.values() if cache.job), None)
    if job is None or viewport.request.world.kind not in ("NONE", "COLOR"):
        return None
    look, scene = job.look, job.scene
    is_lit = look.model.is_phong or active_lamps(scene, job.camera, look)
    if is_lit or look.channel != Channel.COMBINED or layer.matched.paint or not scene.placements:
        return None
    if scene.area_lights and look.lights == Lights.SCENE and not layer.matched.adjustments:
        return EvenLightCure.MATCH
    return EvenLightCure.FIX if "PROCEDURAL" in layer.reader.large_losses else EvenLightCure.HDRI
