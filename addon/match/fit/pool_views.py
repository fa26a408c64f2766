"""Looks at the surfaces that are close to a light, where the camera does not see them.

A gain that suits the subject is multiplied there. Unwatched, it would leave a pool of light.
"""

import math
from dataclasses import replace

import numpy as np

from ...core.camera import OcctCamera, view_from, with_depth_range
from ...core.description import AreaLamp, Lamp, LampKind
from ...session.session import RenderJob
from .samples import surface_points

_MOST_TRIED, _MOST_VIEWS = 8, 2  # of the most powerful lights
_CLOSE = 0.5  # of the light's distance from the subject, so it is four times as bright there
_LEAST_SHARE = 0.05  # of a view, that must show such surfaces
_SIZE = 72, 72
_NARROWEST, _WIDEST = math.radians(5), math.radians(50)  # half the angle of a view


def cameras_on_pools(job: RenderJob, subject: np.ndarray) -> list[OcctCamera]:
    """Cameras that stand where the job's does, which is inside a room if there is one."""
    placed = (x for x in job.scene.lights if isinstance(x, AreaLamp) or x.kind != LampKind.SUN)
    found = []
    for light in sorted(placed, key=_power, reverse=True)[:_MOST_TRIED]:
        position = np.array(light.position)
        radius = _CLOSE * float(np.linalg.norm(position - subject))
        if camera := _camera_on_ball(job.camera, position, radius):
            points, is_covered = surface_points(replace(job, camera=camera))
            close = points[is_covered & (np.linalg.norm(points - position, axis=2) < radius)]
            share = np.count_nonzero(~_is_in_frame(job.camera, close)) / is_covered.size
            found += [(share * _power(light), camera)] if share > _LEAST_SHARE else []
    return [camera for _, camera in sorted(found, key=lambda pair: -pair[0])[:_MOST_VIEWS]]


def _power(light: Lamp | AreaLamp) -> float:
    return light.power if isinstance(light, AreaLamp) else 4 * math.pi * light.intensity


def _camera_on_ball(camera: OcctCamera, center: np.ndarray, radius: float) -> OcctCamera | None:
    eye = camera.to_world[:3, 3]
    if not (distance := float(np.linalg.norm(center - eye))):
        return None
    focal = 1 / math.tan(np.clip(math.asin(min(radius / distance, 1)), _NARROWEST, _WIDEST))
    projection = np.diag([focal, focal, 0, 0])
    projection[3, 2] = -1
    projection = with_depth_range(projection, distance / 100, distance + radius)
    return OcctCamera(view_from(eye, center), projection, _SIZE)


def _is_in_frame(camera: OcctCamera, points: np.ndarray) -> np.ndarray:
    clip = np.pad(points, ((0, 0), (0, 1)), constant_values=1) @ (camera.projection @ camera.view).T
    return (np.abs(clip[:, :2]) < clip[:, 3:]).all(axis=1)
