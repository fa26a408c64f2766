"""Stands in for what OCCT's lights lack: an area, a point's shadow, and EEVEE's fading."""

import math
from dataclasses import replace

import numpy as np

from .description import AreaLamp, Lamp, LampKind, Vector3

# OCCT refuses 180 degrees. So near to it, no pixel falls between two spots that stand back to back.
_HALF_SPACE = math.pi - 1e-6
# An area's light falls off as c, the cosine of the angle from its axis. A spot of 180° and blend b
# falls off as min(c / sin(b π / 2), 1)². Half of the spots get each of these blends and shares.
# The shares average 1, so the light on the axis is exact; elsewhere it is within 0.09 of c.
_BLENDS = (1.0, 1.24), (0.26, 0.76)
_DISK_AS_SQUARE = math.sqrt(math.pi) / 2  # the side of a square of the same area
# OCCT fades a light by 1 - (distance / range)^4, and EEVEE by the square of that.
# With this much of EEVEE's range, the two give about the same light.
_SHORTER = 0.9


def range_as_in_eevee(light: Lamp | AreaLamp, threshold: float) -> float:
    """The range with which `light` fades out as under this Light Threshold. A sun has none."""
    if isinstance(light, Lamp) and light.kind == LampKind.SUN:
        return 0.0
    power = light.power if isinstance(light, AreaLamp) else light.intensity * 4 * math.pi
    return _SHORTER * (light.range or math.sqrt(power / 100 / threshold))


def grid_on_area(light: AreaLamp, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Its two sides, and the cells along each: `count` in all, and as square as can be."""
    sides = np.array(light.sides) * (_DISK_AS_SQUARE if light.is_round else 1)
    lengths, cells = np.linalg.norm(sides, axis=1), np.ones(2, int)
    while cells.prod() < count:
        cells[(lengths / cells).argmax()] *= 2
    return sides, cells


def spots_for_area(light: AreaLamp, count: int, has_shadow: bool) -> list[Lamp]:
    """A spot in each of `count` cells, a power of two. A single cell gets one of each blend.

    The light's Spread plays no part, since EEVEE ignores it.
    """
    sides, cells = grid_on_area(light, count)
    placed = [(cell, _BLENDS[sum(cell) % 2]) for cell in np.ndindex(*cells)]
    placed += [((0, 0), _BLENDS[1])] if count == 1 else []
    spots = []
    for cell, (blend, share) in placed:
        x, y, z = (light.position + ((np.array(cell) + 0.5) / cells - 0.5) @ sides).tolist()
        intensity = share * light.power / math.pi / len(placed)
        spot = Lamp(LampKind.SPOT, light.color, intensity, (x, y, z), light.direction, _HALF_SPACE)
        spots.append(
            replace(
                spot,
                cone_blend=blend,
                range=light.range,
                casts_shadow=has_shadow,
                owner=light.owner,
            )
        )
    return spots


def lamp_set_back(lamp: Lamp, aim: Vector3, factor: float) -> Lamp:
    """A point or spot `factor` times as far from `aim`, which it lights as before.

    A spot's shadow map is always 45° wide, so from further away it covers more.
    """
    if factor == 1 or lamp.kind == LampKind.SUN:  # the artist may have made it one since
        return lamp
    offset = np.subtract(aim, lamp.position)
    if lamp.kind == LampKind.SPOT:  # it moves along its axis, so that its pool of light stays
        offset = np.linalg.norm(offset) * np.array(lamp.direction)
    x, y, z = (lamp.position - (factor - 1) * offset).tolist()
    return replace(
        lamp,
        position=(x, y, z),
        intensity=lamp.intensity * factor**2,
        cone_angle=2 * math.atan(math.tan(lamp.cone_angle / 2) / factor),
        range=lamp.range * factor,
    )


def area_set_back(light: AreaLamp, aim: Vector3, factor: float) -> AreaLamp:
    """The same for an area. It also turns to `aim`, since its shadow map lies around its axis."""
    offset = np.subtract(aim, light.position)
    if factor == 1 or offset @ light.direction <= 0:  # it has been turned away since
        return light
    toward = offset / np.linalg.norm(offset)
    position = light.position - (factor - 1) * offset
    return replace(
        light,
        position=tuple(position.tolist()),
        direction=tuple(toward.tolist()),
        power=light.power * factor**2 * float(toward @ light.direction),
        range=light.range * factor,
    )


def halves_of_point(point: Lamp, aim: Vector3) -> list[Lamp]:
    """Two spots that each light half of all directions. The one that faces `aim` casts shadows."""
    offset = np.subtract(aim, point.position)
    if not (distance := float(np.linalg.norm(offset))):
        return [point]
    x, y, z = (offset / distance).tolist()
    spot = replace(point, kind=LampKind.SPOT, cone_angle=_HALF_SPACE, cone_blend=0.0)
    return [
        replace(spot, direction=(x, y, z), casts_shadow=True),
        replace(spot, direction=(-x, -y, -z), casts_shadow=False),
    ]
