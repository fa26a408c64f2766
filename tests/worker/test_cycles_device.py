"""A large Cycles render goes to the artist's GPU only where a trial there gives the same.

No test machine has such a GPU. Cycles then renders on the processor whatever the scene says, so
these tests put the faults of a GPU into the result.
"""

import bpy
import numpy as np
import pytest
import scenes

from tools import wheel


@pytest.mark.parametrize("fault", [None, "lacks a node", "gives no numbers", "fails", "fails late"])
def test_the_result_is_the_processors_whatever_the_gpu_does(tmp_path, monkeypatch, fault):
    devices, scene, full_renders = wheel.addon("worker.cycles_device"), bpy.context.scene, []
    scenes.small_stage()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "copy.blend"))
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x, scene.render.resolution_y = 128, 96
    monkeypatch.setattr(devices, "_FEWEST_PATHS", 0)
    monkeypatch.setattr(devices, "_has_gpu", lambda: True)

    with wheel.addon("worker.scratch").Scratch() as scratch:

        def render(scene):
            pixels, is_full = scratch.render(scene), scene.render.resolution_percentage == 100
            if scene.cycles.device == "GPU":
                if fault == "fails" or (fault == "fails late" and is_full):
                    raise wheel.addon("core.errors").PreviewError("Out of GPU memory")
                pixels[..., 0] *= {"lacks a node": 0.9, "gives no numbers": np.nan}.get(fault, 1)
            full_renders.extend([scene.cycles.device] * is_full)
            return pixels

        expected = scratch.render(scene)
        assert np.array_equal(devices.render_on_best_device(scene, render), expected)
    assert full_renders == ["CPU" if fault else "GPU"]


@pytest.mark.everywhere
@pytest.mark.parametrize("kind", ["CUDA", "METAL"])
def test_a_gpu_that_the_worker_cannot_find_leaves_it_on_the_processor(kind):
    devices = wheel.addon("worker.cycles_device")
    try:
        devices.offer_device(devices.CyclesDevice(kind, frozenset({"unplugged"})))
        assert not devices._has_gpu()
        bpy.context.scene.cycles.device = "GPU"
        assert devices.artists_device(bpy.context.scene).kind == ("NONE", "CUDA")[kind == "CUDA"]
    finally:
        devices.offer_device(devices.CyclesDevice())
