"""Material, light and world previews, in OCCT's look."""

from dataclasses import replace
from functools import cached_property

import bpy
import numpy as np
from bpy.types import Depsgraph, RenderEngine

from ..core.model import OCCT, BakeParameters, Lights, Look
from ..core.state import State
from ..core.steps import finish
from ..render.bake import EnvironmentMaps
from ..render.renderer import Renderer
from ..render.textures import MipAtlas, largest_side
from ..scene.reader import SceneReader
from ..scene.world import WorldSource
from ..session.bake_cache import BakeCache, BakeRequest
from ..session.session import RenderJob, session
from ..session.settings import default_studio_light
from .views import render_camera, working_space_pixels

_LOOK = Look(OCCT, Lights.SCENE, False, False, (0.05, 0.05, 0.05), antialiasing=True)
_BAKE = BakeParameters(
    size_power=6,
    levels=6,
    diffuse_samples=1024,
    specular_samples=256,
    probability=0.99,
    is_srgb8=False,
    is_bilinear=True,
)


def draw_preview(engine: RenderEngine, depsgraph: Depsgraph) -> np.ndarray:
    reader = SceneReader(largest_side(), MipAtlas)
    reader.update(depsgraph, is_exact=True)
    look = replace(_LOOK, is_cut_out=depsgraph.scene_eval.render.film_transparent)
    if reader.scene.materials and not reader.scene.lamps:
        # A material's preview. An HDRI stands in for Blender's area lamps, which OCCT lacks.
        environment = _Studio.current().environment
    else:
        environment, look = _own_environment(reader.world), replace(look, shows_environment=True)
    job = RenderJob(
        Renderer(), reader.scene, render_camera(engine, depsgraph, ""), look, environment
    )
    return working_space_pixels(job.draw().srgb8_alpha())


def _own_environment(world: WorldSource) -> EnvironmentMaps:
    """A node world shows only once it has been baked: a thumbnail does not start the worker."""
    if world.kind != "RENDERED":
        return _bake(world)
    for request, result in list(session().bake_cache.entries.items()):
        if request.world == world and not request.settings.is_backdrop_only:
            return result.environment
    return _bake(WorldSource())


def _bake(world: WorldSource) -> EnvironmentMaps:
    return finish(BakeCache().provide(BakeRequest(world, _BAKE))).environment


class _Studio(State):
    """The light of all material previews."""

    @cached_property
    def environment(self) -> EnvironmentMaps:
        return _bake(default_studio_light(bpy.context))
