"""OCCT's picture from the scene camera, and the bake, as Blender images."""

from typing import Any

import bpy
import numpy as np

from ..core import cubemap, harmonics
from ..core.color import to_bytes, to_srgb8
from ..core.steps import Steps
from ..render.bake import Bake
from ..scene.cameras import scene_camera
from ..scene.images import save_pixels
from ..session import session
from .folders import staged_file

IMAGE_NAME = "OCCT Preview"


def render_picture(context: Any, filepath: str) -> Steps[Any]:
    camera = scene_camera(context.scene, context.evaluated_depsgraph_get())
    shot = yield from session().shot(context, camera)
    canvas = session().render_canvas = shot.draw(session().render_canvas)
    levels = canvas.srgb8()
    image = store_image(IMAGE_NAME, levels)
    if filepath:
        with staged_file(filepath) as path:
            save_pixels(levels, path)
    return image


def store_image(name: str, levels: np.ndarray) -> Any:
    height, width = levels.shape[:2]
    image = bpy.data.images.get((name, None))
    if image is not None and (image.source != "GENERATED" or image.is_float):
        # Saved or replaced by the user since: that one is theirs now.
        image.name += " (saved)"
        image = None
    if image is None:
        image = bpy.data.images.new(name, width, height)
    elif image.size[:] != (width, height):
        image.generated_width, image.generated_height = width, height
    rgba = np.full((height, width, 4), 255, np.uint8)
    for channel in range(3):  # several times faster than copying three at once
        rgba[..., channel] = levels[..., channel]
    image.pixels.foreach_set(np.multiply(rgba, 1 / 255, dtype=np.float32).reshape(-1))
    image.update()
    return image


def bake_pictures(bake: Bake) -> dict[str, np.ndarray]:
    """By name. Cubemaps are shown as panoramas, which are easier to read than faces."""

    def directions(height: int) -> np.ndarray:
        v, u = (np.mgrid[:height, : 2 * height] + 0.5) / height
        turn, rise = np.pi * (1 - u), np.pi * (v - 0.5)
        return np.dstack([np.cos(turn) * np.cos(rise), np.sin(turn) * np.cos(rise), np.sin(rise)])

    pictures = {"OCCT BRDF LUT": to_bytes(bake.lut_pixels())}
    for level, cube in enumerate(bake.specular_cubes()):
        panorama = cubemap.nearest_texels(cube, directions(min(max(2 * cube.shape[1], 128), 512)))
        pictures[f"OCCT Specular {level}"] = to_srgb8(panorama)
    pictures["OCCT Irradiance"] = to_srgb8(harmonics.basis(directions(128)) @ bake.harmonics)
    return pictures
