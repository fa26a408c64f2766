import json
import os
import re
import shutil

import bpy
import numpy as np
import pytest
import scenes
from selenium.webdriver import ActionChains
from skimage.color import deltaE_ciede2000, rgb2lab

from tools import building as b
from tools import wheel
from tools.browser import chromium
from tools.match_judge import render_eevee
from tools.oracle import load_png

SCRIPT = "<script>alert(1)</script>"


def three_balls(odd):
    b.world((0.3, 0.3, 0.3))
    for x, surface in (
        (-2.4, b.material("Clay", (0.5, 0.3, 0.2), 0, 0.8)),
        (0, odd),
        (2.4, b.material("Steel", (0.6, 0.6, 0.6), 1, 0.1)),
    ):
        b.sphere(surface, (x, 0, 0))
    b.camera((0, -11, 0), size=(144, 72))
    bpy.context.scene.eevee.taa_samples, bpy.context.scene.eevee.use_shadows = 4, False


def compare(folder):
    bpy.ops.occt_preview.compare(directory=str(folder))
    return json.loads((folder / "report.json").read_text())


def brass_under_a_bright_sky():
    three_balls(b.material("Odd", (0.2, 0.14, 0.04), 1, 0.3))
    b.world((3, 3, 3))
    # Both of these come out white in either renderer.
    b.feed(b.bsdf(bpy.data.materials["Clay"]), {"Base Color": (0.8, 0.8, 0.8)})
    b.feed(b.bsdf(bpy.data.materials["Steel"]), {"Base Color": (1, 1, 1), "Roughness": 0})


def diamond():
    three_balls(b.material("Odd", (0.01, 0.01, 0.01), 0, 0.1))
    b.feed(b.bsdf(bpy.data.materials["Odd"]), {"IOR": 2.8})


def bright_emitter():
    three_balls(b.material("Odd", (0, 0, 0)))
    b.feed(
        b.bsdf(bpy.data.materials["Odd"]),
        {"Emission Color": (1, 0.1, 0.02), "Emission Strength": 6},
    )


def rough_metal():
    three_balls(b.material("Odd", (0.95, 0.9, 0.8), 1, 1))


def half_metal():
    three_balls(b.material("Odd", (0.9, 0.9, 0.9), 0.5, 0.1))


def procedural():
    three_balls(surface := b.material("Odd"))
    b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexMagic")})


def wall_in_a_point_lamps_shadow():
    three_balls(b.material("Between", (0.3, 0.3, 0.3)))
    b.primitive("cube", b.material("Odd", (0.6, 0.6, 0.6)), location=(0, 3, 0), scale=(4, 0.1, 1))
    b.world((0.02, 0.02, 0.02))
    b.lamp("POINT", (4, -10, 0), 3000)
    bpy.context.scene.eevee.use_shadows = True


@pytest.mark.parametrize(
    ("build", "cause", "words"),
    [
        (
            brass_under_a_bright_sky,
            "REFLECTION_CLAMP",
            "Odd is darker in OCCT, because OCCT clamps reflections.",
        ),
        (diamond, "IOR", "darker"),
        (rough_metal, "SINGLE_SCATTERING", "darker"),
        (half_metal, "PARTIAL_METAL", "darker"),
        (bright_emitter, "EMISSION_STRENGTH", "darker"),
        (procedural, "PROCEDURAL", "the nodes behind Base Color"),
        (wall_in_a_point_lamps_shadow, "EEVEE_SHADOWS", "lighter"),
    ],
)
def test_the_odd_material_ranks_first_with_its_cause(tmp_path, build, cause, words):
    build()
    # A sliver that is nothing but edge, and so differs wildly from EEVEE's antialiased one.
    b.primitive("cube", b.material("Wire", (0, 0, 0)), location=(0, 0, 1.4), scale=(3, 0.02, 0.02))
    odd, *others = compare(tmp_path)["materials"]
    assert (odd["name"], odd["cause"]) == ("Odd", cause) and words in odd["summary"]
    assert sum(each["share"] for each in odd["causes"]) + odd["unexplained"] == pytest.approx(
        1, abs=0.01
    )
    assert all(other["score"] < odd["score"] / 3 for other in others if other["name"] != "Wire")


def test_shadows_are_not_blamed_where_none_can_fall(settings, tmp_path):
    settings.bake_size_power = 8
    b.hdri_world("interior", 0.7).probe_resolution = "256"
    b.sphere(b.material("Brass", (0.9, 0.65, 0.25), 1, 0.3))
    b.camera((0, -5, 1), size=(64, 64))
    bpy.context.scene.eevee.taa_samples = 4
    (brass,) = compare(tmp_path)["materials"]
    shares = {cause["code"]: cause["share"] for cause in brass["causes"]}
    assert brass["cause"] == "REFLECTION_CLAMP" and abs(shares["EEVEE_SHADOWS"]) < 0.02


def test_figures_match_the_pictures_and_the_scene_is_untouched(preview, tmp_path):
    bright_emitter()
    scene = bpy.context.scene
    scene.render.resolution_percentage = 150
    scene.render.engine, scene.render.film_transparent, scene.view_settings.exposure = (
        "CYCLES",
        True,
        2,
    )
    scene.camera.data.shift_y = 0.05
    bpy.data.objects["Sphere"].hide_render = True
    b.primitive("cube", location=(0, -3, 0)).hide_set(True)
    previewed, before = preview(), scenes.snapshot()
    report = compare(tmp_path / "new")
    assert scenes.snapshot() == before
    assert sorted(os.listdir(tmp_path / "new")) == [
        "difference.png",
        "eevee.png",
        "occt.png",
        "report.html",
        "report.json",
    ]
    occt, eevee = (load_png(tmp_path / "new" / f"{name}.png") for name in ("occt", "eevee"))
    assert (occt == previewed).all() and np.abs(occt[0] - eevee[0]).max() <= 1
    assert [material["cause"] for material in report["materials"]][1:] == ["NONE", "NONE"]
    left, top, side, _ = report["materials"][0]["crop"]
    middle = np.s_[
        top + side // 2 - 8 : top + side // 2 + 8, left + side // 2 - 8 : left + side // 2 + 8
    ]
    labs = [rgb2lab(picture[middle] / 255) for picture in (occt, eevee)]
    assert report["materials"][0]["score"] == pytest.approx(
        deltaE_ciede2000(*labs).mean(), rel=0.05
    )
    assert report["materials"][0]["shift"]["lightness"] == pytest.approx(
        (labs[0] - labs[1])[..., 0].mean(), rel=0.05
    )


