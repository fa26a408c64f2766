"""Whatever our buttons do, the artist's renders, data and preferences stay as they are."""

import random
import shutil
import time

import pytest
from window_scene import CLOSE_SECOND, RUNNER, VIEW, middle

from tools.oracle import load_png
from tools.paths import PROJECT

JOB = f"{RUNNER}.main_job()"
UNTIDY = """
scene.occt_preview.bake_size_power, scene.occt_preview.shadows = 4, False
scene.render.resolution_x, scene.render.resolution_y, scene.eevee.taa_samples = 64, 36, 1
scene.view_settings.exposure, scene.view_settings.look = 0.5, "AgX - Punchy"
brass, world = bpy.data.materials["Brass"], b.world()
b.feed(b.bsdf(brass), {"Base Color": b.node(brass.node_tree, "TexChecker")})
magic = b.node(world.node_tree, "TexMagic")
b.feed(b.find_node(world, "BACKGROUND"), {"Color": magic})
for frame in (1, 12):
    cube.location.z, magic.inputs["Scale"].default_value = frame / 6 - 1, frame / 3
    cube.keyframe_insert("location", frame=frame)
    magic.inputs["Scale"].keyframe_insert("default_value", frame=frame)
scene.frame_set(1)
"""


def start(window, name):
    """Press one of our buttons."""
    folder = f"directory='{window.inside}/guest-{name}'"
    arguments = {"compare": folder, "export": folder, "bake": "force=True", "fix": "size=64"}
    window.run(f"""
        if bpy.ops.occt_preview.{name}.poll():
            bpy.ops.occt_preview.{name}("INVOKE_DEFAULT", True, {arguments.get(name, "")})
    """)
    if name == "fix":
        window.turn()
        window.xdotool("key", "Return")


@pytest.mark.parametrize("engine", ["'CYCLES'", "addon('compat.versions').EEVEE"])
def test_the_artists_animation_is_the_same_whatever_we_do(window, engine):
    buttons = "toggle", "bake", "export", "wipe", "plain_colors", "match", "compare", "fix"
    name = engine.strip("'")[-5:]
    window.run(UNTIDY)
    window.run(f"""
        import threading
        bpy.context.preferences.view.render_display_type = "NONE"
        scene.render.engine, scene.frame_end = {engine}, {len(buttons) + 1}
        scene.cycles.samples, scene.cycles.use_denoising = 4, False
        scene.eevee.taa_render_samples, scene.render.use_lock_interface = 1, False
        scene.render.filepath = "{window.inside}/{name}-alone#"
        bpy.ops.render.render(animation=True)
        scene.render.filepath = "{window.inside}/{name}-shared#"
        frames = threading.Semaphore(0)
        bpy.app.handlers.render_pre.append(lambda *_: frames.acquire(timeout=300))
    """)
    window.xdotool("key", "ctrl+F12")
    for button in buttons:
        window.until(f"not {JOB}")
        start(window, button)
        window.run("frames.release()")
    # Fix has its bakes by then, and waits with them for the last frame.
    window.until(f"{JOB}.pending")
    window.run("frames.release()")
    window.until(f"not bpy.app.is_job_running('RENDER') and not {JOB}")
    assert window.value("'Ball (OCCT)' in scene.objects")
    assert (window.folder / "guest-compare" / "report.html").exists()
    for frame in range(1, len(buttons) + 2):
        alone, shared = (
            load_png(window.folder / f"{name}-{run}{frame}.png") for run in ("alone", "shared")
        )
        assert (alone == shared).all(), frame


STATE = """
from file_state import file_state, preferences_state
def state():
    ours = lambda path: path[0] == "images" and path[1].startswith("OCCT ")
    return {p: v for p, v in (file_state() | preferences_state()).items() if not ours(p)}
def changes():
    now = state()
    return [str(path) for path in now.keys() | before.keys() if now.get(path) != before.get(path)]
def colors(scene):
    view = scene.view_settings
    return [view.view_transform, view.look, view.exposure, scene.occt_preview.before_match]
"""


def test_saving_undoing_and_copying_at_any_moment(window):
    rng, saved = random.Random(0), []
    shutil.copy(PROJECT / "tests" / "support" / "file_state.py", window.folder)
    window.run(UNTIDY + STATE)
    window.run("bpy.ops.ed.undo_push()\n" * 2 + "before = state()")
    colors = window.value("colors(scene)")

    def save():
        saved.append(f"{window.inside}/moment{len(saved)}.blend")
        window.run(f"bpy.ops.wm.save_as_mainfile(filepath='{saved[-1]}', copy=True)")

    def undo_and_redo():
        window.xdotool("key", "ctrl+z")
        assert window.value("changes()") == []
        window.xdotool("key", "ctrl+shift+z")

    def copy():
        window.run("twin = bpy.context.scene.copy()")
        assert window.run("result = colors(twin)\nbpy.data.scenes.remove(twin)") == colors

    names = "render inspect_bake check_gpu toggle wipe bake flip audit export wipe compare wipe"
    for name in names.split():
        start(window, name)
        for act in rng.sample([save, undo_and_redo, copy], 3):
            time.sleep(rng.uniform(0, 0.3))
            act()
        window.until(f"not {JOB}")
        if window.value("len(bpy.context.window_manager.windows)") > 1:  # it shows the picture
            window.run(CLOSE_SECOND)
            window.move(*middle(window))
        assert window.value("changes()") == [], name

    # Fix is an edit, which one undo takes back.
    start(window, "fix")
    save()
    copy()
    window.move(*middle(window))
    window.until(f"not {JOB}")
    window.xdotool("key", "ctrl+z")
    assert window.value("changes()") == []
    window.run(f"{VIEW}.enabled = False")
    for path in saved:
        window.run(f"bpy.ops.wm.open_mainfile(filepath='{path}')")
        shading = "bpy.context.space_data.shading.type"
        assert window.value(f"colors(bpy.context.scene), {shading}") == [colors, "SOLID"]
