"""Times whole redraws of a real Blender window whose viewport is 1280 x 720."""

import time

from ..window.driver import Window

_BARS = 50  # Blender's own, above and below
_SET_UP = """
from tools.bench import scenes, timing
bpy.data.batch_remove(bpy.data.objects)
scenes.build({scene!r})
space = bpy.context.space_data
space.region_3d.view_perspective, space.region_3d.view_camera_zoom = "CAMERA", 50 * (2 - 2**0.5)
view = bpy.context.window_manager.occt_preview
import gpu
def wait_for_the_gpu():
    gpu.state.active_framebuffer_get().read_color(0, 0, 1, 1, 4, 0, "UBYTE")
bpy.types.SpaceView3D.draw_handler_add(wait_for_the_gpu, (), "WINDOW", "POST_PIXEL")
def orbit():
    timing.time_edits(redraw, ("orbit",))  # the first frame after a switch sets things up
    return timing.time_edits(redraw, ("orbit",))["orbit"]
def redraw():
    bpy.context.evaluated_depsgraph_get()
    viewport()["region"].tag_redraw()
    bpy.ops.wm.redraw_timer(type="DRAW_SWAP", iterations=1)
bpy.ops.screen.screen_full_area()
"""
_SET_UP_EDITS = """
from tools.bench import edits
bpy.data.batch_remove(bpy.data.objects)
case = edits.build({case!r})
space = bpy.context.space_data
space.region_3d.view_perspective, space.overlay.show_overlays = "CAMERA", False
space.shading.color_type = "TEXTURE"
def redraw():
    with bpy.context.temp_override(**viewport()):
        bpy.context.evaluated_depsgraph_get()
        bpy.context.region.tag_redraw()
        bpy.ops.wm.redraw_timer(type="DRAW", iterations=1)
"""
_USE_ENGINE = """
bpy.context.scene.render.engine, space.shading.type = "OCCT_PREVIEW", "RENDERED"
view.enabled = False
"""
_USE_OVERLAY = """
view.enabled = True
space.shading.type, space.overlay.show_overlays = "SOLID", True
"""
_TIME_THE_HANDLERS = """
import statistics, time
handlers, spent = addon("viewport.draw_handlers"), []
timing.take_out_draw_calls()
def timed(draw):
    start = time.thread_time()
    handlers.guarded(draw)
    spent[-1] += time.thread_time() - start
for moment, draw in handlers._DRAWERS.items():
    bpy.types.SpaceView3D.draw_handler_remove(handlers._Drawing.current().handles.pop(0), "WINDOW")
    bpy.types.SpaceView3D.draw_handler_add(timed, (draw,), "WINDOW", moment)
for _ in range(9):
    spent.append(0)
    scenes.orbit()
    redraw()
result = statistics.median(spent)
"""


class TimedWindow(Window):
    def __init__(self, scene: str, viewport: tuple[int, int] = (1280, 720)) -> None:
        super().__init__(size=(viewport[0], viewport[1] + _BARS), caches_shaders=False)
        self._scene, self._viewport = scene, viewport

    def __enter__(self) -> "TimedWindow":
        try:
            self.run(_SET_UP.format(scene=self._scene))
            self.settled()
            left, top, right, bottom = self.box()
            assert (right - left, bottom - top) == self._viewport, self.box()
        except BaseException:
            self.close()
            raise
        return self

    def first_picture(self) -> float:
        start = time.perf_counter()
        self.run("bpy.ops.occt_preview.toggle()")
        self.until(
            "any(layer.renderer.scene_passes "
            "for layer in addon('session.session').session().layers.values())"
        )
        return time.perf_counter() - start

    def one_round(self) -> dict[str, float]:
        self.run("view.enabled = False")
        times = {"solid": self.value("orbit()")}
        self.run(_USE_OVERLAY)
        self.settled()
        self.run("orbit()")
        times |= self.value("timing.time_edits(redraw)")
        self.run(_USE_ENGINE)
        times["engine"] = self.value("orbit()")
        self.run("space.overlay.show_overlays = False")
        times["bare engine"] = self.value("orbit()")
        self.run(_USE_OVERLAY)
        self.settled()  # lets it finish drawing before the next engine's turn
        return {f"window {name}": value for name, value in times.items()}

    def python_per_frame(self) -> float:
        self.first_picture()
        self.settled()
        return self.run(_TIME_THE_HANDLERS)

    def eevee(self) -> dict[str, float]:
        start = time.perf_counter()
        self.run("bpy.context.scene.eevee.taa_samples = 1\nbpy.ops.occt_preview.match()\nredraw()")
        self.until("not bpy.app.is_job_running('SHADER_COMPILATION')")
        self.run("redraw()")
        first = time.perf_counter() - start
        frames = self.value("timing.medians(lambda: timing.time_edits(redraw, ('orbit',)), 3)")
        return {"window first": first, "window orbit": frames["orbit"]}


class EditedWindow(Window):
    """Times edits in a small viewport that looks away, in Solid shading and with the preview."""

    def __init__(self, case: str) -> None:
        super().__init__(size=(640, 400))
        self._case = case

    def time_edits(self) -> dict[str, object]:
        self.run(_SET_UP_EDITS.format(case=self._case))
        figures = {"solid": self.value("edits.time_case(case, redraw)")}
        self.run("bpy.ops.occt_preview.toggle()")
        self.settled()
        figures["preview"] = self.value("edits.time_case(case, redraw)")
        return figures
