"""The caches that the viewport and every operator share, and the handlers that keep them true."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import bpy
from bpy.app.handlers import persistent

from .bakery import Bakery, Order
from .core.camera import Camera
from .core.description import Scene
from .core.model import Channel, Look, ShadingModel
from .core.steps import Steps
from .gpu_context import ensure_context
from .render.bake import Bake, brdf_lut
from .render.canvas import Canvas
from .render.device import release_shared_resources
from .render.renderer import Renderer
from .render.textures import build_atlas, largest_side
from .scene.reader import SceneReader
from .scene.world import WorldSource
from .settings import look_of, recipe_of, studio_of

_KEPT_STAGES = 3


class Stage:
    """One view layer: its description, and that description on the GPU."""

    def __init__(self) -> None:
        self.reader = SceneReader(largest_side(), build_atlas)
        self.renderer = Renderer()
        self.edits = 0  # counts every update, also those that only EEVEE shows

    def world(self, context: Any) -> WorldSource:
        is_studio = context.scene.occt_preview.environment == "STUDIO"
        return studio_of(context) if is_studio else self.reader.world

    def order(self, context: Any, model: ShadingModel | None = None) -> Order:
        model = model or look_of(context.scene).model
        return Order(self.world(context), recipe_of(context.scene, model))


@dataclass(frozen=True)
class Shot:
    """Everything needed to draw one picture."""

    renderer: Renderer
    scene: Scene
    camera: Camera
    look: Look
    bake: Bake

    def draw(self, canvas: Canvas | None = None, **look_changes: Any) -> Canvas:
        look = replace(self.look, **look_changes)
        form = self.camera.size, look.channel != Channel.COMBINED
        if canvas is None or (canvas.size, canvas.is_float) != form:
            canvas = Canvas(*form)
        self.renderer.draw(canvas, self.scene, self.camera, look, self.bake)
        return canvas


class Session:
    def __init__(self) -> None:
        self.bakery = Bakery()
        self.stages: dict[tuple[int, str], Stage] = {}
        self.render_canvas: Canvas | None = None

    def known_stage(self, scene: Any, view_layer: Any) -> Stage | None:
        return self.stages.get((scene.session_uid, view_layer.name))

    def stage(self, context: Any, is_thorough: bool = True) -> Stage:
        """The stage of the current view layer, up to date."""
        if is_thorough:
            ensure_context()
        key = context.scene.session_uid, context.view_layer.name
        # Evaluating runs the handlers, which is how pending edits become known.
        depsgraph = context.evaluated_depsgraph_get()
        self.stages[key] = stage = self.stages.pop(key, None) or Stage()
        if len(self.stages) > _KEPT_STAGES:
            del self.stages[next(iter(self.stages))]
        _set_tracking(True)
        stage.reader.update(depsgraph, is_thorough)
        return stage

    def shot(self, context: Any, camera: Camera) -> Steps[Shot]:
        stage = self.stage(context)
        look = look_of(context.scene)
        baked = yield from self.bakery.provide(stage.order(context))
        return Shot(stage.renderer, stage.reader.scene, camera, look, baked.bake)

    def forget_scenes(self) -> None:
        """Stop following edits; they then cost nothing. Bakes stay, keyed by content."""
        _set_tracking(False)
        self.stages.clear()
        self.render_canvas = None


@cache
def session() -> Session:
    return Session()


def end_session() -> None:
    session().forget_scenes()
    session.cache_clear()
    brdf_lut.cache_clear()
    release_shared_resources()


@persistent
def _on_update(scene: Any, depsgraph: Any) -> None:
    if depsgraph is None or depsgraph.mode != "VIEWPORT":
        return
    if stage := session().known_stage(depsgraph.scene, depsgraph.view_layer):
        stage.reader.changes.record(depsgraph)
        stage.edits += 1


@persistent
def _on_undo(*_: Any) -> None:
    for stage in session().stages.values():
        stage.reader.changes.everything = True


@persistent
def _on_load(*_: Any) -> None:
    session().stages.clear()
    session().render_canvas = None


def set_handlers(handlers: dict[str, Any], is_on: bool) -> None:
    for event, handler in handlers.items():
        registered = getattr(bpy.app.handlers, event)
        if is_on and handler not in registered:
            registered.append(handler)
        elif not is_on and handler in registered:
            registered.remove(handler)


def _set_tracking(is_on: bool) -> None:
    handlers = {
        "depsgraph_update_post": _on_update,
        "frame_change_post": _on_update,
        "undo_post": _on_undo,
        "redo_post": _on_undo,
        "load_pre": _on_load,
    }
    set_handlers(handlers, is_on)
