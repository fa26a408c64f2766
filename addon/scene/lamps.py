"""Converts Blender's lamps to OCCT's."""

import math
from typing import Any

from ..core.description import Lamp, LampKind
from ..core.findings import Finding


def read_lamp(light: Any, matrix: Any, owner: int, name: str) -> Lamp | Finding | None:
    """The lamp; or why OCCT cannot have it; or None if it is dark."""
    color = list(light.color)
    if getattr(light, "use_temperature", False):
        color = [own * warm for own, warm in zip(color, light.temperature_color, strict=True)]
    # OCCT's colours end at 1, so the excess moves into the intensity.
    peak = max(color)
    power = light.energy * 2 ** getattr(light, "exposure", 0) * peak
    if not getattr(light, "normalize", True):
        power *= light.area(matrix_world=matrix)
    if power == 0:
        return None
    if light.type == "AREA":
        return Finding("AREA_LIGHT", object=name)
    if power < 0:
        return Finding("NEGATIVE_LIGHT", object=name)
    direction, position = -matrix.col[2].xyz.normalized(), matrix.translation
    if not math.isfinite(power + sum(position) + sum(direction)) or direction.length == 0:
        return Finding("ZERO_SCALE", object=name)
    kind = LampKind[light.type]
    is_sun, is_spot = kind == LampKind.SUN, kind == LampKind.SPOT
    red, green, blue = (max(value / peak, 0) for value in color)
    return Lamp(
        kind,
        (red, green, blue),
        power if is_sun else power / (4 * math.pi),
        position[:],
        direction[:],
        # OCCT refuses a cone of a full 180 degrees.
        cone_angle=min(light.spot_size, math.pi - 1e-4) if is_spot else 0.0,
        cone_blend=light.spot_blend if is_spot else 0.0,
        range=light.cutoff_distance if light.use_custom_distance and not is_sun else 0.0,
        casts_shadow=light.use_shadow and kind != LampKind.POINT,
        owner=owner,
    )
