"""Bakes worlds on demand, and keeps the recent results by their content."""

from collections import OrderedDict
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple

import bpy
import numpy as np

from ..core.errors import PreviewError
from ..core.findings import Finding
from ..core.message import Message
from ..core.model import BakeParameters
from ..core.panorama import Panorama, repair_radiance
from ..core.steps import Steps, within
from ..render.bake import EnvironmentMaps, bake_cube, panorama_to_cube, white_environment
from ..render.textures import largest_side
from ..scene.world import WorldSource
from ..scene.world_pixels import read_panorama
from ..worker.calls import in_worker
from ..worker.world_cube import WorldCopy, copy_node_world, render_cube

_KEPT_BAKES = 4


class BakeRequest(NamedTuple):
    world: WorldSource
    settings: BakeParameters

    @property
    def levels(self) -> int:
        """The number of specular levels. Two do for one color, which any roughness leaves alone."""
        return 2 if self.world.is_one_color else self.settings.levels


@dataclass(frozen=True)
class BakeResult:
    environment: EnvironmentMaps
    findings: tuple[Finding, ...] = ()


@dataclass
class WorldLight:
    """What a world gives off."""

    pixels: np.ndarray | Panorama  # an array is a cubemap
    broken: int  # how many were NaN or infinite


@dataclass(frozen=True)
class WorldCube:
    """A world's cubemap, from which several bakes can be made."""

    cube: np.ndarray
    settings: BakeParameters  # with the cube's size
    broken: int


class BakeCache:
    def __init__(self) -> None:
        self.entries: OrderedDict[BakeRequest, BakeResult] = OrderedDict()
        self.bakes = 0

    def find(self, request: BakeRequest) -> BakeResult | None:
        if request in self.entries:
            self.entries.move_to_end(request)
        return self.entries.get(request)

    def provide(
        self,
        request: BakeRequest,
        force: bool = False,
        world_copy: WorldCopy | None = None,
        light: WorldCube | None = None,
    ) -> Steps[BakeResult]:
        """Find or make the bake.

        It starts from `light` if given. A node world is read from `world_copy`, or as it is now.
        """
        bake_result = None if force else self.find(request)
        if bake_result is None:
            bake_result = yield from _bake(request, world_copy, light)
            if force:
                # Drop the other bakes too: they may stem from pixels that have changed unnoticed.
                self.entries.clear()
            self.add(request, bake_result)
        return bake_result

    def add(self, request: BakeRequest, bake_result: BakeResult) -> BakeResult:
        self.bakes += 1
        self.entries[request] = bake_result
        while len(self.entries) > _KEPT_BAKES:
            self.entries.popitem(last=False)
        return bake_result


def _render_cube(request: BakeRequest, copy: WorldCopy | None) -> Steps[tuple[np.ndarray, int]]:
    with nullcontext(copy) if copy else copy_node_world(request.world, bpy.context.scene) as world:
        return (yield from in_worker(render_cube, world, request.settings.size))


def _bake(
    request: BakeRequest, world_copy: WorldCopy | None, light: WorldCube | None
) -> Steps[BakeResult]:
    if light:
        pixels = light.cube.copy()
    elif light := (yield from within(read_cube(request, world_copy), 0, 0.4)):
        pixels = light.cube
    else:
        return BakeResult(white_environment(request.settings))
    settings = replace(
        request.settings, size_power=light.settings.size_power, levels=request.levels
    )
    return (yield from within(bake_light(WorldLight(pixels, light.broken), settings), 0.4, 1))


def read_cube(request: BakeRequest, world_copy: WorldCopy | None) -> Steps[WorldCube | None]:
    """Read the world as a cubemap; None if it gives OCCT none."""
    world, settings = request
    if world.kind == "NONE":
        return None
    if world.kind == "COLOR":
        settings = replace(settings, size_power=3, levels=request.levels)
        cube = np.tile(np.array([*world.tint, 1], np.float32), (6, settings.size, settings.size, 1))
        return WorldCube(cube, settings, repair_radiance(cube))
    light = yield from within(read_light(request, world_copy), 0, 0.7, "Reading the world")
    if isinstance(light.pixels, Panorama):
        light.pixels = yield from within(panorama_to_cube(light.pixels, settings.size), 0.7, 1)
    return WorldCube(light.pixels, settings, light.broken)


def read_light(request: BakeRequest, world_copy: WorldCopy | None) -> Steps[WorldLight]:
    """The first half of a bake, which needs no GPU: the pixels of an HDRI or a node world."""
    world, settings = request
    if world.kind == "RENDERED":
        return WorldLight(*(yield from _render_cube(request, world_copy)))
    # Twice the cube's density is enough to average over, and always fits the GPU.
    width_limit = min(max(8 * settings.size, 4096), largest_side())
    panorama, broken = yield from read_panorama(world, width_limit)
    if len(panorama.pixels) > largest_side():
        raise PreviewError("The world's image is too tall for this GPU. Use a 2:1 panorama.")
    return WorldLight(panorama, broken)


def bake_light(light: WorldLight, settings: BakeParameters) -> Steps[BakeResult]:
    """The second half of a bake."""
    if isinstance(light.pixels, Panorama):
        # Replacing the panorama frees its memory for the rest of the bake.
        light.pixels = yield from within(panorama_to_cube(light.pixels, settings.size), 0, 0.2)
    environment = yield from within(bake_cube(light.pixels, settings), 0.2, 1, "Baking the light")
    why = Message(
        "the world has {count} NaN or infinite pixels, which are taken as black", count=light.broken
    )
    return BakeResult(environment, (Finding("BAD_WORLD", why),) if light.broken else ())
