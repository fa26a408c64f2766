"""OCCT's picture from the scene camera, and the bake, as Blender images."""

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import bpy
import numpy as np

from ..compat.stub_types import pixels_of
from ..core import cubemap, harmonics
from ..core.camera import OcctCamera
from ..core.color import to_bytes, to_srgb8
from ..core.errors import PreviewError
from ..core.message import Message
from ..core.steps import Steps
from ..making.image_files import PNG, format_of, save_pixels
from ..output.staging import staged_file
from ..render.bake import EnvironmentMaps
from ..scene.cameras import scene_camera
from ..scene.images import file_path
from .session import session

IMAGE_NAME = "OCCT Preview"
_MARK = "occt_preview"


def render_picture(context: bpy.types.Context, filepath: str) -> Steps[np.ndarray]:
    """Give the picture as sRGB bytes, and write it to the file if one is named."""
    camera = scene_camera(context)
    with _picture_file(filepath) if filepath else nullcontext() as path:
        levels = yield from draw_picture(context, camera)
        if path:
            save_pixels(levels, path)
    return levels


def draw_picture(context: bpy.types.Context, camera: OcctCamera) -> Steps[np.ndarray]:
    job = yield from session().render_job(context, camera)
    render_target = session().render_target = job.draw(session().render_target)
    return render_target.srgb8()


def _picture_file(filepath: str) -> AbstractContextManager[Path]:
    file_format = format_of(Path(filepath))

    def is_picture(path: Path) -> bool:
        _refuse_if_texture(path)
        # The first release wrote PNG under any name.
        return file_format.matches(path) or PNG.matches(path)

    return staged_file(filepath, Message("a {format} picture", format=file_format.name), is_picture)


def _refuse_if_texture(path: Path) -> None:
    files = ((image, file_path(image)) for image in bpy.data.images if not image.packed_file)
    images = [image for image, file in files if os.path.isfile(file) and path.samefile(file)]
    if not images:
        return
    for user in set().union(*bpy.data.user_map(subset=images).values()):
        if user.id_type in ("MATERIAL", "WORLD", "NODETREE"):
            raise PreviewError(
                "'{path}' is a texture of '{name}', so it was not replaced. Choose another name.",
                path=path,
                name=user.name,
            )


def store_image(name: str, levels: np.ndarray) -> bpy.types.Image:
    height, width = levels.shape[:2]
    image: bpy.types.Image | None = bpy.data.images.get((name, None))
    if image is not None and _is_the_users(image):
        image.name += " (saved)"
        image = None
    if image is None:
        image = bpy.data.images.new(name, width, height)
    elif image.size[:] != (width, height):
        image.generated_width, image.generated_height = width, height
    rgba = np.full((height, width, 4), 255, np.uint8)
    for channel in range(3):  # several times faster than copying three at once
        rgba[..., channel] = levels[..., channel]
    pixels_of(image).foreach_set(np.multiply(rgba, 1 / 255, dtype=np.float32).reshape(-1))
    image.update()
    image[_MARK] = True
    return image


def _is_the_users(image: bpy.types.Image) -> bool:
    """True if the user has saved or packed our image, or painted one of the same name."""
    return (
        image.source != "GENERATED" or image.is_float or (image.is_dirty and not image.get(_MARK))
    )


def bake_pictures(environment: EnvironmentMaps) -> dict[str, np.ndarray]:
    """The bake's maps as pictures, by name. Cubemaps become panoramas, easier to read."""

    def directions(height: int) -> np.ndarray:
        v, u = (np.mgrid[:height, : 2 * height] + 0.5) / height
        turn, rise = np.pi * (1 - u), np.pi * (v - 0.5)
        return np.dstack([np.cos(turn) * np.cos(rise), np.sin(turn) * np.cos(rise), np.sin(rise)])

    pictures = {"OCCT BRDF LUT": to_bytes(environment.lut_pixels())}
    for level, cube in enumerate(environment.specular_cubes()):
        panorama = cubemap.nearest_texels(cube, directions(min(max(2 * cube.shape[1], 128), 512)))
        pictures[f"OCCT Specular {level}"] = to_srgb8(panorama)
    pictures["OCCT Irradiance"] = to_srgb8(harmonics.basis(directions(128)) @ environment.harmonics)
    return pictures
