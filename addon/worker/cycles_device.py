"""Lets the worker's Cycles use the artist's GPU, for each render where that gives the same."""

from collections.abc import Callable
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Scene

from ..core.errors import PreviewError

_FEWEST_PATHS = 1_000_000  # with fewer, the processor is done before a GPU has started
_TRIAL_SIDE = 48  # pixels
_ALLOWED_ERROR = 0.002  # half a level of 255, as the mean over the trial's values


class CyclesDevice(NamedTuple):
    kind: str = "NONE"  # or "OPTIX", "HIP" and so on
    ids: frozenset[str] = frozenset()  # of the devices that are ticked in the preferences


def _preferences() -> Any:
    addon: Any = bpy.context.preferences.addons.get("cycles")
    return addon and addon.preferences


def artists_device(scene: Scene) -> CyclesDevice:
    """The GPUs that a render of this scene with Cycles would use."""
    preferences = _preferences()
    if not preferences or scene.cycles.device != "GPU":
        return CyclesDevice()
    ticked = frozenset(device.id for device in preferences.devices if device.use)
    return CyclesDevice(preferences.compute_device_type or "NONE", ticked)


def offer_device(device: CyclesDevice) -> None:
    """In the worker: set Cycles' preferences as the artist has them."""
    if not (preferences := _preferences()):
        return
    try:
        preferences.compute_device_type = device.kind
    except TypeError:  # it has been unplugged, or its driver is gone
        preferences.compute_device_type = "NONE"
    if preferences.compute_device_type != "NONE":
        for listed in preferences.get_devices_for_type(device.kind):
            listed.use = listed.id in device.ids


def render_on_best_device(scene: Scene, render: Callable[[Scene], np.ndarray]) -> np.ndarray:
    """Render a Cycles scene. A large one goes to the GPU, if a small trial there is the same.

    A GPU may lack a node, such as a script, or run out of memory. The processor then does the work.
    """
    width, height = scene.render.resolution_x, scene.render.resolution_y
    if width * height * scene.cycles.samples >= _FEWEST_PATHS and _has_gpu():
        scene.render.resolution_percentage = min(
            max(100 * _TRIAL_SIDE // max(width, height), 1), 100
        )
        expected = render(scene)
        scene.cycles.device = "GPU"
        try:
            error = np.abs(render(scene) - expected) / np.maximum(np.abs(expected), 1)
            scene.render.resolution_percentage = 100
            if error.mean() <= _ALLOWED_ERROR:
                return render(scene)
        except PreviewError as failure:
            print(f"Cycles failed on the GPU: {failure}")  # for Copy Bug Report
        scene.cycles.device, scene.render.resolution_percentage = "CPU", 100
    return render(scene)


def _has_gpu() -> bool:
    return bool(_preferences().has_active_device())
