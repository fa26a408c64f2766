"""Bakes worlds on demand, and keeps the recent results by their content."""

from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .core.errors import PreviewError
from .core.findings import Finding
from .core.model import BakeRecipe
from .core.panorama import repair_radiance
from .core.steps import Steps, within
from .render.bake import Bake, bake_cube, panorama_to_cube, white_bake
from .render.textures import largest_side
from .scene.world import WorldSource
from .scene.world_pixels import read_panorama, render_cube

_KEPT_BAKES = 4


class Order(NamedTuple):
    world: WorldSource
    recipe: BakeRecipe

    @property
    def levels(self) -> int:
        """One colour bakes to itself at any roughness."""
        return 2 if self.world.kind in ("NONE", "COLOR") else self.recipe.levels


@dataclass(frozen=True)
class Baked:
    bake: Bake
    findings: tuple[Finding, ...] = ()


class Bakery:
    def __init__(self) -> None:
        self.shelf: OrderedDict[Order, Baked] = OrderedDict()
        self.bakes = 0

    def find(self, order: Order) -> Baked | None:
        if order in self.shelf:
            self.shelf.move_to_end(order)
        return self.shelf.get(order)

    def provide(self, order: Order, force: bool = False) -> Steps[Baked]:
        baked = None if force else self.find(order)
        if baked is None:
            baked = yield from _bake(order)

            self.bakes += 1
            if force:
                # They may all stem from pixels that have since changed unnoticed.
                self.shelf.clear()
            self.shelf[order] = baked
            while len(self.shelf) > _KEPT_BAKES:
                self.shelf.popitem(last=False)
        return baked


def _bake(order: Order) -> Steps[Baked]:
    world, recipe = order
    if world.kind == "NONE":
        return Baked(white_bake(recipe))
    if world.kind == "COLOR":
        recipe = replace(recipe, size_power=3, levels=order.levels)
        cube = np.tile(np.array([*world.tint, 1], np.float32), (6, recipe.size, recipe.size, 1))
        broken = repair_radiance(cube)
    elif world.kind == "RENDERED":
        cube, broken = yield from within(render_cube(world, recipe.size), 0, 0.4)
    else:
        # Twice the cube's density is enough to average over, and always fits the GPU.
        width_limit = min(max(8 * recipe.size, 4096), largest_side())
        panorama, broken = yield from within(read_panorama(world, width_limit), 0, 0.2)
        if len(panorama.pixels) > largest_side():
            raise PreviewError("The world's image is too tall for this GPU. Use a 2:1 panorama.")
        cube = yield from within(panorama_to_cube(panorama, recipe.size), 0.2, 0.4)
        del panorama
    bake = yield from within(bake_cube(cube, recipe), 0.4, 1)
    why = f"the world has {broken} NaN or infinite pixels, which are taken as black"
    return Baked(bake, (Finding("BAD_WORLD", why),) if broken else ())
