"""The render engine without a window gives the pixels of `render`."""

import bpy
import numpy as np
import pytest
import scenes
from processes import run_blender

from tools import building as b
from tools.oracle import load_png

pytestmark = pytest.mark.everywhere


@pytest.fixture(autouse=True)
def scene(settings):
    scene, target = bpy.context.scene, scenes.stage(scenes.textured())
    bpy.data.images["Pattern"].pack()
    target.modifiers.new("Finer in renders", "SUBSURF").render_levels = 3
    b.sphere(None, (1, 0, 0), 0.5).hide_render = True
    b.sphere(None, (-1, 0, 0), 0.5).hide_set(True)
    for frame in (1, 3):
        target.location.z = frame / 10
        target.keyframe_insert("location", frame=frame)
    scene.frame_set(1)
    scene.frame_end, scene.render.engine = 3, "OCCT_PREVIEW"
    bpy.ops.occt_preview.plain_colors()
    return scene


def still(scene, path):
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return load_png(path)


@pytest.mark.parametrize(("kind", "name"), [("PNG", "a.png"), ("TIFF", "a.tif"), ("BMP", "a.bmp")])
def test_a_still_in_any_format(scene, preview, tmp_path, kind, name):
    scene.render.image_settings.file_format = kind
    assert (still(scene, tmp_path / name) == preview()).all()


def test_a_border(scene, preview, tmp_path):
    render = scene.render
    render.use_border = render.use_crop_to_border = True
    render.border_min_x, render.border_min_y, render.border_max_y = 0.25, 0.5, 0.75
    assert (still(scene, tmp_path / "a.png") == preview()[60:120, 80:]).all()


def test_an_animation_under_a_node_world_in_a_fresh_blender(scene, preview, tmp_path):
    world = b.world()
    magic = b.node(world.node_tree, "TexMagic")
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": magic})
    for frame in (1, 3):
        magic.inputs["Scale"].default_value = frame
        magic.inputs["Scale"].keyframe_insert("default_value", frame=frame)
    scene.render.filepath = str(tmp_path / "frame#")
    scene.view_layers.new("Second").use = False
    run_blender(tmp_path, "bpy.ops.render.render(animation=True)")
    for frame in (1, 2, 3):
        scene.frame_set(frame)
        assert (load_png(tmp_path / f"frame{frame}.png") == preview()).all(), frame


def test_a_view_transform_is_named_and_cured(scene, preview, tmp_path, capfd):
    scene.view_settings.view_transform, scene.view_settings.exposure = "AgX", 1
    assert np.abs(still(scene, tmp_path / "a.png") - preview()).mean() > 5
    assert "view transform alters" in "".join(capfd.readouterr())
    bpy.ops.occt_preview.plain_colors()
    assert (still(scene, tmp_path / "a.png") == preview()).all()
    assert "view transform alters" not in "".join(capfd.readouterr())


def test_material_light_and_world_panels_stay():
    names = "EEVEE_MATERIAL_PT_surface", "DATA_PT_EEVEE_light", "EEVEE_WORLD_PT_surface"
    for name in (*names, "RENDER_PT_output", "RENDER_PT_color_management", "DATA_PT_lens"):
        assert "OCCT_PREVIEW" in getattr(bpy.types, name).COMPAT_ENGINES, name
