"""What an artist sees first in a fitted match, and a mean over all pixels hides."""

import json

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools.match_judge import render_eevee

pytestmark = pytest.mark.accuracy


def stage(world, eye=(0, -7, 0), at=(0, 0, 0), transform="Standard"):
    scene = bpy.context.scene
    b.world(world)
    b.camera(eye, at, size=(96, 72))
    scene.view_settings.view_transform, scene.render.dither_intensity = transform, 0
    scene.eevee.taa_samples, scene.eevee.use_shadows = 1, False


def block(name, color, roughness=0.5, **place):
    return b.primitive("cube", b.material(name, color, 0, roughness), **place)


def make_fog(surface):
    surface.node_tree.nodes.remove(b.bsdf(surface))
    fog = b.node(surface.node_tree, "VolumeAbsorption", {"Density": 0})
    b.feed(b.find_node(surface, "OUTPUT_MATERIAL"), {"Volume": fog})


def exported_material(folder, name):
    materials = scenes.gltf_document(folder / "scene.glb")["materials"]
    return next(each for each in materials if each["name"] == name)


def deepest_gap(row):
    """How far a row of levels dips between two brighter places."""
    banks = np.minimum(np.maximum.accumulate(row), np.maximum.accumulate(row[::-1])[::-1])
    return (banks - row).max()


def test_an_area_lights_reflection_stays_one_patch_from_every_side(preview):
    stage((0.02,) * 3, eye=(0, -7, 2))
    shape = {"shape": "RECTANGLE", "size": 6, "size_y": 2, "use_shadow": False}
    b.lamp("AREA", (0, 5, 1.6), 60, at=(0, 0, 1.6), **shape)
    block("Table", (0.01,) * 3, 0.3, location=(0, 0, -0.1), scale=(4, 4, 0.1))
    bpy.ops.occt_preview.match_eevee()
    for eye in ((0, -7, 2), (0, -6, 3), (-1, -5, 1.5)):
        b.camera(eye, size=(96, 72))
        picture = preview().mean(axis=2)
        row = picture[picture.sum(axis=1).argmax()]
        assert row.max() > 80 and deepest_gap(row) < 15, eye


def test_an_area_lights_shadow_has_one_outline(settings, tmp_path):
    stage((0.02,) * 3, eye=(0, -7, 6))
    bpy.context.scene.eevee.use_shadows = True
    b.lamp("AREA", (-3, 0, 4), 300, size=1)
    block("Box", (0.7, 0.3, 0.1), location=(0, 0, 1))
    b.primitive("plane", b.material("Floor"), size=12)
    bpy.ops.occt_preview.match_eevee()
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    lights = json.loads((tmp_path / "scene.json").read_text())["lights"]
    assert len({tuple(each["position"]) for each in lights if each.get("shadow")}) == 1


def test_a_near_lights_shadow_does_not_end_at_the_edge_of_its_map(preview, tmp_path):
    """The light sees the bench under 67°, and a spot's shadow map is 45° wide."""
    stage((0.1,) * 3, eye=(0, -9, 5), transform="Filmic")
    bpy.context.scene.eevee.use_shadows = True
    b.lamp("AREA", (0, 1, 4), 150, size=0.3)
    block("Bench", (0.7, 0.3, 0.1), location=(0, 0.25, 1), scale=(2, 0.7, 0.1))
    b.primitive("plane", b.material("Floor"), size=7)
    bpy.ops.occt_preview.match_eevee()
    # This view shows the floor below the bench, which lies in its shadow from end to end.
    b.camera((0, -2, 0.5), size=(96, 4), type="ORTHO", ortho_scale=4)
    eevee, ours = render_eevee(tmp_path / "eevee.png", 1)[2], preview()[2]
    assert np.ptp(eevee) < 10 and np.abs(ours - eevee).max() < 25


def test_a_cast_goes_into_the_light_and_materials_keep_their_hue(oracle, settings, tmp_path):
    """Filmic pales the pink of the world, which green materials would imitate."""
    stage((0.49, 0.21, 0.41), eye=(0, -6, 6), transform="Filmic")
    bpy.context.scene.view_settings.look = "Medium High Contrast"
    b.lamp("AREA", (0, 0, 3.4), 314, size=6, use_shadow=False)
    block("White", (1, 1, 1), rotation=(0, 0, 0.6), scale=(1.5, 1, 0.5))
    block("Floor", (0.8, 0.52, 0.67), location=(0, 0, -0.6), scale=(30, 30, 0.1))
    bpy.ops.occt_preview.match_eevee()
    assert settings.eevee_match.score_after < 3 < settings.eevee_match.score_before
    assert oracle.judge(tmp_path, our_export=True).passes(0.5, 0.99)
    ambient = json.loads((tmp_path / "scene.json").read_text())["lights"][0]
    assert ambient["color"] != [1, 1, 1]
    white = exported_material(tmp_path, "White")
    color = np.array(white["pbrMetallicRoughness"].get("baseColorFactor", [1] * 3)[:3])
    assert color.max() < 1.1 * color.min() and np.ptp(white.get("emissiveFactor", [0])) < 0.03


def test_a_material_takes_the_hue_that_eevee_shows_under_white_light(tmp_path):
    """OCCT cannot read its nodes, and gets white."""
    stage((0.5,) * 3)
    surface = block("Ramped", (1, 1, 1), rotation=(0, 0, 0.6)).active_material
    turned = b.node(surface.node_tree, "HueSaturation", {"Color": (0.1, 0.6, 0.1)})
    b.feed(b.bsdf(surface), {"Base Color": turned})
    bpy.ops.occt_preview.match_eevee()
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    color = exported_material(tmp_path, "Ramped")["pbrMetallicRoughness"]["baseColorFactor"]
    assert color[1] > 3 * max(color[0], color[2])


