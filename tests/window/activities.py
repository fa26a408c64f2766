"""What an artist does while a job runs. Each yields between its keys and clicks."""

from window_scene import middle

from tools.window.driver import BACKEND, VERSION

SET_UP = """
import bmesh, threading, zlib
scene.occt_preview.bake_size_power, scene.occt_preview.shadows = 4, False
scene.render.resolution_percentage, scene.eevee.taa_samples, scene.frame_end = 5, 1, 500
scene.cycles.samples, scene.cycles.use_denoising = 1, False
bpy.context.preferences.view.render_display_type = "NONE"
brass = bpy.data.materials["Brass"]
b.feed(b.bsdf(brass), {"Base Color": b.node(brass.node_tree, "TexChecker")})
b.lamp("AREA", (0, -3, 4), 150, use_shadow=False)
bpy.data.objects.remove(cube)
clay = b.primitive("grid", b.material("Clay"), size=2, location=(0, -2, 0.5), rotation=(1.4, 0, 0))
clay.name, clay["is_clay"] = "Clay", True
canvas = b.node(clay.active_material.node_tree, "TexImage", image=grid)
b.feed(b.bsdf(clay.active_material), {"Base Color": canvas})
clay.active_material.node_tree.nodes.active = canvas
bpy.data.scenes.new("Other")
for mode in ("SCULPT", "TEXTURE_PAINT"):  # Debian's 4.3 comes without brushes
    bpy.data.brushes.new(mode, mode=mode).asset_mark()

def artists_data():
    clay = next(each for each in bpy.data.objects if "is_clay" in each)
    vertices = bmesh.from_edit_mesh(clay.data).verts if clay.mode == "EDIT" else clay.data.vertices
    shape = np.unique(np.round([each.co for each in vertices], 4) + 0.0, axis=0)
    return {
        "name and mode": [clay.name, clay.mode],
        "place": np.round([*clay.location, *clay.rotation_euler], 4).tolist(),
        "shape": zlib.crc32(shape),
        "paint": zlib.crc32(np.float32(bpy.data.images["Grid"].pixels)),
        "frame": bpy.data.scenes["Scene"].frame_current,
        "other scene": bpy.data.scenes["Other"].objects.keys(),
        "shown scene": bpy.context.window_manager.windows[0].scene.name,
    }
"""


def _keys(window, *keys):
    for key in keys:
        window.xdotool("key", key)
        yield


def _switch_mode(window, mode):
    window.run(f"bpy.ops.object.mode_set('EXEC_DEFAULT', True, mode='{mode}')")
    window.turn()


def _stroke(window, mode, tool):
    _switch_mode(window, mode)
    asset = f"asset_library_type='LOCAL', relative_asset_identifier='Brush/{mode}'"
    window.run(f"bpy.ops.brush.asset_activate({asset})")
    x, y = middle(window)
    window.move(x - 60, y)
    window.xdotool("mousedown", 1)
    assert window.value(f"'{tool}' in bpy.context.window.modal_operators")
    for offset in (-30, 0, 30):
        window.xdotool("mousemove", x + offset, y)
        yield
    window.xdotool("mouseup", 1)
    yield
    _switch_mode(window, "OBJECT")


def sculpt(window):
    yield from _stroke(window, "SCULPT", "SCULPT_OT_brush_stroke")


def paint(window):
    if (VERSION, BACKEND) == ("4.3", "vulkan"):
        # There, Blender crashes when it draws the painted faces, also with the add-on disabled.
        window.run("bpy.context.object.display_type = 'WIRE'")
    yield from _stroke(window, "TEXTURE_PAINT", "PAINT_OT_image_paint")


def cancel_a_move_and_rotate(window):
    window.xdotool("key", "g", "x", "1")
    yield
    window.xdotool("key", "Escape", "r", "z", "9")
    yield
    window.xdotool("key", "Return")


def edit(window):
    yield from _keys(window, "Tab", "a", "s", "2", "Return")
    window.xdotool("key", "Tab")


def cut_with_the_knife(window):
    window.xdotool("key", "Tab")
    window.xdotool("key", "k")
    x, y = middle(window)
    for offset in (-70, 70):
        window.click(x + offset, y + offset // 3)
        yield
    yield from _keys(window, "Return")
    window.xdotool("key", "Tab")


def play(window):
    yield from _keys(window, "space")
    assert window.value("bpy.context.screen.is_animation_playing")
    window.xdotool("key", "Escape")
    yield from _keys(window, "Right")


def rename_in_a_dialog(window):
    yield from _keys(window, "F2", "x", "y")
    window.xdotool("key", "Return")


def render(window):
    window.run("""
        may_go_on = threading.Event()
        bpy.app.handlers.render_pre.append(lambda *_: may_go_on.wait(600))
        bpy.context.scene.render.engine = "CYCLES"
    """)
    yield from _keys(window, "F12")
    assert window.value("bpy.app.is_job_running('RENDER')")
    window.run("may_go_on.set()")
    window.until("not bpy.app.is_job_running('RENDER')")
    window.run("bpy.app.handlers.render_pre.pop()")


def work_in_another_scene(window):
    switch = "bpy.context.window.scene = bpy.data.scenes['{}']\nbpy.ops.ed.undo_push()"
    window.run(switch.format("Other"))
    yield
    window.run("bpy.ops.object.empty_add('EXEC_DEFAULT', True)")
    yield
    window.run(switch.format("Scene"))


ACTIVITIES = (
    *(sculpt, paint, cancel_a_move_and_rotate, edit, cut_with_the_knife),
    *(play, rename_in_a_dialog, render, work_in_another_scene),
)
