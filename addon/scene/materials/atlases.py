"""Gives each texture an atlas. While an image is painted, only its changed patches are uploaded.

A texture never changes, since a job may still be drawing with it. So a stroke goes into the atlas
of an earlier texture that nothing uses any more.
"""

import weakref
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ...core.description import OcctTexture
from ..images import Painting, Patch, Stamp, changed_patches


class Atlas(Protocol):
    """What `MipAtlas` in render/textures.py offers."""

    @property
    def texture(self) -> object: ...

    def write(self, patches: list[tuple[np.ndarray, int, int]]) -> None: ...


# Takes RGBA bytes, bottom row first, and whether they are sRGB.
NewAtlas = Callable[[np.ndarray, bool], Atlas]


class _Version(NamedTuple):
    stamp: Stamp
    atlas: Atlas
    user: weakref.ref[OcctTexture]


class PaintedAtlases:
    """The atlases of images that are being painted. They are dropped when the painting ends.

    `use` tells apart the textures that are made of one image.
    """

    def __init__(self) -> None:
        self._versions = weakref.WeakKeyDictionary[Painting, dict[object, list[_Version]]]()

    def take_unused(
        self, painting: Painting, use: object, stamp: Stamp
    ) -> tuple[Atlas | None, list[Patch]]:
        """An atlas that no texture has, or None; and the patches that bring it to `stamp`."""
        by_use = self._versions.setdefault(painting, {})
        versions = by_use.get(use, [])
        by_use[use] = [version for version in versions if version.user()]
        for version in reversed(versions):
            patches = None if version.user() else changed_patches(version.stamp, stamp)
            if patches is not None:
                # An undone stroke leaves none, but a texture is made from at least one pixel.
                return version.atlas, patches or [np.s_[0:1, 0:1]]
        return None, []

    def keep(
        self, painting: Painting, use: object, stamp: Stamp, atlas: Atlas, user: OcctTexture
    ) -> None:
        self._versions[painting][use].append(_Version(stamp, atlas, weakref.ref(user)))
