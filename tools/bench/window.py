"""Times whole redraws of a real Blender window whose viewport is 1280 x 720."""

import time

from ..window.driver import Window

_SIZE = 1280, 770  # with Blender's bars
_SET_UP = """
from tools.bench import scenes, timing
bpy.data.batch_remove(bpy.data.objects)
scenes.build({scene!r})
space = bpy.context.space_data
space.region_3d.view_perspective, space.region_3d.view_camera_zoom = "CAMERA", 50 * (2 - 2**0.5)
view = bpy.context.window_manager.occt_preview
def redraw():
    bpy.context.evaluated_depsgraph_get()
    bpy.ops.wm.redraw_timer(type="DRAW_SWAP", iterations=1)
bpy.ops.screen.screen_full_area()
"""


class TimedWindow(Window):
    def __init__(self, scene: str) -> None:
        super().__init__(size=_SIZE, caches_shaders=False)
        self._scene = scene

    def __enter__(self) -> "TimedWindow":
        try:
            self.run(_SET_UP.format(scene=self._scene))
            self.settled()
            left, top, right, bottom = self.box()
            assert (right - left, bottom - top) == (1280, 720), self.box()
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
        self.run("view.mode = 'BLENDER'")
        solid = self.value("timing.time_edits(redraw, ('orbit',))")["orbit"]
        self.run("view.mode = 'OCCT'")
        shown = self.value("timing.time_edits(redraw)")
        self.turn()  # lets it finish drawing before the next engine's turn
        return {f"window {edit}": value for edit, value in shown.items()} | {"window solid": solid}

    def eevee(self) -> dict[str, float]:
        start = time.perf_counter()
        self.run("bpy.context.scene.eevee.taa_samples = 1\nbpy.ops.occt_preview.match()\nredraw()")
        self.until("not bpy.app.is_job_running('SHADER_COMPILATION')")
        self.run("redraw()")
        first = time.perf_counter() - start
        frames = self.value("timing.medians(lambda: timing.time_edits(redraw, ('orbit',)), 3)")
        return {"window first": first, "window orbit": frames["orbit"]}
