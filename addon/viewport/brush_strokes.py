"""Shows a stroke while the brush moves, from the texture that Blender itself keeps up to date.

Reading a large image would stall the brush, so the exact picture waits until the brush rests.
"""

from collections.abc import Iterator
from dataclasses import replace

import bpy
import gpu

from ..compat import versions
from ..core.description import OcctMaterial, OcctScene, OcctTexture
from ..scene.images import is_costly_to_check
from ..scene.reader import SceneReader


def is_brush_down(context: bpy.types.Context) -> bool:
    running = (op for window in context.window_manager.windows for op in window.modal_operators)
    return any(op and op.bl_idname.startswith("PAINT_OT") for op in running)


def can_show_strokes(reader: SceneReader) -> bool:
    """True if Blender's textures can stand in for all that is made of large, painted images."""
    if versions.VULKAN_CRASHES_ON_STROKES and gpu.platform.backend_type_get() == "VULKAN":
        return False
    painted = {image.session_uid for image in _large_painted_images()} & reader.shapes.image_uids
    textures = [t for material in reader.scene.materials.values() for t in material.maps.values()]
    return bool(painted) and all(t.can_show_strokes for t in textures if t.images & painted)


def with_strokes(scene: OcctScene) -> OcctScene:
    """The scene with Blender's textures of the large, painted images in place of our atlases."""
    painted = {image.session_uid: image for image in _large_painted_images()}

    def stand_in(texture: OcctTexture) -> OcctTexture:
        if not texture.can_show_strokes or texture.images.isdisjoint(painted):
            return texture
        (uid,) = texture.images
        return replace(texture, atlas=gpu.texture.from_image(painted[uid]), is_blenders=True)

    def shown(material: OcctMaterial) -> OcctMaterial:
        maps = {name: stand_in(texture) for name, texture in material.maps.items()}
        return material if maps == material.maps else replace(material, maps=maps)

    return replace(scene, materials={key: shown(each) for key, each in scene.materials.items()})


def _large_painted_images() -> Iterator[bpy.types.Image]:
    return filter(is_costly_to_check, bpy.data.images)
