"""The engine's renders run on Blender's render thread, while the artist works on."""

import random
import time

import numpy as np
import pytest
from buttons import open_sidebar
from window_scene import VIEW, drag, middle, shown
from workers import is_alive, worker_of, worker_status

from tools.oracle import load_png
from tools.paths import MODULE

RENDERING = "bpy.app.is_job_running('RENDER')"
FRAMES = 200
# Debian's Blender 4.3 comes without brushes, and any Blender lists its assets only after a while.
GET_A_BRUSH = """
if not bpy.context.tool_settings.sculpt.brush:
    if "Own" not in bpy.data.brushes:
        bpy.data.brushes.new("Own", mode="SCULPT").asset_mark()
    try:
        bpy.ops.brush.asset_activate(
            asset_library_type="LOCAL", relative_asset_identifier="Brush/Own"
        )
    except RuntimeError:
        pass
result = bool(bpy.context.tool_settings.sculpt.brush)
"""


@pytest.fixture(autouse=True)
def engine(window):
    window.run("""
        bpy.ops.occt_preview.plain_colors()
        bpy.context.preferences.view.render_display_type = "NONE"
        scene.render.engine, scene.render.use_lock_interface = "OCCT_PREVIEW", False
        scene.render.resolution_x, scene.render.resolution_y = 96, 54
    """)


@pytest.mark.everywhere
@pytest.mark.many_redraws
def test_edits_sculpting_undo_and_orbiting_during_an_animation(window):
    rng = random.Random(0)
    window.run(f"""
        scene.frame_end, scene.render.filepath = {FRAMES}, "{window.inside}/busy/###"
        scene.render.use_overwrite, scene.occt_preview.shadows = False, False
        for frame in ({FRAMES}, 1):
            cube.rotation_euler.z = frame / 30
            cube.keyframe_insert("rotation_euler", frame=frame)
        # The clay is rendered too, but out of the camera's sight and inside the floor's bounds.
        b.primitive("cube", location=(0, 0, -40), scale=(20, 5, 1))
        b.sphere(b.material("Clay"), (0, 0, -20), 2).name = "Clay"
        view = space.region_3d
        view.view_perspective, view.view_location, view.view_distance = "PERSP", (0, 0, -20), 8
        space.shading.type = "RENDERED"
        # A busy window loses or repeats a key now and then. With the older steps pushed out of
        # the history, no number of undos leads to a scene without the clay.
        for _ in range(bpy.context.preferences.edit.undo_steps + 1):
            bpy.ops.ed.undo_push()
        # Small frames would be over before the hands have moved.
        bpy.app.handlers.render_post.append(lambda *_: __import__("time").sleep(0.1))
    """)
    open_sidebar(window)
    (x, y), clay = (
        middle(window),
        "sum(v.co.length for v in bpy.data.objects['Clay'].data.vertices)",
    )

    def stroke_leaves_a_mark():
        before = window.value(clay)
        window.run("bpy.ops.object.mode_set('EXEC_DEFAULT', True, mode='SCULPT')")
        window.wait(lambda: window.run(GET_A_BRUSH))
        drag(window, (x - 30, y), (x + 30, y + rng.randint(-30, 30)))
        window.run("bpy.ops.object.mode_set('EXEC_DEFAULT', True, mode='OBJECT')")
        return window.value(clay) != before

    def sculpt():
        # On a busy machine, a stroke just after the change of mode now and then leaves no mark.
        assert any(stroke_leaves_a_mark() for _ in range(3))

    def edit():
        # About Y, since X and Return would delete the clay if the R were lost.
        window.xdotool("key", "Tab", "r", "y", "9", "Return", "Tab")

    def undo():
        edit()
        window.xdotool("key", "ctrl+z", "ctrl+z", "ctrl+z")

    def orbit():
        drag(window, (x, y), (x + rng.randint(-40, 40), y), button=2)

    acts, during = [], set()
    while not (window.folder / "busy" / f"{FRAMES}.png").exists():
        if not window.value(RENDERING):  # Blender stops a render for an undo
            window.xdotool("key", "ctrl+F12")
        time.sleep(rng.uniform(0, 0.3))
        acts = acts or rng.sample([sculpt, edit, undo, orbit], 4)
        during |= {acts[-1]} if window.value(RENDERING) else set()
        acts.pop()()
    window.until(f"not {RENDERING}")
    assert len(during) == 4
    window.run(f"""
        for frame in range(1, {FRAMES} + 1):
            bpy.context.scene.frame_set(frame)
            bpy.ops.occt_preview.render(filepath=f"{window.inside}/stills/{{frame:03}}.png")
    """)
    for name in (f"{frame:03}.png" for frame in range(1, FRAMES + 1)):
        busy, still = (load_png(window.folder / folder / name) for folder in ("busy", "stills"))
        assert (busy == still).all(), name


