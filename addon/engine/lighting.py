"""The baked environment of each frame of a render.

While an engine has the GPU, Blender's interface waits at its next redraw, and hears no Esc. So in
a window the worker bakes, after Blender has evaluated the frame and before it calls the engine.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress

import bpy
from bpy.types import Depsgraph, RenderEngine, Scene

from ..core.findings import Finding
from ..core.model import BakeSettings
from ..core.steps import Steps, finish, within
from ..render.bake import EnvironmentArrays
from ..scene.images import ImageWatch
from ..scene.world import read_world
from ..session.app_handlers import set_handlers
from ..session.bake_cache import BakeCache, BakeRequest, BakeResult, Light, bake_light, read_light
from ..session.gpu_context import ensure_context
from ..session.session import session
from ..session.settings import read_settings
from ..viewport.viewports import ENGINE
from ..worker.calls import in_worker
from ..worker.world_cube import WorldCopy, copy_world

_Baked = tuple[EnvironmentArrays, tuple[Finding, ...]]
_render_bakes = BakeCache()  # apart from the viewport's, whose bakes a keyed world would push out
_expected: dict[int, tuple[RenderEngine, "Lighting"]] = {}  # by the uid of the scene


class Lighting:
    def __init__(self) -> None:
        self._prepared: dict[BakeRequest, _Baked | Exception] = {}

    def prepare(self, engine: RenderEngine, scene: Scene) -> None:
        """Have the worker bake the evaluated scene's world, if that takes time. Needs no GPU."""
        world = read_world(scene.world, ImageWatch())
        request = read_settings(scene).bake_request(bpy.context, world)
        if request.world.kind in ("NONE", "COLOR") or _find(request):
            return
        engine.update_stats("", "Baking the environment")
        try:
            steps = _bake_in_worker(request, scene)
            self._prepared = {request: finish(steps, engine.test_break, engine.update_progress)}
        except Exception as error:  # for the engine to report
            self._prepared = {request: error}

    def provide(
        self, request: BakeRequest, scene: Scene, is_cancelled: Callable[[], bool]
    ) -> BakeResult:
        prepared = self._prepared.pop(request, None)
        if isinstance(prepared, Exception):
            raise prepared
        if prepared:
            return _render_bakes.add(request, BakeResult(prepared[0].upload(), prepared[1]))
        if known := _find(request):
            return known
        with _world_copy(request, scene) as copy:
            return finish(_render_bakes.provide(request, world_copy=copy), is_cancelled)


def _find(request: BakeRequest) -> BakeResult | None:
    return session().bake_cache.entries.get(request) or _render_bakes.find(request)


def _world_copy(request: BakeRequest, scene: Scene) -> AbstractContextManager[WorldCopy | None]:
    return copy_world(scene.world, scene) if request.world.kind == "RENDERED" else nullcontext()


def _bake_in_worker(request: BakeRequest, scene: Scene) -> Steps[_Baked]:
    with _world_copy(request, scene) as copy:
        light = yield from within(read_light(request, copy), 0, 0.4)
    return (yield from within(in_worker(_bake_arrays, light, request.settings), 0.4, 1))


def _bake_arrays(light: Light, settings: BakeSettings) -> Steps[_Baked]:
    """In the worker."""
    ensure_context()
    result = yield from bake_light(light, settings)
    return EnvironmentArrays.download(result.environment, settings), result.findings


def expect_frame(engine: RenderEngine, scene: Scene, lighting: Lighting) -> None:
    if not bpy.app.background:  # there nothing waits to draw, and the engine bakes for itself
        _expected[scene.original.session_uid] = engine, lighting
        set_handlers(_HANDLERS, True)


def frame_has_begun(scene: Scene) -> None:
    _expected.pop(scene.original.session_uid, None)


def forget_renders() -> None:
    _expected.clear()
    _render_bakes.entries.clear()
    set_handlers(_HANDLERS, False)


def _on_frame_evaluated(scene: Scene, depsgraph: Depsgraph | None) -> None:
    if depsgraph and depsgraph.mode == "RENDER" and scene.render.engine == ENGINE:
        engine, lighting = _expected.get(scene.original.session_uid, (None, None))
        with suppress(ReferenceError):  # it was one that only the compositor had asked
            if engine:
                lighting.prepare(engine, depsgraph.scene_eval)


_HANDLERS = {"frame_change_post": _on_frame_evaluated}
