"""Which lamps light a picture."""

from dataclasses import replace

from .camera import OcctCamera
from .description import Lamp, LampKind, OcctScene
from .model import MAX_LAMPS, MAX_SHADOW_MAPS, Lights, Look

HEADLIGHT_INTENSITY = 20.0  # OCCT: V3d_Viewer::SetDefaultLights, Graphic3d_CLight's constructor


def active_lamps(scene: OcctScene, camera: OcctCamera, look: Look) -> list[Lamp]:
    if look.lights == Lights.NONE:
        return []
    if look.lights == Lights.VIEWER:
        x, y, z = -camera.to_world[:3, 2]
        return [Lamp(LampKind.SUN, (1, 1, 1), HEADLIGHT_INTENSITY, (0, 0, 0), (x, y, z))]
    lamps = [lamp for lamp in scene.lamps if lamp.owner not in look.hidden_owners][:MAX_LAMPS]
    casters = [
        i
        for i, lamp in enumerate(lamps)
        if lamp.casts_shadow and (look.shadows or lamp.is_adjusted)
    ]
    mapped = casters[:MAX_SHADOW_MAPS]
    for index, lamp in enumerate(lamps):
        if lamp.casts_shadow and index not in mapped:
            lamps[index] = replace(lamp, casts_shadow=False)
    return lamps
