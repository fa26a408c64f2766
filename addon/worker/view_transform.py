"""In the worker: shows a render as the artist's view transform does."""

import bpy
import numpy as np

from ..compat.stub_types import pixels_of
from ..core.color import to_bytes
from ..core.errors import UnexplainedError
from ..making.blocks import NAME
from ..scene.images import float_pixels, opened
from ..scene.plain_view import use_srgb_display
from .calls import writing_temporary_files
from .scratch import Scratch, file_beside_copy


def as_seen(linear: np.ndarray) -> np.ndarray:
    """The sRGB bytes for RGB in the working space, under the open scene's view transform."""
    scene = bpy.context.scene
    use_srgb_display(scene)
    output = scene.render.image_settings
    if hasattr(output, "media_type"):
        output.media_type = "IMAGE"
    output.file_format, output.color_management = "PNG", "FOLLOW_SCENE"
    output.color_mode, output.color_depth, scene.render.dither_intensity = "RGB", "8", 0
    with Scratch() as scratch, writing_temporary_files(), file_beside_copy(".png") as path:
        height, width = linear.shape[:2]
        image = scratch.own(bpy.data.images.new(NAME, width, height, float_buffer=True))
        rgba = np.dstack([linear, np.ones((height, width))]).astype(np.float32)
        pixels_of(image).foreach_set(rgba.ravel())
        try:
            image.save_render(str(path), scene=scene)
        except RuntimeError as error:
            raise OSError(str(error).strip()) from error
        with opened(str(path)) as saved:
            pixels = float_pixels(saved)
    if pixels is None:
        raise UnexplainedError("The background Blender could not apply the view transform.")
    return to_bytes(pixels[..., :3])
