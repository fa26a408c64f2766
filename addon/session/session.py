"""The caches that the viewport and every operator share, and the handlers that keep them true."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TypedDict, Unpack

import bpy
import numpy as np
from bpy.app.handlers import persistent

from ..compat.depsgraph import evaluated_depsgraph
from ..core.camera import OcctCamera
from ..core.description import OcctScene
from ..core.findings import Finding
from ..core.model import Channel, Look, ShadingModel
from ..core.state import FileState, State
from ..core.steps import Steps
from ..render.bake import EnvironmentMaps
from ..render.renderer import Renderer
from ..render.target import RenderTarget
from ..render.textures import MipAtlas, largest_side
from ..scene.reader import SceneReader
from .app_handlers import set_handlers
from .bake_cache import BakeCache, BakeRequest
from .gpu_context import ensure_context
from .matched_scene import MatchedScene
from .settings import Settings, read_settings

_KEPT_LAYERS = 3


class LayerCache:
    """One view layer: its description, and that description on the GPU."""

    def __init__(self) -> None:
        self.reader = SceneReader(largest_side(), MipAtlas)
        self.matched = MatchedScene()
        self.renderer = Renderer()
        self.edits = 0  # counts every update, also those that only EEVEE shows

    @property
    def problems(self) -> list[Finding]:
        return self.reader.problems + self.matched.findings

    def shown(
        self, context: bpy.types.Context, settings: Settings, model: ShadingModel | None = None
    ) -> tuple[OcctScene, BakeRequest]:
        """The description with the match's adjustments or paint, and the bake that goes with it."""
        request = settings.bake_request(context, self.reader.world, model)
        depsgraph = partial(evaluated_depsgraph, context)
        scene = self.matched.update(context.scene, settings, self.reader, request.world, depsgraph)
        return scene, request


class _LookChanges(TypedDict, total=False):
    channel: Channel
    antialiasing: bool
    edges: bool


@dataclass(frozen=True)
class RenderJob:
    """Everything needed to draw one picture."""

    renderer: Renderer
    scene: OcctScene
    camera: OcctCamera
    look: Look
    environment: EnvironmentMaps

    def draw(
        self,
        render_target: RenderTarget | None = None,
        is_quick: bool = False,
        **look_changes: Unpack[_LookChanges],
    ) -> RenderTarget:
        """Draw into `render_target` if it has the right size and format, or else into a new one."""
        look = replace(self.look, **look_changes) if look_changes else self.look
        form = self.camera.size, look.channel != Channel.COMBINED
        if render_target is None or (render_target.size, render_target.is_float) != form:
            render_target = RenderTarget(*form)
        self.renderer.draw(render_target, self.scene, self.camera, look, self.environment, is_quick)
        return render_target

    def draw_linear(self) -> np.ndarray:
        """The picture as linear floats, without the rounding to 8 bits."""
        render_target = RenderTarget(self.camera.size, is_float=True)
        self.renderer.draw(render_target, self.scene, self.camera, self.look, self.environment)
        return render_target.linear()


class _SharedBakes(BakeCache, State):
    """The bakes of all scenes. They outlast the file, since a bake goes by its content."""


class Session(FileState):
    """The view layers that have been read, and the last picture that an operator drew."""

    def __init__(self) -> None:
        self.bake_cache = _SharedBakes.current()
        self.layers: dict[tuple[int, str], LayerCache] = {}  # the most recently used comes last
        self.render_target: RenderTarget | None = None

    def cached_layer(
        self, scene: bpy.types.Scene, view_layer: bpy.types.ViewLayer
    ) -> LayerCache | None:
        return self.layers.get((scene.session_uid, view_layer.name))

    def layer(
        self,
        context: bpy.types.Context,
        settings: Settings | None = None,
        is_exact: bool = True,
        polls_images: bool = True,
    ) -> LayerCache:
        """The cache of the current view layer, up to date. `SceneReader.update` explains exact."""
        settings = settings or read_settings(context.scene)
        if is_exact:
            ensure_context()
        key = context.scene.session_uid, context.view_layer.name
        # Evaluating runs the handlers, which is how pending edits become known.
        depsgraph = evaluated_depsgraph(context)
        if not self.layers:
            _set_tracking(True)
        self.layers[key] = layer = self.layers.pop(key, None) or LayerCache()
        if len(self.layers) > _KEPT_LAYERS:
            del self.layers[next(iter(self.layers))]
        layer.reader.split_like_exporter(settings.look.shows_all_edges)
        layer.reader.update(depsgraph, is_exact, polls_images)
        return layer

    def render_job(self, context: bpy.types.Context, camera: OcctCamera) -> Steps[RenderJob]:
        settings = read_settings(context.scene)
        layer = self.layer(context, settings)
        scene, request = layer.shown(context, settings)
        bake = yield from self.bake_cache.provide(request)
        return RenderJob(layer.renderer, scene, camera, settings.look, bake.environment)

    def forget_scenes(self) -> None:
        """Stop following edits; they then cost nothing. Bakes stay, keyed by content."""
        _set_tracking(False)
        self.layers.clear()
        self.render_target = None

    def close(self) -> None:
        self.forget_scenes()


def session() -> Session:
    return Session.current()


def _layer_of(depsgraph: bpy.types.Depsgraph | None) -> LayerCache | None:
    if depsgraph is None or depsgraph.mode != "VIEWPORT":
        return None
    return session().cached_layer(depsgraph.scene, depsgraph.view_layer)


@persistent
def _on_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if layer := _layer_of(depsgraph):
        layer.reader.changes.record(depsgraph)
        layer.edits += 1


@persistent
def _on_frame_change(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if layer := _layer_of(depsgraph):
        layer.reader.follow(depsgraph)
        layer.edits += 1


@persistent
def _on_undo(*_: object) -> None:
    for layer in session().layers.values():
        layer.reader.changes.everything = True


def _set_tracking(is_on: bool) -> None:
    handlers = {
        "depsgraph_update_post": _on_update,
        "frame_change_post": _on_frame_change,
        "undo_post": _on_undo,
        "redo_post": _on_undo,
    }
    set_handlers(handlers, is_on)
