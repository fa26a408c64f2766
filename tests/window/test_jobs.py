"""Jobs, started with real clicks: each ends with its work, and costs no edit or file."""

import os
import signal

import pytest
from buttons import open_sidebar, press
from window_scene import CLOSE_SECOND, HEADER, RUNNER, middle, shown
from workers import is_alive, our_processes, worker_of

from tools.paths import MODULE
from tools.window.driver import BACKEND, VERSION

WINDOWS = "len(bpy.context.window_manager.windows)"
MODALS = "[op.bl_idname for w in bpy.context.window_manager.windows for op in w.modal_operators]"


def takes_input(window):
    height = "bpy.context.object.location.z"
    before = window.value(height)
    window.move(*middle(window))
    for keys in ("g", "z", "1", "Return"):
        window.xdotool("key", keys)
    return window.value(height) == pytest.approx(before + 1)


@pytest.mark.parametrize("button", ["render", "inspect"])
def test_a_picture_in_a_new_window_leaves_the_first_one_working(window, button):
    window.run("bpy.context.scene.render.resolution_percentage = 10")
    if button == "render":
        open_sidebar(window)
        press(window, "occt_preview.render")
    else:
        window.run("bpy.ops.wm.call_menu(name='OCCT_PREVIEW_MT_inspect')")
        window.turn()
        window.xdotool("click", 1)
    window.until(f"{WINDOWS} == 2")
    editor = "bpy.context.window_manager.windows[1].screen.areas[0].spaces.active"
    assert window.value(f"{editor}.image.name").startswith("OCCT ")
    assert window.value(MODALS) == []
    window.run(CLOSE_SECOND)
    assert takes_input(window)


def start_slow_export(window, window_index=0):
    window.run(f"""
        bpy.context.scene.occt_preview.bake_size_power = 11
        with bpy.context.temp_override(**viewport(0, {window_index})):
            bpy.ops.occt_preview.export("INVOKE_DEFAULT", directory="{window.inside}/stopped")
    """)
    window.until(f"{RUNNER}.main_job().progress.share > 0")


@pytest.mark.parametrize("event", ["load", "add-on is disabled"])
def test_no_job_outlives(window, event):
    start_slow_export(window)
    window.run(
        {
            "load": "bpy.ops.wm.read_homefile(use_empty=True)",
            "add-on is disabled": f"bpy.ops.preferences.addon_disable(module='{MODULE}')\n"
            f"bpy.ops.preferences.addon_enable(module='{MODULE}')",
        }[event]
    )
    assert not (window.folder / "stopped").exists() and window.value(f"{RUNNER}.jobs") == []


def test_a_job_outlives_its_window_and_is_cancelled_from_another(window):
    window.run("bpy.ops.wm.window_new()")
    window.turn()
    start_slow_export(window, 1)
    window.run(CLOSE_SECOND)
    window.move(*middle(window))
    share = window.value(f"{RUNNER}.main_job().progress.share")
    window.until(f"{RUNNER}.main_job().progress.share > {share}")
    window.run("bpy.ops.occt_preview.cancel_job()")
    assert not (window.folder / "stopped").exists() and window.value(f"{RUNNER}.jobs") == []


def test_switching_the_preview_on_keeps_unkeyed_edits(window):
    window.run("""
        world = b.world()
        b.feed(b.find_node(world, "BACKGROUND"), {"Color": b.node(world.node_tree, "TexMagic")})
        bpy.context.scene.occt_preview.bake_size_power = 4
        bpy.context.object.keyframe_insert("location", frame=1)
        bpy.context.scene.frame_set(5)
    """)
    assert takes_input(window)
    press(window, "occt_preview.toggle", HEADER)
    shown(window)
    assert window.value("bpy.context.window_manager.occt_preview.bake_status") == "BAKED"
    assert window.value("bpy.context.object.location.z") == 1


def test_export_makes_a_folder_named_after_the_file(window):
    folder = window.folder / "project"
    folder.mkdir()
    (folder / "view.py").write_text("mine")
    window.run(f"""
        bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
        bpy.ops.wm.save_as_mainfile(filepath="{window.inside}/project/bracket.blend")
    """)
    open_sidebar(window)
    for _ in range(2):
        press(window, "occt_preview.export")
        window.until("any(a.type == 'FILE_BROWSER' for a in bpy.context.window.screen.areas)")
        window.move(640, 400)
        window.click(window.size[0] - 70, window.size[1] - 45)
        window.until(f"bpy.context.area and not {MODALS}")
        window.until_idle()
        assert (folder / "bracket_occt" / "scene.glb").exists()
    assert {path.name for path in folder.iterdir()} == {"bracket.blend", "bracket_occt", "view.py"}
    assert (folder / "view.py").read_text() == "mine"
    assert not (folder / "bracket_occt" / "bracket_occt").exists()


