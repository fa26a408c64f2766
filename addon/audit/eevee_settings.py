"""What the scene's settings do to EEVEE's picture, and not to OCCT's."""

from collections.abc import Iterator

from bpy.types import Context, Scene

from ..compat.depsgraph import evaluated_depsgraph
from ..core.description import OcctScene
from ..core.findings import Finding
from ..core.message import Message
from ..core.model import Lights, Look
from ..scene.eevee_only import eevee_only_settings
from ..scene.geometry.visibility import shown_objects
from ..scene.plain_view import NEUTRAL_SETTINGS

_OF_LIGHTS = "LIGHT_LINKING", "LIGHT_INFLUENCE", "SPOT_SHAPE", "SHADOWLESS_OBJECT"


def eevee_findings(context: Context, shown: OcctScene, look: Look) -> Iterator[Finding]:
    """Find the settings that only EEVEE obeys.

    `shown` is the description with the match's adjustments.
    """
    scene, owners = context.scene, set(shown_objects(context.view_layer).values())
    has_shadows = any(
        lamp.casts_shadow and (look.shadows or lamp.is_adjusted) for lamp in shown.lamps
    )
    for setting in eevee_only_settings(evaluated_depsgraph(context), owners):
        code = setting.finding.code
        is_moot = code in _OF_LIGHTS and look.lights != Lights.SCENE
        if not is_moot and (has_shadows or code != "SHADOWLESS_OBJECT"):
            yield setting.finding
    if scene.eevee.use_raytracing:
        yield Finding("RAY_TRACING", "Raytracing")
    for probe in sorted(owner.name for owner in owners if owner.type == "LIGHT_PROBE"):
        yield Finding("RAY_TRACING", Message("this light probe"), probe)
    if scene.render.use_freestyle and context.view_layer.use_freestyle:
        yield Finding("FREESTYLE")


def view_findings(scene: Scene) -> Iterator[Finding]:
    """The view transform itself is none: every new scene has one, and the label names it."""
    view = scene.view_settings
    for name, neutral in NEUTRAL_SETTINGS.items():
        if getattr(view, name) != neutral:
            label = name.removeprefix("use_").replace("_", " ")
            yield Finding("VIEW_SETTINGS", label)