def test_error_or_cancel_changes_nothing(tmp_path, monkeypatch):
    diamond()
    bpy.data.objects["Sphere"].hide_render = True
    before, taken = scenes.snapshot(), scenes.render_job()
    steps = wheel.addon("compare.compare").compare_scene(bpy.context, taken.camera, str(tmp_path))
    scenes.cancel_after(steps, 0.6)
    assert scenes.snapshot() == before and os.listdir(tmp_path) == []
    # The worker cannot render a shot without a camera.
    monkeypatch.setattr(wheel.addon("compare.compare"), "Shot", lambda *_: (None, ()))
    with pytest.raises(RuntimeError, match="AttributeError"):
        compare(tmp_path)
    assert scenes.snapshot() == before and os.listdir(tmp_path) == []


@pytest.mark.linux
def test_page_in_chromium(tmp_path):
    diamond()
    bpy.data.materials["Odd"].name, bpy.context.scene.name = SCRIPT, "</title>$x" + SCRIPT
    report = compare(tmp_path / "report")
    alone = shutil.copy(tmp_path / "report" / "report.html", tmp_path)
    shutil.rmtree(tmp_path / "report")
    with chromium() as browser:
        browser.get(f"file://{alone}")
        assert browser.find_element("css selector", ".material h3").text == SCRIPT
        assert len(browser.find_elements("tag name", "script")) == 1
        assert browser.find_element("id", "score").text == f"{report['score']:.1f}"
        wipe, slider = (browser.find_element("id", name) for name in ("wipe", "slider"))

        def odd_ball_after_dragging_to(offset):
            ActionChains(browser).drag_and_drop_by_offset(slider, offset, 0).perform()
            wipe.screenshot(str(tmp_path / "wipe.png"))
            shown = load_png(tmp_path / "wipe.png")
            return shown[len(shown) // 2, shown.shape[1] // 2].mean()

        assert odd_ball_after_dragging_to(-300) > odd_ball_after_dragging_to(300) + 20
        assert browser.get_log("browser") == []


@pytest.mark.linux
def test_the_page_opens_with_a_verdict_and_what_to_do_and_shows_no_odd_share(tmp_path):
    """The exposure hides some of the difference. The floor, not the speck, is what is seen."""
    b.hdri_world("sunset")
    b.primitive("cube", floor := b.material("Floor"), rotation=(0.4, 0.5, 0.3), size=3)
    glossy = b.node(floor.node_tree, "BsdfAnisotropic", {"Color": (0.5, 0.3, 0.3)})
    scenes.set_surface(floor, glossy)
    speck = b.sphere(b.material("Speck"), (0, -3, 0), 0.25).active_material
    b.feed(b.bsdf(speck), {"Base Color": b.node(speck.node_tree, "TexMagic")})
    b.camera((0, -7, 0), size=(96, 72))
    bpy.context.scene.eevee.taa_samples, bpy.context.scene.view_settings.exposure = 1, 1.5
    bpy.ops.occt_preview.compare(directory=str(tmp_path), view_transform="SCENE")
    report = json.loads((tmp_path / "report.json").read_text())
    assert min(each["share"] for m in report["materials"] for each in m["causes"]) < -0.1
    with chromium() as browser:
        browser.get((tmp_path / "report.html").as_uri())
        text = browser.find_element("tag name", "body").text
        assert "EEVEE's" in browser.find_element("id", "verdict").text
        assert "Speck" not in browser.find_element("id", "headline").text
        first = browser.find_element("css selector", "#actions li").text
        causes = browser.find_element("id", "scene").text
    assert "On Floor: " in causes and f"node '{glossy.name}' is ignored" in causes
    assert "Fix for OCCT" in first and f"of {report['score']:.1f}" in first
    assert all(0 < each["gain"] <= report["score"] + 0.05 for each in report["actions"])
    shares = re.findall(r"[-−]?\d+(?=%)", text)
    assert shares and all(each.isdigit() and int(each) <= 100 for each in shares)
    assert "partly cancel" in text and f"node '{glossy.name}' is ignored" in text


def test_the_view_transform_is_a_measured_cause_only_if_asked_for(tmp_path):
    b.world((1, 1, 1))
    b.sphere(b.material("Clay", (0.9, 0.3, 0.1), 0, 0.8))
    b.camera((0, -4, 0), size=(48, 48))
    bpy.context.scene.eevee.taa_samples, bpy.context.scene.eevee.use_shadows = 2, False
    assert compare(tmp_path)["score"] < 1
    bpy.ops.occt_preview.compare(directory=str(tmp_path), view_transform="SCENE")
    first = json.loads((tmp_path / "report.json").read_text())["causes"][0]
    assert first["code"] == "VIEW_TRANSFORM" and first["share"] > 0.8
    seen = render_eevee(tmp_path / "seen.png", 2)
    assert np.abs(load_png(tmp_path / "eevee.png") - seen)[16:32, 16:32].mean() < 1.5
