"""The baked environment of each frame of a render.

While an engine has the GPU, Blender's interface waits at its next redraw, and hears no Esc. So in
a window the worker bakes, after Blender has evaluated the frame and before it calls the engine.
"""

from collections.abc import Callable
from contextlib import suppress

import bpy
from bpy.types import Depsgraph, RenderEngine, Scene

from ..core.findings import Finding
from ..core.message import Message
from ..core.model import BakeParameters
from ..core.state import FileState
from ..core.steps import Steps, finish, within
from ..render.bake import EnvironmentArrays
from ..scene.images import ImageWatch
from ..scene.world import read_world
from ..session.app_handlers import set_handlers
from ..session.bake_cache import (
    BakeCache,
    BakeRequest,
    BakeResult,
    WorldLight,
    bake_light,
    read_light,
)
from ..session.gpu_context import ensure_context
from ..session.session import session
from ..session.settings import read_settings
from ..viewport.viewports import ENGINE
from ..worker.calls import in_worker
from ..worker.world_cube import copy_node_world

_Baked = tuple[EnvironmentArrays, tuple[Finding, ...]]


class _Renders(FileState):
    def __init__(self) -> None:
        # Apart from the viewport's bakes, which a keyed world would push out frame by frame.
        self.bakes = BakeCache()
        self.expected: dict[int, tuple[RenderEngine, Lighting]] = {}  # by the uid of the scene

    def close(self) -> None:
        set_handlers(_HANDLERS, False)


class Lighting:
    """Gets one render its bakes."""

    def __init__(self) -> None:
        self._prepared: dict[BakeRequest, _Baked | Exception] = {}

    def prepare(self, engine: RenderEngine, scene: Scene) -> None:
        """Have the worker bake the evaluated scene's world, if that takes time. Needs no GPU."""
        world = read_world(scene.world, ImageWatch())
        request = read_settings(scene).bake_request(bpy.context, world)
        if request.world.is_one_color or _find(request):
            return
        engine.update_stats("", Message("Baking the environment"))
        try:
            steps = _bake_in_worker(request, scene)
            baked = finish(
                steps, engine.test_break, lambda done: engine.update_progress(done.share)
            )
            self._prepared = {request: baked}
        except Exception as error:  # for the engine to report
            self._prepared = {request: error}

    def provide(
        self, request: BakeRequest, scene: Scene, is_cancelled: Callable[[], bool]
    ) -> BakeResult:
        prepared = self._prepared.pop(request, None)
        if isinstance(prepared, Exception):
            raise prepared
        if prepared:
            return _Renders.current().bakes.add(
                request, BakeResult(prepared[0].upload(), prepared[1])
            )
        if known := _find(request):
            return known
        with copy_node_world(request.world, scene) as copy:
            return finish(_Renders.current().bakes.provide(request, world_copy=copy), is_cancelled)


def _find(request: BakeRequest) -> BakeResult | None:
    return session().bake_cache.entries.get(request) or _Renders.current().bakes.find(request)


def _bake_in_worker(request: BakeRequest, scene: Scene) -> Steps[_Baked]:
    with copy_node_world(request.world, scene) as copy:
        light = yield from within(read_light(request, copy), 0, 0.4)
    return (yield from within(in_worker(_bake_arrays, light, request.settings), 0.4, 1))


def _bake_arrays(light: WorldLight, settings: BakeParameters) -> Steps[_Baked]:
    """In the worker: bake, and read the maps back so that they can be sent."""
    ensure_context()
    result = yield from bake_light(light, settings)
    return EnvironmentArrays.download(result.environment, settings), result.findings


def expect_frame(engine: RenderEngine, scene: Scene, lighting: Lighting) -> None:
    """Have the next frame's world baked before the engine starts. Only a window needs that."""
    if not bpy.app.background:
        _Renders.current().expected[scene.original.session_uid] = engine, lighting
        set_handlers(_HANDLERS, True)


def frame_has_begun(scene: Scene) -> None:
    _Renders.current().expected.pop(scene.original.session_uid, None)


def _on_frame_evaluated(scene: Scene, depsgraph: Depsgraph | None) -> None:
    if depsgraph and depsgraph.mode == "RENDER" and scene.render.engine == ENGINE:
        engine, lighting = _Renders.current().expected.get(scene.original.session_uid, (None, None))
        with suppress(
            ReferenceError
        ):  # the engine is gone: the compositor only asked it for passes
            if engine:
                lighting.prepare(engine, depsgraph.scene_eval)


_HANDLERS = {"frame_change_post": _on_frame_evaluated}