@pytest.mark.everywhere
def test_a_render_beside_a_slow_panel_loads_images_and_leaves_the_scene_editable(window):
    """A panel that sleeps lets the render thread into Python in the middle of its drawing."""
    window.run(f"""
        import time
        for index in range(12):
            tile = b.image("Tile", np.full((2, 2, 3), index / 12))
            tile.pack()
            glaze = b.material("Glaze")
            b.feed(b.bsdf(glaze), {{"Base Color": b.node(glaze.node_tree, "TexImage", image=tile)}})
            b.primitive("plane", glaze, location=(index, 0, 9))
        def draw_slowly(self, context):
            time.sleep(0.02)
        def redraw():
            viewport()["area"].tag_redraw()
            return 0.01
        bpy.types.VIEW3D_HT_header.append(draw_slowly)
        bpy.app.timers.register(redraw)
        scene.frame_end, scene.render.filepath = 20, "{window.inside}/slow/##"
        # Handlers run between the engine's calls. This one waits for the header to begin drawing.
        def wait_for_the_header(*_):
            main, end = __import__("threading").main_thread().ident, time.monotonic() + 0.3
            while time.monotonic() < end:
                running = __import__("sys")._current_frames().get(main)
                if running and running.f_code is draw_slowly.__code__:
                    return
                time.sleep(0.001)
        bpy.app.handlers.frame_change_post.append(wait_for_the_header)
        # Python may switch threads after any call that returns. Here it does, while we wait.
        watch = __import__("sys").monitoring
        def switch_threads(code, offset, function, argument):
            if function is not time.sleep:
                wait_for_the_header()
        watch.use_tool_id(watch.PROFILER_ID, "switches")
        watch.register_callback(watch.PROFILER_ID, watch.events.C_RETURN, switch_threads)
        waiting = addon("compat.write_flag")._set_once_allowed.__code__
        watch.set_local_events(watch.PROFILER_ID, waiting, watch.events.CALL)
        # The flag sticks if the engine's call then outlasts the header.
        finishing = addon("engine.engine").OcctEngine.render_frame_finish.__code__
        linger = lambda *_: time.sleep(0.1)
        watch.register_callback(watch.PROFILER_ID, watch.events.PY_START, linger)
        watch.set_local_events(watch.PROFILER_ID, finishing, watch.events.PY_START)
    """)
    window.xdotool("key", "ctrl+F12")
    window.wait((window.folder / "slow" / "20.png").exists)
    window.until(f"not {RENDERING}")
    window.run("""
        for code in (waiting, finishing):
            watch.set_local_events(watch.PROFILER_ID, code, 0)
        watch.free_tool_id(watch.PROFILER_ID)
        bpy.app.timers.unregister(redraw)
        bpy.types.VIEW3D_HT_header.remove(draw_slowly)
        cube.location.z = 2
    """)
    assert window.value("cube.location.z") == 2


