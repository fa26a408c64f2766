"""Converts Blender's lamps to OCCT's."""

import math
from typing import cast

import bpy
from mathutils import Matrix, Vector

from ..compat import versions
from ..core.description import AreaLamp, Lamp, LampKind, Vector3
from ..core.findings import Finding
from .blocks import uid_of


def read_lamp(
    lamp: bpy.types.Object, matrix: Matrix, owner: int, name: str
) -> Lamp | AreaLamp | Finding | None:
    """The lamp; or why OCCT cannot have it; or None if it is dark."""
    light = cast(bpy.types.SpotLight, lamp.data)  # the kind with the most properties
    color = list(light.color[:])
    if versions.HAS_LAMP_EXPOSURE and light.use_temperature:
        color = [
            channel * warm for channel, warm in zip(color, light.temperature_color[:], strict=True)
        ]
    # OCCT's colors end at 1, so the excess moves into the intensity.
    peak = max(color)
    power = light.energy * peak * (2**light.exposure if versions.HAS_LAMP_EXPOSURE else 1)
    if versions.HAS_LAMP_EXPOSURE and not light.normalize:
        power *= light.area(matrix_world=matrix)
    if power == 0:
        return None
    if power < 0:
        return Finding("AREA_LIGHT" if light.type == "AREA" else "NEGATIVE_LIGHT", object=name)
    direction, position = -matrix.col[2].xyz.normalized(), matrix.translation
    if not math.isfinite(power + sum(position[:] + direction[:])) or direction.length == 0:
        return Finding("ZERO_SCALE", object=name)
    red, green, blue = (max(value / peak, 0) for value in color)
    reach = light.cutoff_distance if light.use_custom_distance and light.type != "SUN" else 0.0
    if isinstance(area := lamp.data, bpy.types.AreaLight):
        height = area.size_y if area.shape in ("RECTANGLE", "ELLIPSE") else area.size
        across, along = matrix.col[0].xyz * area.size, matrix.col[1].xyz * height
        return AreaLamp(
            name,
            (red, green, blue),
            power,
            _plain(position),
            _plain(direction),
            (_plain(across), _plain(along)),
            area.shape in ("DISK", "ELLIPSE"),
            reach,
            owner,
            uid_of(light),
            light.use_shadow,
        )
    kind = LampKind[light.type]
    is_sun, is_spot = kind == LampKind.SUN, kind == LampKind.SPOT
    return Lamp(
        kind,
        (red, green, blue),
        power if is_sun else power / (4 * math.pi),
        _plain(position),
        _plain(direction),
        # Just short of 180 degrees, which OCCT refuses in Graphic3d_CLight::SetAngle.
        cone_angle=min(light.spot_size, math.pi - 1e-4) if is_spot else 0.0,
        cone_blend=light.spot_blend if is_spot else 0.0,
        range=reach,
        casts_shadow=light.use_shadow and kind != LampKind.POINT,
        owner=owner,
        source=uid_of(light),
        is_shadowed=light.use_shadow,
        radius=cast(bpy.types.SunLight, light).angle if is_sun else light.shadow_soft_size,
    )


def _plain(vector: Vector) -> Vector3:
    return vector.x, vector.y, vector.z
