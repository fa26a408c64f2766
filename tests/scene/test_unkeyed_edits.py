"""What was changed but not keyed stays, and is what the output shows."""

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools.oracle import load_png

pytestmark = pytest.mark.everywhere


def edit_after_keying(owner, name, keyed, edited):
    setattr(owner, name, keyed)
    owner.keyframe_insert(name, frame=1)
    return lambda: setattr(owner, name, edited)


@pytest.fixture
def cube(settings):
    """Keyed as a small red cube on the left, under a black sky; edited to green, right, blue."""
    cube = scenes.small_stage()
    cube.scale = (0.5,) * 3
    surface, world = cube.active_material, b.world()
    inner, _, outlet = scenes.group("Tint", {}, {"Color": "Color"})
    tint = b.node(inner, "HueSaturation")
    b.feed(outlet, {0: tint})
    b.feed(b.bsdf(surface), {"Base Color": (0, 0, 0), "Emission Strength": 1, "Roughness": 1})
    sky = b.node(world.node_tree, "Group", node_tree=inner)
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": sky})
    cube.parent = b.place(None)
    edits = [
        edit_after_keying(cube, "location", (-0.7, 0, 0), (0.7, 0, 0)),
        edit_after_keying(cube.parent, "location", (-0.7, 0, 0), (0.7, 0, 0)),
        edit_after_keying(cube, "hide_render", True, True),
        edit_after_keying(tint.inputs["Color"], "default_value", (0, 0, 0, 1), (0, 0, 1, 1)),
        edit_after_keying(
            b.bsdf(surface).inputs["Emission Color"], "default_value", (1, 0, 0, 1), (0, 1, 0, 1)
        ),
    ]
    bpy.context.scene.frame_set(5)
    for edit in edits:
        edit()
    return cube


def shows_the_edits(picture):
    return np.array_equal(picture[18, [8, 40]] > 150, [(0, 0, 1), (0, 1, 0)])


def test_render_and_both_sides_of_the_report(cube, preview, tmp_path):
    assert shows_the_edits(preview())
    bpy.ops.occt_preview.compare(directory=str(tmp_path))
    assert all(shows_the_edits(load_png(tmp_path / f"{name}.png")) for name in ("occt", "eevee"))
    assert shows_the_edits(preview())


def test_export(cube, preview, oracle, tmp_path):
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    assert shows_the_edits(oracle.show_export(tmp_path)) and shows_the_edits(preview())


def test_fix(cube, preview):
    surface = cube.active_material
    checker = b.node(surface.node_tree, "TexChecker", {"Color2": (0.1, 0.9, 0)})
    b.feed(b.bsdf(surface), {"Emission Color": checker})
    edit = edit_after_keying(checker.inputs["Color1"], "default_value", (1, 0, 0, 1), (0, 1, 0, 1))
    bpy.context.view_layer.update()
    edit()
    cube.location.x = cube.parent.location.x = 0.7
    sky = bpy.data.node_groups["Tint"].nodes["Hue/Saturation/Value"].inputs["Color"]
    sky.default_value = (0, 0, 1, 1)
    bpy.ops.occt_preview.fix(size=128)
    picture = preview()
    assert "Cube (OCCT)" in bpy.data.objects and shows_the_edits(picture)
    assert picture[..., 0].max() < 150 and checker.inputs["Color1"].default_value[1] == 1
    assert cube.location.x == pytest.approx(0.7)
