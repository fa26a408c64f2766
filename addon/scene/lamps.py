"""Converts Blender's lamps to OCCT's."""

import math
from typing import cast

import bpy
from mathutils import Matrix

from ..compat import versions
from ..core.description import Lamp, LampKind
from ..core.findings import Finding


def read_lamp(
    lamp: bpy.types.Object, matrix: Matrix, owner: int, name: str
) -> Lamp | Finding | None:
    """The lamp; or why OCCT cannot have it; or None if it is dark."""
    light = cast(bpy.types.SpotLight, lamp.data)  # the kind with the most properties
    color = list(light.color[:])
    if versions.HAS_LAMP_EXPOSURE and light.use_temperature:
        color = [own * warm for own, warm in zip(color, light.temperature_color[:], strict=True)]
    # OCCT's colors end at 1, so the excess moves into the intensity.
    peak = max(color)
    power = light.energy * peak * (2**light.exposure if versions.HAS_LAMP_EXPOSURE else 1)
    if versions.HAS_LAMP_EXPOSURE and not light.normalize:
        power *= light.area(matrix_world=matrix)
    if power == 0:
        return None
    if light.type == "AREA":
        return Finding("AREA_LIGHT", object=name)
    if power < 0:
        return Finding("NEGATIVE_LIGHT", object=name)
    direction, position = -matrix.col[2].xyz.normalized(), matrix.translation
    if not math.isfinite(power + sum(position[:] + direction[:])) or direction.length == 0:
        return Finding("ZERO_SCALE", object=name)
    kind = LampKind[light.type]
    is_sun, is_spot = kind == LampKind.SUN, kind == LampKind.SPOT
    red, green, blue = (max(value / peak, 0) for value in color)
    return Lamp(
        kind,
        (red, green, blue),
        power if is_sun else power / (4 * math.pi),
        (position.x, position.y, position.z),
        (direction.x, direction.y, direction.z),
        # Just short of 180 degrees, which OCCT refuses in Graphic3d_CLight::SetAngle.
        cone_angle=min(light.spot_size, math.pi - 1e-4) if is_spot else 0.0,
        cone_blend=light.spot_blend if is_spot else 0.0,
        range=light.cutoff_distance if light.use_custom_distance and not is_sun else 0.0,
        casts_shadow=light.use_shadow and kind != LampKind.POINT,
        owner=owner,
    )