@pytest.mark.everywhere
def test_esc_is_heard_while_the_environment_bakes(window):
    window.run(f"""
        scene.occt_preview.bake_size_power, scene.occt_preview.bake_specular_samples = 11, 1024
        scene.frame_end, scene.render.filepath = 1, "{window.inside}/never/#"
    """)
    window.xdotool("key", "ctrl+F12")
    window.wait(lambda: worker_status(window.folder).get("share"))
    worker = worker_of(window.value("__import__('os').getpid()"))
    assert window.value(RENDERING)
    window.xdotool("key", "Escape")
    window.until(f"not {RENDERING}")
    assert not is_alive(worker) and not (window.folder / "never" / "1.png").exists()


@pytest.mark.everywhere
def test_a_render_and_a_timer_keep_their_own_framebuffers(window):
    """Both pause with a framebuffer bound, which lets the other in. Unlocked, that crashes."""
    window.run(f"""
        import gpu, time
        device, frames = addon("render.device"), addon("engine.frames").Frames
        strays, turns, draw = [], [], frames.draw
        bound, overlaps = set(), []
        def take_turn(side):
            if bound - {{side}}:  # the other thread has a framebuffer bound right now
                overlaps.append(side)
            with device.drawing_into(gpu.types.GPUTexture((side, side))):
                with device.drawing_into(gpu.types.GPUTexture((1, 1))):
                    bound.add(side)
                    for _ in range(50 if side == 7 and not overlaps else 1):
                        time.sleep(0.02)
                    bound.remove(side)
                if tuple(gpu.state.active_framebuffer_get().viewport_get()) != (0, 0, side, side):
                    strays.append(side)
            turns.append(side)
        def draw_slowly(*arguments):
            for _ in range(10):
                take_turn(7)
                time.sleep(0.005)
            return draw(*arguments)
        def bake():
            if device.has_context():
                take_turn(5)
            return 0.0
        frames.draw = draw_slowly
        bpy.app.timers.register(bake)
        scene.frame_end, scene.render.filepath = 4, "{window.inside}/turns/#"
    """)
    window.xdotool("key", "ctrl+F12")
    window.wait((window.folder / "turns" / "4.png").exists)
    window.until(f"not {RENDERING}")
    window.run("bpy.app.timers.unregister(bake); frames.draw = draw")
    assert window.value("strays") == [] and set(window.value("turns")) == {5, 7}
    assert window.value("overlaps")


def test_a_heat_map_that_falls_due_during_a_frame(window):
    window.run(f"""
        heat_map, frames = addon("viewport.heat_map"), addon("engine.frames").Frames
        rest, heat_map._REST, draw = heat_map._REST, 1e9, frames.draw
        def draw_slowly(*arguments):
            heat_map._REST, frames.draw = rest, draw
            __import__("time").sleep(2)
            return draw(*arguments)
        frames.draw = draw_slowly
        scene.frame_end, scene.render.filepath = 1, "{window.inside}/heat/#"
        {VIEW}.mode = "DIFFERENCE"
    """)
    window.until("any(c.job for c in addon('viewport.viewports').find(space).regions.values())")
    window.xdotool("key", "ctrl+F12")
    window.wait((window.folder / "heat" / "1.png").exists)
    shown(window)
    assert window.value(
        "all(c.heat_map for c in addon('viewport.viewports').find(space).regions.values())"
    )


def test_disabling_the_add_on_lets_its_render_end(window):
    window.run(f"""
        scene.frame_end, scene.render.filepath = 40, "{window.inside}/last/##"
        bpy.app.handlers.render_post.append(lambda *_: __import__("time").sleep(0.1))
    """)
    window.xdotool("key", "ctrl+F12")
    window.wait((window.folder / "last" / "01.png").exists)
    window.run("scene.render.engine = 'BLENDER_WORKBENCH'")  # the render keeps its own
    for switch in ("disable", "enable", "disable"):
        assert window.run(
            f"bpy.ops.preferences.addon_{switch}(module='{MODULE}')\nresult = {RENDERING}"
        )
    window.until(f"not {RENDERING} and not hasattr(bpy.types.Scene, 'occt_preview')")
    window.run(f"bpy.ops.preferences.addon_enable(module='{MODULE}')")
    first, last = (load_png(window.folder / "last" / name) for name in ("01.png", "40.png"))
    assert (first == last).all()