def test_another_files_export_is_not_replaced(window):
    window.run(f"""
        bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
        bpy.ops.occt_preview.export(directory="{window.inside}/shared/b_occt")
        bpy.ops.wm.save_as_mainfile(filepath="{window.inside}/shared/a.blend")
        cube.location.z = 1
        bpy.ops.occt_preview.export("INVOKE_DEFAULT")
    """)
    other = window.folder / "shared" / "b_occt"
    before = (other / "scene.glb").read_bytes()
    browsers = "[a for a in bpy.context.window.screen.areas if a.type == 'FILE_BROWSER']"
    window.until(browsers)
    window.run(f"{browsers}[0].spaces.active.params.directory = b'{window.inside}/shared/b_occt/'")
    window.move(640, 400)
    window.click(window.size[0] - 70, window.size[1] - 45)
    window.until(f"bpy.context.area and not {MODALS}")
    window.until_idle()
    assert (other / "scene.glb").read_bytes() == before and (other / "a_occt/scene.glb").exists()


@pytest.mark.each_window
def test_the_artist_works_on_and_autosave_too_until_a_click_ends_a_render_of_hours(window):
    window.run(f"""
        scene.eevee.taa_samples = 100000
        bpy.ops.occt_preview.bake()
        bpy.ops.occt_preview.compare("INVOKE_DEFAULT", directory="{window.inside}/endless")
        bpy.context.preferences.filepaths.auto_save_time = 1  # minute, the least there is
    """)
    window.until(f"{RUNNER}.main_job().progress.stage.startswith('Rendering picture 1 of')")
    worker = worker_of(window.value("__import__('os').getpid()"))
    os.kill(worker, signal.SIGSTOP)  # it would keep both cores busy for that minute
    for earlier in window.folder.glob("*autosave.blend"):
        earlier.unlink()
    assert takes_input(window)
    for keys in ("ctrl+z", "Escape"):
        window.xdotool("key", keys)
    assert takes_input(window)
    window.wait(lambda: list(window.folder.glob("*autosave.blend")))
    assert is_alive(worker), window.value("addon('ui.bug_report').bug_report()")
    assert window.value(MODALS) == []
    open_sidebar(window)
    press(window, "occt_preview.cancel_job")
    assert window.value(f"{RUNNER}.jobs") == [] and not is_alive(worker)
    assert not (window.folder / "endless").exists()


@pytest.mark.everywhere
def test_the_worker_comes_back_after_ending_idle(window):
    """Unlike the wheels, the program dies of writing to a pipe that nobody reads."""
    pid = window.run("""
        addon("worker.calls").Connection.current().close()
        process = addon("worker.process")
        idle, process.IDLE_SECONDS, result = process.IDLE_SECONDS, 0.2, __import__("os").getpid()
    """)
    for _ in range(2):
        window.run(f"bpy.ops.occt_preview.export(directory='{window.inside}/idle')")
        window.wait(lambda: not our_processes(pid))
    window.run("process.IDLE_SECONDS = idle")
    assert not list(window.folder.glob("occt-preview-worker-*"))


@pytest.mark.everywhere
def test_check_this_gpu_from_the_preferences(window):
    window.run(f"""
        bpy.context.preferences.active_section = "ADDONS"
        bpy.context.window_manager.addon_search = "OCCT Preview"
        bpy.ops.preferences.addon_expand(module="{MODULE}")
        area = bpy.context.area
        area.type = "PREFERENCES"
    """)
    try:
        window.settled()
        region = "area.regions[-1]"
        press(window, "occt_preview.check_gpu", region)
        window.until("addon('viewport.status').results().gpu_check")
        assert window.value("bpy.context.window_manager.clipboard").endswith("Result: PASS")
    finally:
        window.run("area.type = 'VIEW_3D'")


@pytest.mark.everywhere
def test_the_background_blender_draws_as_the_window_does_whatever_the_preference(window):
    own, theirs, words = window.run("""
        system, calls = bpy.context.preferences.system, addon("worker.calls")
        wish, describe = system.gpu_backend, addon("gpu_check.system").system_lines
        system.gpu_backend = "OPENGL" if "VULKAN" in describe()[1] else "VULKAN"
        calls.Connection.current().close()
        for function in (addon("session.gpu_context").ensure_context, describe):
            theirs = addon("core.steps").finish(calls.in_worker(function))
        system.gpu_backend = wish
        result = describe(), theirs, calls.Connection.current().worker.process.args[:8]
    """)
    if (VERSION, BACKEND) == ("4.3", "vulkan"):
        assert "OPENGL" in theirs[1]
    else:
        assert own == theirs
    assert ("--gpu-device" in words) == ("VULKAN" in own[1] and "Blender 4." not in own[0])
