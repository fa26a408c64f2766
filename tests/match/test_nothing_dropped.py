"""What the fit has measured is what is stored and shown, or else it says why not."""

import json

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools.match_judge import judge_match


def many_area_lights(count):
    scenes.small_stage()
    for turn in np.linspace(0, 2 * np.pi, count, endpoint=False):
        b.lamp("AREA", (4 * np.cos(turn), 4 * np.sin(turn), 2), 400 / count, use_shadow=False)


def test_eighty_area_lights_all_shine(settings, tmp_path):
    many_area_lights(80)
    bpy.ops.occt_preview.match_eevee()
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    spots = json.loads((tmp_path / "scene.json").read_text())["lights"][1:]
    directions = {tuple(np.round(each["direction"], 3)) for each in spots}
    assert len(directions) == 80 and not scenes.messages()


def test_spots_past_the_limit_are_named(preview, settings, tmp_path):
    """The light is copied after the match."""
    many_area_lights(1)
    bpy.ops.occt_preview.match_eevee()
    for number in range(130):
        b.place(bpy.data.lights[0], (number, 0, 5))
    preview()
    assert "only the first 256 shine" in scenes.messages()[0]
    assert "TOO_MANY_LAMPS" in scenes.codes(tmp_path)


@pytest.mark.accuracy
def test_a_suns_shadow_is_stored_though_the_shadows_setting_is_on(preview, settings):
    """The box needs adjusting, but nothing else about the sun does."""
    b.world((0.1,) * 3)
    b.primitive("plane", b.material("Floor", roughness=1), size=8)
    box = b.primitive("cube", b.material("Box", roughness=1), location=(-1, 0, 1)).active_material
    unread = b.node(box.node_tree, "HueSaturation", {"Color": (0.1, 0.6, 0.1)})
    b.feed(b.bsdf(box), {"Base Color": unread})
    b.lamp("SUN", (-4, 0, 3), 2, angle=0)
    b.camera((0, -0.1, 12), size=(48, 48))
    bpy.ops.occt_preview.plain_colors()
    bpy.context.scene.eevee.taa_samples, settings.shadows = 1, True
    bpy.ops.occt_preview.match_eevee()
    for settings.shadows in (True, False):
        picture = preview().mean(axis=2)
        assert picture[24, 30] < picture[6, 30] - 60


def test_with_a_missing_hdri_it_comes_nearer_to_what_eevee_shows_and_says_so(settings, tmp_path):
    scenes.small_stage()
    b.lamp("SUN", (1, -4, 2), 2, use_shadow=False)
    b.hdri_world(scenes.missing_image(tmp_path / "gone.hdr"))
    scores = judge_match(tmp_path, 1)
    assert all(after < before / 2 for before, after in zip(*scores, strict=True)), str(scores)
    assert "magenta" in settings.eevee_match.remains.splitlines()[0]