def test_a_dark_model_stands_out_from_its_wall_in_mayo(oracle, preview, tmp_path):
    stage((0.05,) * 3, transform="AgX")
    b.lamp("SUN", (2, -4, 3), 0.3, use_shadow=False)
    block("Ring", (0.02, 0.2, 0.3), rotation=(0, 0, 0.6))
    block("Wall", (0.5, 0.5, 0.5), location=(0, 3, 0), scale=(20, 0.1, 20))
    bpy.ops.occt_preview.preset(name="MAYO")
    bpy.ops.occt_preview.match_eevee(method="FIT")
    picture = preview()
    assert np.abs(picture[36, 52] - picture[36, 6]).max() >= 20
    assert oracle.judge(tmp_path / "export", our_export=True).passes(1, 0.98)


def test_no_pool_of_light_appears_outside_the_cameras_view(preview, tmp_path):
    """The subject is lit by a glowing panel, which OCCT lacks and a far lamp could make up for."""
    stage((0, 0, 0), eye=(0, -5, 2), at=(0, 0, 0.5))
    b.primitive("plane", b.material("Floor", (0.3,) * 3), size=40)
    surface = block("Subject", (0.8,) * 3, size=1, location=(0, 0, 0.5)).active_material
    b.lamp("POINT", (7, -7, 1.5), 40, use_shadow=False)
    b.lamp("SUN", (1, -4, 2), 1, use_shadow=False, diffuse_factor=0.02, specular_factor=0)
    b.feed(b.bsdf(surface), {"Sheen Weight": 1})
    bpy.context.scene.view_settings.view_transform = "AgX"
    bpy.context.scene.view_settings.exposure = 2
    bpy.ops.occt_preview.match_eevee()
    b.camera((7, -7.1, 9), (7, -7, 0), size=(48, 36))
    assert np.quantile(preview() - render_eevee(tmp_path / "eevee.png", 1), 0.98) < 25


@pytest.mark.parametrize("kind", ["leaf card", "fog box"])
def test_what_is_cut_out_or_hidden_lends_its_surface_to_nothing(preview, settings, tmp_path, kind):
    """It faces away from the sun, unlike the ball behind it."""
    stage((0.02,) * 3, transform="AgX")
    b.lamp("SUN", (3, -1, 3), 4, use_shadow=False)
    b.sphere(b.material("Ball", (0.6, 0.3, 0.1), 0, 0.8), radius=1.5)
    surface = b.material("In front")
    if kind == "fog box":
        make_fog(surface)
    else:
        pixels = np.ones((16, 16, 4))
        pixels[1:, :, 3] = 0
        leaf = scenes.texture(surface, b.image("Leaf", pixels))
        leaf.image.pack()
        cut = b.node(surface.node_tree, "Math", {0: leaf.outputs["Alpha"]}, operation="ROUND")
        b.feed(b.bsdf(surface), {"Base Color": leaf, "Alpha": cut})
    bpy.ops.occt_preview.match_eevee()
    alone = preview()
    front = b.primitive("plane", surface, size=8, location=(0, -2.5, 0), rotation=(1.57, 0, -0.5))
    bpy.ops.occt_preview.match_eevee()
    if kind == "fog box":
        bpy.ops.occt_preview.compare(directory=str(tmp_path / "report"), view_transform="SCENE")
        report = json.loads((tmp_path / "report" / "report.json").read_text())
        assert report["worst_part"]["name"] == settings.eevee_match.worst_name == "Ball"
        assert report["score"] == pytest.approx(settings.eevee_match.score_after, abs=0.02)
    front.hide_set(True)
    assert np.abs(preview() - alone)[20:52, 32:64].mean() < 4


def test_a_small_part_in_dark_fog_is_matched_though_the_black_picture_has_the_lower_mean(preview):
    stage((0, 0, 0))
    b.lamp("AREA", (2, -2, 3), 200, use_shadow=False)
    surface = block("Checked", (1, 1, 1), size=0.8).active_material
    b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexChecker", {"Scale": 3})})
    make_fog(block("Fog", (1, 1, 1), size=6).active_material)
    assert preview().max() < 10
    bpy.ops.occt_preview.match_eevee()
    assert preview()[32:40, 44:52].mean() > 60


def test_the_worst_part_is_named_and_only_what_is_near_is_ticked_off(settings, tmp_path):
    """No even color can stand for the checker, however good the floor makes the mean."""
    stage((0.5,) * 3, eye=(0, -7, 4))
    floor = b.primitive("plane", b.material("Floor", (0.4,) * 3), size=60).active_material
    b.feed(b.bsdf(floor), {"Coat Weight": 1})
    for name, size, x in (("Checked", 1.2, 0), ("Speck", 0.08, 2)):
        surface = block(name, (1, 1, 1), size=size, location=(x, 0, 0.6)).active_material
        colors = {"Color1": (0.9, 0, 0), "Color2": (0, 0.9, 0.9), "Scale": 2.5}
        b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexChecker", colors)})
    bpy.ops.occt_preview.match_eevee()
    match = settings.eevee_match
    assert match.score_after < 5 and match.worst_name == "Checked" and match.worst_score > 15
    ticked = {each["code"] for each in scenes.findings(tmp_path) if each["matched"]}
    assert ticked == {"COAT"}
    bpy.ops.occt_preview.compare(directory=str(tmp_path), view_transform="SCENE")
    worst = json.loads((tmp_path / "report.json").read_text())["worst_part"]
    assert worst == {"name": "Checked", "score": pytest.approx(match.worst_score, abs=0.5)}
    assert f"at {worst['score']:.1f}" in (tmp_path / "report.html").read_text("utf-8")
