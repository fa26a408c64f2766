"""Sets the color space of new images, whose name differs between OCIO configurations."""

from bpy.types import Image

from ..compat.stub_types import choice, enum_items
from ..core.errors import PreviewError
from ..scene.color_management import is_srgb


def set_color_space(image: Image, is_color: bool) -> None:
    """Mark the image as sRGB if it holds colors, and otherwise as data."""
    settings = image.colorspace_settings
    if not is_color:
        settings.is_data = True
        return
    names = [settings.name, *enum_items(settings, "name").keys()]
    name = next(filter(is_srgb, names), None)
    if name is None:
        raise PreviewError(
            "The OCIO configuration has no sRGB color space, which glTF's textures need. "
            "Start Blender without the OCIO variable."
        )
    settings.name = choice(name)
