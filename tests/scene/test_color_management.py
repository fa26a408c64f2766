"""Under OpenColorIO's own ACES configuration, whose names and working space are not Blender's."""

import json

import bpy
import numpy as np
import pytest
import scenes
from processes import run_blender

from tools import building as b
from tools.oracle import load_png

ACES = "ocio://cg-config-v2.1.0_aces-v1.3_ocio-v2.3"
IN_ACES = """
import json, numpy as np, scenes
from pathlib import Path
from tools import building as b, wheel
folder, operators = Path.cwd(), bpy.ops.occt_preview
bpy.ops.wm.read_homefile(use_empty=True)
cube, settings = scenes.small_stage(), bpy.context.scene.occt_preview
settings.bake_size_power = 5
sky = scenes.saved_image(folder / "sky.png", np.full((4, 8, 3), (0.2, 0.6, 0.8)))
b.hdri_world(sky)
wood = scenes.saved_image(folder / "wood.png", np.full((4, 4, 3), (0.8, 0.4, 0.2)))
surface = cube.data.materials[0] = scenes.textured(image=wood)
said = {"sRGB": sorted(scenes.codes(folder))}
operators.compare(directory="report")
wood.colorspace_settings.name = "Gamma 2.2 Rec.709 - Texture"
said["gamma"] = sorted(scenes.codes(folder))
wood.colorspace_settings.name = "sRGB - Texture"

tree = surface.node_tree
noise = b.node(tree, "TexNoise")
b.feed(b.bsdf(surface), {"Roughness": noise})
operators.fix(size=64)
said["fixed"] = sorted(scenes.codes(folder))
settings.channel = "BASE_COLOR"
operators.render(filepath="fixed.png")
b.sphere(b.material("Red", (1, 0, 0)))
said["numbers"] = sorted(scenes.codes(folder))
said["view"] = wheel.addon("scene.plain_view").plain_view()
Path("said.json").write_text(json.dumps(said))
"""


def test_audit_compare_and_fix_under_aces(tmp_path):
    run_blender(tmp_path, IN_ACES, opens_scene=False, OCIO=ACES)
    said = json.loads((tmp_path / "said.json").read_text())
    assert said["sRGB"] == [] and said["gamma"] == ["COLOR_SPACE"]
    assert said["numbers"] == ["WORKING_SPACE"]
    assert said["view"] == ["sRGB - Display", "Un-tone-mapped"]
    assert said["fixed"] == []
    for name in ("occt", "eevee"):
        sky = load_png(tmp_path / "report" / f"{name}.png")[0, 0]
        assert sky == pytest.approx((51, 153, 204), abs=2), name
    assert load_png(tmp_path / "fixed.png")[18, 24] == pytest.approx((204, 102, 51), abs=1)


@pytest.mark.everywhere
def test_blenders_own_working_spaces(oracle, tmp_path):
    cube = scenes.small_stage()
    b.feed(b.bsdf(cube.active_material), {"Base Color": (0.8, 0.1, 0.1)})
    assert scenes.codes(tmp_path) == set()
    if bpy.app.version >= (5, 0):
        before = oracle.render(tmp_path)
        bpy.ops.wm.set_working_color_space(working_space="ACEScg", convert_colors=True)
        b.world((0.3, 0.5, 0.7))
        assert scenes.codes(tmp_path) == {"WORKING_SPACE"}
        assert np.abs(oracle.render(tmp_path) - before)[18, 24].max() > 10
