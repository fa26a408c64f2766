"""Times real brush strokes on a 4K texture in a window, in Solid shading and with the preview."""

from statistics import median

from ..window.driver import Window

_STROKES, _STEPS = 5, 2
_SET_UP = """
import time
from tools.bench.edits import processor_seconds
bpy.data.batch_remove(bpy.data.objects)
b.world()
canvas, surface = bpy.data.images.new("Canvas", 4096, 4096), b.material()
b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexImage", image=canvas)})
b.sphere(surface, radius=4)
bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
bpy.data.brushes.new("Own", mode="TEXTURE_PAINT").asset_mark()
paint = bpy.context.tool_settings.image_paint
paint.mode, paint.canvas = "IMAGE", canvas
colors = (paint if bpy.app.version >= (5, 0) else bpy.context.tool_settings).unified_paint_settings
pixels = np.ones(4 * 4096**2, np.float32)
reader, updates = addon("scene.reader").SceneReader, []
update = reader.update
reader.update = lambda *given: updates.append(processor_seconds(lambda: update(*given)))
"""
_TAKE_THE_BRUSH = """
bpy.ops.brush.asset_activate(asset_library_type="LOCAL", relative_asset_identifier="Brush/Own")
"""


def _stroke(window: Window, number: int) -> float:
    """Make a stroke, and give Blender's processor time while the brush was down."""
    left, top, right, bottom = window.box()
    x, y = (left + right) // 2 - 25 * _STEPS, (top + bottom) // 2 + 10 * (number % _STROKES)
    window.run(f"colors.color = {number % 2}, {number % 3 / 2}, 1")
    window.move(x, y)
    start = window.value("time.process_time()")
    window.xdotool("mousedown", 1)
    for step in range(1, _STEPS + 1):
        window.xdotool("mousemove", x + 50 * step, y)
    spent = window.value("time.process_time()") - start
    window.run("updates.clear()")
    window.xdotool("mouseup", 1)
    window.settled()
    return float(spent)


def time_strokes() -> dict[str, float]:
    """Median processor times: of a stroke either way, of the reading after it, and of one read."""
    with Window(size=(1280, 770)) as window:
        window.run(_SET_UP)
        window.settled()
        window.run(_TAKE_THE_BRUSH)
        solid = [_stroke(window, number) for number in range(_STROKES)]
        window.run("bpy.ops.occt_preview.toggle()")
        window.settled()
        preview, exact, reads = [], [], []
        for number in range(_STROKES, 2 * _STROKES):
            preview.append(_stroke(window, number))
            exact.append(window.value("sum(updates)"))
            reads.append(
                window.value("processor_seconds(lambda: canvas.pixels.foreach_get(pixels))")
            )
    times = {"solid": solid, "preview": preview, "exact": exact[2:], "read": reads}
    return {"first exact": exact[0]} | {name: median(each) for name, each in times.items()}
