"""The options that make a background Blender draw on the GPU that this one draws on.

The same back end and device give the same pixels, and may be the only ones that work here.
"""

import sys
from typing import Any

import bpy
import gpu

from ..compat import versions


def gpu_options() -> list[str]:
    """Where EEVEE renders wrongly on Vulkan, OpenGL stands in: it is those versions' default."""
    options = _own_options()
    if versions.VULKAN_RENDERS_GREY and "vulkan" in options:
        return ["--gpu-backend", "opengl"]
    return options


def _own_options() -> list[str]:
    try:
        backend = gpu.platform.backend_type_get()
    except SystemError:  # without a window, the GPU starts only when it is needed
        return _wished_options()
    options = ["--gpu-backend", backend.lower()]
    if backend == "VULKAN" and versions.CAN_NAME_GPU_DEVICE:
        platform: Any = gpu.platform
        namesakes = [
            device.identifier
            for device in platform.devices_get()
            if device.name == platform.renderer_get()
        ]
        # Two cards of one model have one name. The wish then tells them apart.
        wished = _wished_device()
        if namesakes:
            options += ["--gpu-device", wished if wished in namesakes else namesakes[0]]
    return options


def _wished_options() -> list[str]:
    """The options that this Blender will start its GPU with, by command line or preferences."""
    backend = _argument("--gpu-backend") or bpy.context.preferences.system.gpu_backend.lower()
    device = _wished_device() if backend == "vulkan" and versions.CAN_NAME_GPU_DEVICE else ""
    return ["--gpu-backend", backend, *(["--gpu-device", device] if device else [])]


def _wished_device() -> str:
    preferred = getattr(bpy.context.preferences.system, "gpu_preferred_device", "")
    return _argument("--gpu-device") or ("" if preferred == "AUTO" else preferred)


def _argument(option: str) -> str:
    words = sys.argv[: sys.argv.index("--")] if "--" in sys.argv else sys.argv
    return words[words.index(option) + 1] if option in words[:-1] else ""
