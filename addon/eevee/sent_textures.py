"""Takes a description's textures to the worker, since those on the GPU cannot be sent."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.description import OcctScene, OcctTexture
from ..render.textures import MipAtlas, read_atlas

_LONGEST_SIDE = 1024  # more than the worker's small pictures can show


def with_texture_pixels(scene: OcctScene) -> OcctScene:
    """The description with pixels in place of each atlas."""
    return _with_atlases(scene, lambda texture: read_atlas(texture.atlas, _LONGEST_SIDE))


def with_texture_atlases(scene: OcctScene) -> OcctScene:
    """In the worker: the description with those pixels on the GPU again."""
    return _with_atlases(
        scene, lambda texture: MipAtlas(np.asarray(texture.atlas), texture.is_srgb).texture
    )


def _with_atlases(scene: OcctScene, atlas_for: Callable[[OcctTexture], object]) -> OcctScene:
    used = {texture for material in scene.materials.values() for texture in material.maps.values()}
    changed = {texture: replace(texture, atlas=atlas_for(texture)) for texture in used}
    materials = {
        key: replace(material, maps={name: changed[old] for name, old in material.maps.items()})
        for key, material in scene.materials.items()
    }
    return replace(scene, materials=materials)
