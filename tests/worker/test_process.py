"""The background Blender: when it runs, how it ends, and that the artist's Blender is spared."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bpy
import psutil
import pytest
import scenes
from workers import call, eventually, is_alive, left_in, our_processes, worker_of, worker_status

from tools import building as b
from tools import wheel
from tools.oracle import load_png
from tools.paths import MODULE

operators = bpy.ops.occt_preview
pytestmark = pytest.mark.on_windows


def slow_bake():
    """Steps that have come to the middle of a render of some minutes."""
    scenes.node_world("TexNoise").inputs["Detail"].default_value = 15
    bpy.context.scene.occt_preview.bake_size_power = 11
    request = wheel.addon("viewport.status").current_request(bpy.context)
    steps = scenes.session().bake_cache.provide(request)
    next(steps)
    eventually(lambda: worker_status(Path(tempfile.gettempdir())).get("taken"))
    return steps


@pytest.mark.everywhere
def test_it_starts_on_demand_is_reused_and_ends_with_the_add_on(temporary, tmp_path, capfd):
    scenes.small_stage()
    b.hdri_world()
    operators.render()
    operators.audit()
    operators.fix()
    assert our_processes(os.getpid()) == {} and not left_in(temporary)

    capfd.readouterr()
    scenes.node_world()
    profile = scenes.contents(Path(os.environ["BLENDER_USER_RESOURCES"]))
    operators.bake()
    processes, (folder,) = our_processes(os.getpid()), left_in(temporary)
    operators.export(directory=str(tmp_path))
    assert our_processes(os.getpid()) == processes and len(processes) == 2
    assert os.name == "nt" or folder.stat().st_mode & 0o777 == 0o700
    assert not list(folder.rglob("*.blend"))
    assert profile.items() <= scenes.contents(Path(os.environ["BLENDER_USER_RESOURCES"])).items()
    assert len("".join(capfd.readouterr()).splitlines()) <= 1

    bpy.ops.preferences.addon_disable(module=MODULE)
    bpy.ops.preferences.addon_enable(module=MODULE)
    assert not any(map(is_alive, processes)) and not left_in(temporary)


def test_it_ends_when_idle_and_comes_back(temporary, monkeypatch):
    monkeypatch.setattr(wheel.addon("worker.process"), "IDLE_SECONDS", 0.2)
    scenes.node_world()
    for _ in range(2):
        operators.bake(force=True)
        eventually(lambda: not our_processes(os.getpid()))
        assert not left_in(temporary)


def test_no_call_is_lost_at_the_moment_that_it_leaves(temporary, monkeypatch):
    monkeypatch.setattr(wheel.addon("worker.process"), "IDLE_SECONDS", 0.03)
    rng = random.Random(0)
    for number in range(4 if os.name == "nt" else 25):  # under Wine each start takes seconds
        assert call(abs, -number) == number
        time.sleep(rng.uniform(0.01, 0.045))
    eventually(lambda: not our_processes(os.getpid()) and not left_in(temporary))


def test_it_ends_though_a_calls_folder_could_not_be_removed(temporary, monkeypatch):
    monkeypatch.setattr(wheel.addon("worker.process"), "IDLE_SECONDS", 0.2)
    with monkeypatch.context() as patch:
        patch.setattr("shutil.rmtree", lambda *_, **__: None)
        call(abs, -1)
    eventually(lambda: not our_processes(os.getpid()) and not left_in(temporary))


def test_calls_that_overlap_or_are_cancelled_get_their_own_answers(temporary):
    rng, running = random.Random(1), {}
    for number in range(300):
        running[number] = wheel.addon("worker.calls").in_worker(abs, -number)
        if not next(running[number], None):  # answered at once
            del running[number]
        while len(running) > rng.randrange(4):
            chosen = rng.choice(list(running))
            steps = running.pop(chosen)
            if rng.random() < 0.1:
                steps.close()
            else:
                assert wheel.addon("core.steps").finish(steps) == chosen


def test_it_follows_blenders_folder_for_temporary_files(temporary, tmp_path):
    paths = bpy.context.preferences.filepaths
    assert Path(call(tempfile.gettempdir)).parent == temporary
    try:
        for chosen, expected in ((tmp_path, tmp_path), (tmp_path / "absent", temporary)):
            paths.temporary_directory = str(chosen)
            assert Path(call(tempfile.gettempdir)).parent == expected
    finally:
        paths.temporary_directory = ""
    assert not list(tmp_path.glob("occt-preview*"))


def test_a_cancel_ends_the_render_and_spares_a_waiting_call(temporary):
    baking = slow_bake()
    busy = worker_of(os.getpid())
    waiting = wheel.addon("worker.calls").in_worker(os.getpid)
    next(waiting)
    baking.close()
    assert not is_alive(busy) and not list(temporary.rglob("*.blend"))
    assert wheel.addon("core.steps").finish(waiting) == worker_of(os.getpid())


def test_a_crash_is_a_message_and_the_next_call_works(temporary, settings):
    baking = slow_bake()
    psutil.Process(worker_of(os.getpid())).kill()  # as the system does when memory runs out
    with pytest.raises(wheel.addon("core.errors").PreviewError, match="crashed or ran out of"):
        wheel.addon("core.steps").finish(baking)
    assert our_processes(os.getpid()) == {} and not left_in(temporary)
    with pytest.raises(MemoryError):
        wheel.addon("core.steps").finish(wheel.addon("worker.calls").in_worker(bytearray, 2**60))
    settings.bake_size_power = 3
    assert operators.bake() == {"FINISHED"} and not list(temporary.rglob("*.blend"))


def test_a_blender_that_does_not_start_is_a_message(temporary, monkeypatch):
    monkeypatch.setattr(
        wheel.addon("worker.process"), "_command", lambda: [sys.executable, "-c", "1/0"]
    )
    scenes.node_world()
    with pytest.raises(RuntimeError, match="did not start"):
        operators.bake(force=True)


ARTIST = f"""
import sys, bpy
bpy.ops.preferences.addon_enable(module="{MODULE}")
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
bpy.ops.occt_preview.bake()
print("baked", flush=True)
input()
"""


@pytest.mark.parametrize("end", ["exit", "killed in a render"])
def test_nothing_outlives_the_artists_blender(temporary, tmp_path, settings, end):
    scenes.node_world("TexNoise").inputs["Detail"].default_value = 15
    settings.bake_size_power = 3 if end == "exit" else 11
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"), copy=True)
    with subprocess.Popen(
        [sys.executable, "-c", ARTIST, tmp_path / "a.blend"],
        env=os.environ | {"TMPDIR": str(temporary)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as artist:
        if end == "exit":
            assert b"baked" in map(bytes.strip, artist.stdout)
        else:
            eventually(lambda: worker_status(temporary).get("taken"))
        processes = our_processes(artist.pid)
        if end == "exit":
            artist.communicate(b"\n")
        artist.kill()
    assert len(processes) == 2
    eventually(lambda: not any(map(is_alive, processes)))
    assert not list(temporary.glob("occt-preview*"))


@pytest.mark.everywhere
def test_render_slots_handlers_and_preferences_are_left_alone(preview, tmp_path):
    scene, surface = bpy.context.scene, scenes.small_stage().active_material
    b.feed(b.bsdf(surface), {"Roughness": b.node(surface.node_tree, "TexNoise")})
    scenes.node_world()
    preview()
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    bpy.ops.render.render()
    slots = bpy.data.images["Render Result"].render_slots
    slots.active_index, scene.render.resolution_x = 1, 24
    bpy.ops.render.render()
    slots.active_index = 0

    fired, modules = [], ("cycles", "io_scene_gltf2")
    events = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
    events = [each for each in events if isinstance(each, list)]
    events = [each for each in events if each is not bpy.app.handlers.depsgraph_update_pre]
    events = [each for each in events if each is not bpy.app.handlers.depsgraph_update_post]
    for module in modules:
        bpy.ops.preferences.addon_disable(module=module)
    for handlers in events:
        handlers.append(lambda *arguments: fired.append(arguments))
    bpy.context.preferences.is_dirty = False
    try:
        operators.bake(force=True)
        operators.export(directory=str(tmp_path / "export"))
        operators.compare(directory=str(tmp_path / "report"))
        operators.fix(size=32)
        assert fired == [] and not bpy.context.preferences.is_dirty
    finally:
        for handlers in events:
            handlers.pop()
        for module in modules:
            bpy.ops.preferences.addon_enable(module=module)
    for slots.active_index, width in ((0, 48), (1, 24)):
        bpy.data.images["Render Result"].save_render(str(tmp_path / "slot.png"))
        assert load_png(tmp_path / "slot.png").shape[1] == width
    assert "Cube (OCCT)" in bpy.data.objects


def test_it_runs_none_of_the_files_scripts(tmp_path):
    cube, marker = scenes.small_stage(), tmp_path / "ran"
    touch = f"open({str(marker)!r}, 'w').close()"
    script = bpy.data.texts.new("rig.py")
    script.use_module = True
    script.write(touch)
    cube.active_material["script"] = script
    cube.active_material.driver_add("pass_index").driver.expression = f"{touch} or 0"
    bpy.context.view_layer.update()
    marker.unlink(missing_ok=True)
    operators.export(directory=str(tmp_path / "export"))
    assert not marker.exists()
