"""The scene that the window tests share, and ways to look at it."""

import numpy as np

from tools.pictures import load_png

VIEW = "bpy.context.window_manager.occt_preview"
RUNNER = "addon('jobs.runner').runner()"
# The row that has our buttons in a narrow window.
HEADER = "next(r for r in bpy.context.area.regions if r.type == 'TOOL_HEADER')"
CLOSE_SECOND = (
    "with bpy.context.temp_override(window=bpy.context.window_manager.windows[1]): "
    "bpy.ops.wm.window_close()"
)
# Clear of the header and the editor's rounded corners.
INNER = np.s_[60:-12, 12:-12]

_SCENE = """
for address in list(addon("viewport.viewports").active()):
    del addon("viewport.viewports").active()[address]
addon("viewport.draw_handlers").follow_viewports()
bpy.ops.wm.read_homefile(use_empty=True)
"""
_FILL = """
scene, space, region = bpy.context.scene, bpy.context.space_data, bpy.context.region
scene.occt_preview.bake_size_power, scene.occt_preview.shadows = 7, True
scene.eevee.taa_samples, scene.eevee.use_shadows = 2, False
b.hdri_world("interior", 0.7).probe_resolution = "128"
b.lamp("SUN", (2, -3, 9), 2)
b.sphere(b.material("Brass", (0.9, 0.65, 0.25), 1, 0.3), (1.4, 0, 0)).name = "Ball"
paint = b.material("Paint")
tree, grid = paint.node_tree, bpy.data.images.new("Grid", 64, 64)
grid.generated_type = "COLOR_GRID"
tilt = b.image("Tilt", np.full((4, 4, 3), (0.3, 0.7, 0.9)), "Non-Color")
tilt.pack()
bumps = b.node(tree, "NormalMap", {"Color": b.node(tree, "TexImage", image=tilt)})
b.feed(b.bsdf(paint), {"Base Color": b.node(tree, "TexImage", image=grid), "Normal": bumps})
paint.use_backface_culling = True
cube = b.primitive("cube", paint, size=1.4, location=(-1.4, 0, 0), rotation=(0, 0, 0.5))
cube.scale.x = -1
b.camera((0, -8, 2), size=(region.width, region.height), shift_x=0.02)
space.show_region_toolbar = space.show_gizmo_navigate = space.overlay.show_overlays = False
space.overlay.show_text = space.overlay.show_cursor = False
# At this zoom the camera's frame is exactly the region.
space.region_3d.view_perspective, space.region_3d.view_camera_zoom = "CAMERA", 50 * (2 - 2**0.5)
bpy.ops.ed.undo_push()
"""


def reset(window):
    window.run(_SCENE)
    window.turn()
    window.run(_FILL)
    window.move(*middle(window))


def middle(window):
    left, top, right, bottom = window.box()
    return (left + right) // 2, (top + bottom) // 2


def shown(window):
    return window.settled(window.box())[INNER]


def rendered(window):
    window.run(f"bpy.ops.occt_preview.render(filepath='{window.inside}/render.png')")
    return load_png(window.folder / "render.png")[INNER]


def agree(first, second, share=0.99):
    """Blender's overlay buffer has no level between 0 and 6, so 3 is as close as a screen gets."""
    return (np.abs(first - second).max(axis=2) <= 3).mean() >= share


def orange(picture, within):
    """Pixels of Blender's selection colour."""
    return np.abs(picture - (255, 160, 40)).max(axis=2) < within


def notes(window):
    viewport = "addon('viewport.viewports').find(bpy.context.space_data)"
    return "\n".join(window.value(f"addon('viewport.notes').notes(bpy.context, {viewport})"))


def drag(window, start, end, button=1):
    window.move(*start)
    window.xdotool("mousedown", button)
    for place in ([(a + b) // 2 for a, b in zip(start, end, strict=True)], end):
        window.xdotool("mousemove", *place)
    window.xdotool("mouseup", button)