def test_the_render_window_shows_each_frame(window):
    window.run(f"""
        import threading
        bpy.context.preferences.view.render_display_type = "AREA"
        scene.frame_end, scene.render.filepath = 3, "{window.inside}/watched/#"
        scene.render.resolution_percentage = 400
        scene.occt_preview.background, scene.occt_preview.background_color = "COLOR", (0, 1, 0)
        may_end = threading.Event()
        bpy.app.handlers.render_pre.append(lambda s, _: s.frame_current < 3 or may_end.wait(300))
    """)
    window.xdotool("key", "ctrl+F12")
    window.wait((window.folder / "watched" / "2.png").exists)
    try:
        window.wait(lambda: (window.screen() == (0, 255, 0)).all(axis=2).sum() > 40_000)
    finally:
        window.run("may_end.set()")
        window.until(f"not {RENDERING}")
        areas = "bpy.context.window.screen.areas"
        window.run(f"next(a for a in {areas} if a.type == 'IMAGE_EDITOR').type = 'VIEW_3D'")


def test_the_material_preview_in_the_properties_editor(window):
    window.run("""
        b.feed(b.bsdf(bpy.data.materials["Brass"]), {"Base Color": (1, 0, 1), "Metallic": 0})
        bpy.context.view_layer.objects.active = bpy.data.objects["Ball"]
        editor = next(a for a in bpy.context.window.screen.areas if a.type == "PROPERTIES")
        class Preview(bpy.types.Panel):
            bl_idname = bl_label = "TEST_PT_preview"
            bl_space_type, bl_region_type, bl_options = "PROPERTIES", "WINDOW", {"HIDE_HEADER"}
            def draw(self, context):
                self.layout.template_preview(bpy.data.materials["Brass"])
        bpy.utils.register_class(Preview)
        editor.tag_redraw()
    """)

    def shows_magenta():
        red, green, blue = np.moveaxis(window.screen(window.box("editor")), 2, 0)
        return ((red > green + 50) & (blue > green + 50)).sum() > 2000

    window.wait(shows_magenta)
    window.run("bpy.utils.unregister_class(Preview)")


def test_no_panel_touches_the_disk_while_it_draws(window):
    window.run(f"""
        import sys
        touched, drawn = [], set()
        def note(frame, event, function):
            callers = []
            while frame:
                callers.append(frame.f_code)
                frame = frame.f_back
            ours = [code for code in callers if code.co_filename.endswith("ui/panels.py")]
            drawn.update(code.co_qualname for code in ours)
            module = getattr(function, "__module__", "") if event == "c_call" else ""
            if ours and module in ("posix", "_io") and "path" not in function.__name__:
                touched.append(function.__name__ + " in " + ours[0].co_qualname)
        scene.occt_preview.auto_bake = False
        {VIEW}.enabled = True
    """)
    open_sidebar(window)
    for environment in ("STUDIO", "WORLD"):
        window.run(f"""
            scene.occt_preview.environment = "{environment}"
            bpy.ops.occt_preview.audit()
            bpy.ops.occt_preview.bake("INVOKE_DEFAULT", force=True)
            bpy.ops.occt_preview.cancel_bake()
            sys.setprofile(note)
            bpy.ops.wm.redraw_timer(type="DRAW_WIN_SWAP", iterations=1)
            sys.setprofile(None)
        """)
    assert window.value("touched") == [] and "EnvironmentPanel.draw" in window.value("list(drawn)")
