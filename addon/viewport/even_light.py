"""Tells when OCCT lights a scene evenly from all sides, which looks like a broken picture."""

from enum import Enum, auto

from bpy.types import Context

from ..core.lighting import active_lamps
from ..core.model import Channel, Lights
from ..jobs.runner import runner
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
    if job is None or not viewport.request.world.is_one_color:
        return None
    look, scene = job.look, job.scene
    is_lit = look.model.is_phong or active_lamps(scene, job.camera, look)
    # A match says for itself how near to EEVEE the picture is.
    is_matched = layer.matched.paint or layer.matched.adjustments
    if is_lit or is_matched or look.channel != Channel.COMBINED or not scene.placements:
        return None
    # EEVEE shows a missing image in magenta, and a match would copy that.
    if viewport.request.world.is_broken or "MISSING_IMAGE" in layer.reader.large_losses:
        return EvenLightCure.HDRI
    if scene.area_lights and look.lights == Lights.SCENE:
        return EvenLightCure.MATCH
    # What one run of Fix has left, another leaves too.
    is_fix_due = "PROCEDURAL" in layer.reader.large_losses
    is_fix_due &= "occt_preview.fix" not in runner().outcomes
    return EvenLightCure.FIX if is_fix_due else EvenLightCure.HDRI
