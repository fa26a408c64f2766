"""The adjustments live beside the artist's scene: they follow it, age, and are exported."""

import json

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools import wheel
from tools.match_judge import judge_match, render_eevee
from tools.oracle import load_png


def studio():
    """A coated ball and a textured cube on a floor without a material, under a softbox and AgX."""
    b.world((0.05, 0.06, 0.08))
    b.lamp("AREA", (2, -3, 4), 400, size=1.5, use_shadow=False).data.name = "Key light"
    paint = b.material("Car paint", (0.5, 0.05, 0.05), 0.6, 0.5)
    b.feed(b.bsdf(paint), {"Coat Weight": 1})
    b.sphere(paint, (-1, 0, 1))
    picture = b.image("Pattern", scenes.pattern())
    picture.pack()
    b.primitive("cube", scenes.textured(image=picture), size=1.2, location=(1.2, 0, 0.6))
    b.primitive("plane", size=6)
    b.camera((1, -7, 3), (0, 0, 0.6), size=(96, 72))
    bpy.context.scene.eevee.use_shadows = False


@pytest.fixture(scope="module")
def matched_file(tmp_path_factory):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.occt_preview.bake_size_power = 6
    studio()
    bpy.ops.occt_preview.match_eevee()
    path = tmp_path_factory.mktemp("match") / "matched.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return path


@pytest.fixture
def matched(matched_file, settings):
    bpy.ops.wm.open_mainfile(filepath=str(matched_file))
    return bpy.context.scene.occt_preview


def summaries(settings):
    name_of = wheel.addon("session.stored_match").name_of
    return {name_of(each): each for each in settings.eevee_match.adjustments}


def exported_lights(folder):
    bpy.ops.occt_preview.export(directory=str(folder))
    return json.loads((folder / "scene.json").read_text())["lights"]


def test_it_changes_nothing_of_the_artists_and_one_undo_removes_it(preview, settings, tmp_path):
    studio()
    eevee, plain, state = render_eevee(tmp_path / "eevee.png", 1), preview(), scenes.snapshot()
    bpy.ops.ed.undo_push()
    bpy.ops.occt_preview.match_eevee("EXEC_DEFAULT", True)
    assert scenes.snapshot() == state and (render_eevee(tmp_path / "eevee.png", 1) == eevee).all()
    assert np.abs(preview() - eevee).mean() < np.abs(plain - eevee).mean() / 5
    settings.use_match = False
    assert (preview() == plain).all()
    bpy.ops.ed.undo()
    assert not bpy.context.scene.occt_preview.eevee_match.adjustments and (preview() == plain).all()


@pytest.mark.everywhere
def test_a_saved_match_is_exported_and_rendered_as_previewed(oracle, preview, matched, tmp_path):
    assert summaries(matched).keys() == {
        *("World", "Key light", "Car paint", "Textured", "Without material")
    }
    assert summaries(matched)["Key light"].summary.startswith(("2 spots", "4 spots", "16 spots"))
    assert oracle.judge(tmp_path, our_export=True).passes(0.5, 0.99) and not scenes.messages()
    found = {each["code"]: each for each in scenes.findings(tmp_path)}
    assert found["AREA_LIGHT"]["matched"] and "Match EEVEE" in found["COAT"]["cure"]
    assert found["COAT"]["matched"] == (summaries(matched)["Car paint"].score <= 5)
    expected, render = preview(), bpy.context.scene.render
    render.engine, render.filepath = "OCCT_PREVIEW", str(tmp_path / "f12.png")
    bpy.ops.occt_preview.plain_colors()
    bpy.ops.render.render(write_still=True)
    assert (load_png(tmp_path / "f12.png") == expected).all()


def test_each_can_be_switched_off_alone(preview, matched):
    whole = preview()
    for each in matched.eevee_match.adjustments:
        each.enabled = False
        assert (preview() != whole).any(), each.summary
        each.enabled = True
    assert (preview() == whole).all()


@pytest.mark.everywhere
def test_renaming_and_arranging_nodes_change_nothing(preview, matched):
    whole = preview()
    for block in (*bpy.data.materials, *bpy.data.lights, *bpy.data.objects, *bpy.data.worlds):
        block.name = f"New {block.name}"
    shader = b.bsdf(bpy.data.materials["New Car paint"])
    shader.name, shader.location = "Lacquer", (500, 0)
    assert (preview() == whole).all() and not scenes.messages()


def test_the_spots_follow_their_area_light(matched, tmp_path):
    before, light = exported_lights(tmp_path)[1:], bpy.data.objects["Area"]
    light.location.x += 1
    light.data.energy *= 2
    light.data.color = (1, 0.5, 0)
    for old, new in zip(before, exported_lights(tmp_path)[1:], strict=True):
        assert np.subtract(new["position"], old["position"]) == pytest.approx((1, 0, 0), abs=1e-5)
        light_of_old, light_of_new = (np.multiply(x["color"], x["intensity"]) for x in (old, new))
        assert light_of_new == pytest.approx(2 * light_of_old * (1, 0.5, 0))
    light.hide_set(True)
    assert len(exported_lights(tmp_path)) == 1


@pytest.mark.parametrize("name", ["Car paint", "Textured", "World"])
def test_what_is_edited_goes_out_of_date_and_keeps_no_old_values(preview, matched, tmp_path, name):
    whole = preview()
    if name == "World":
        socket = b.find_node(bpy.context.scene.world, "BACKGROUND").inputs["Strength"]
    else:
        socket = b.bsdf(bpy.data.materials[name]).inputs["Sheen Weight"]
    before, socket.default_value = socket.default_value, 0.5
    edited = preview()
    (message,) = scenes.messages()
    assert "out of date" in message and name.lower() in message.lower()
    assert "OLD_MATCH" in scenes.codes(tmp_path)
    summaries(matched)[name].enabled = False
    assert (preview() == edited).all()
    summaries(matched)[name].enabled, socket.default_value = True, before
    assert (preview() == whole).all()


def test_another_application_switches_it_off_with_a_word(preview, matched):
    bpy.ops.occt_preview.preset(name="DRAW")
    matched.bake_size_power, shown = 6, preview()
    assert "another application" in scenes.messages()[0]
    matched.use_match = False
    assert (preview() == shown).all()


@pytest.mark.accuracy
def test_the_report_foretells_the_match_and_then_shows_it(matched, tmp_path):
    def compare():
        bpy.ops.occt_preview.compare(
            directory=str(tmp_path), view_transform="SCENE", try_match=True
        )
        return json.loads((tmp_path / "report.json").read_text())

    bpy.context.scene.eevee.taa_samples, matched.use_match = 1, False
    before = compare()
    first, page = before["actions"][0], (tmp_path / "report.html").read_text("utf-8")
    assert first["button"] == "Match EEVEE" and first["is_exact"] and not matched.use_match
    matched.use_match = True
    report = compare()
    assert first["gain"] == pytest.approx(before["score"] - report["score"], abs=0.15)
    assert f"from {before['score']:.1f} to {before['matched_score']:.1f}" in page
    assert "Match EEVEE" not in [each["button"] for each in report["actions"]]
    shares = {each["code"]: each["share"] for each in report["causes"]}
    assert report["score"] == pytest.approx(matched.eevee_match.score_after, abs=0.5)
    assert len(report["matched"]) == 5 and shares["MATCH"] < -1 and "VIEW_TRANSFORM" in shares
    assert "Key light: " in (tmp_path / "report.html").read_text("utf-8")


def test_under_a_fixed_headlight_only_materials_are_fitted(oracle, settings, tmp_path, capfd):
    """They are linked from a library, too."""
    studio()
    paint = bpy.data.materials["Car paint"]
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {paint})
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, linked):
        linked.materials = ["Car paint"]
    paint.user_remap(linked.materials[0])
    code, _ = scenes.command(capfd, "audit", "--preset", "draw", "--match")
    match = settings.eevee_match
    assert code == 1 and {each.kind for each in match.adjustments} <= {"MATERIAL", "NO_MATERIAL"}
    assert summaries(settings)["Car paint"].material.library
    assert match.score_after < 0.8 * match.score_before
    assert oracle.judge(tmp_path / "export", our_export=True).passes(0.5, 0.99)


def test_a_scene_that_already_matches_gets_no_worse(tmp_path):
    b.world((0.3, 0.3, 0.3))
    b.sphere(b.material("Clay", (0.5, 0.3, 0.2), 0, 0.8))
    b.camera((0, -4, 0), size=(48, 48))
    bpy.ops.occt_preview.plain_colors()
    bpy.context.scene.eevee.use_shadows = False
    scores = judge_match(tmp_path, 4)
    # The same two pictures can differ in the last digit of their score.
    assert all(after <= before + 1e-9 for before, after in zip(*scores, strict=True)), str(scores)


def test_no_glow_spoils_what_eevee_leaves_dark(preview, settings, tmp_path):
    """OCCT gets no light, so only emission could stand in for the spot on most of the floor."""
    b.world((0, 0, 0))
    b.primitive("plane", b.material("Floor", (0.5, 0.5, 0.5)), size=6)
    b.lamp("SPOT", (0, 0, 3), 200, spot_size=1.55, use_shadow=False)
    b.camera((0, -0.1, 8), size=(48, 48))
    bpy.context.scene.eevee.use_shadows, settings.lights = False, "NONE"
    bpy.ops.occt_preview.match_eevee()
    is_dark = render_eevee(tmp_path / "eevee.png", 1).max(axis=2) < 3
    assert 0.1 < is_dark.mean() < 0.4 and preview()[is_dark].max() < 10


@pytest.mark.parametrize(
    ("kind", "power", "threshold"), [("POINT", 200, 0.01), ("AREA", 500, 0.04)]
)
def test_lights_end_where_eevees_do(oracle, preview, tmp_path, kind, power, threshold):
    """EEVEE fades a light out at a distance that follows from its power and the Light Threshold."""
    b.world((0, 0, 0))
    b.primitive("plane", b.material("Floor", (0.8, 0.8, 0.8)), size=60)
    light = b.lamp(kind, (0, 0, 5), power, use_shadow=False).data
    b.camera((0, -0.1, 30), size=(48, 48), type="ORTHO", ortho_scale=24)
    scene = bpy.context.scene
    scene.eevee.use_shadows, scene.eevee.light_threshold = False, threshold
    bpy.ops.occt_preview.plain_colors()
    bpy.ops.occt_preview.match_eevee()
    for light.energy in (power / 2, power):
        eevee = render_eevee(tmp_path / "eevee.png", 1)
        is_dark = eevee.max(axis=2) < 2
        assert is_dark.mean() > 0.05 and preview()[is_dark].max() < 3
        assert np.abs(preview() - eevee).mean() < 3
    assert oracle.judge(tmp_path / "export", our_export=True).passes(0.5, 0.99)


def test_a_camera_that_looks_away_from_far_off(settings):
    """As with a map's coordinates. Its score of 0 is no success, and the result says so."""
    scenes.small_stage()
    b.camera((-2e7, -4e6, 5), (-4e7, 0, -1e7), size=(48, 36))
    bpy.ops.occt_preview.match_eevee()
    assert "the camera sees no faces" in settings.eevee_match.remains


def test_an_empty_scene_is_refused():
    with pytest.raises(RuntimeError, match="no visible faces"):
        bpy.ops.occt_preview.match_eevee()


def test_a_cancel_leaves_no_trace(settings):
    studio()
    before, steps = scenes.snapshot(), wheel.addon("match.match").find_match(bpy.context)
    scenes.cancel_after(steps, 0.1)
    assert scenes.snapshot() == before and not (settings.use_match or settings.eevee_match.format)


def test_a_match_in_the_first_format_still_applies(preview, settings):
    scenes.small_stage()
    match, settings.use_match, settings.channel = settings.eevee_match, True, "BASE_COLOR"
    bpy.context.object.data.materials.clear()
    match.format, match.look = 1, "PBR SCENE FLOAT"
    stored = match.adjustments.add()
    assert list(stored.bl_rna.properties["kind"].enum_items.keys())[:4] == [
        *("MATERIAL", "NO_MATERIAL", "LIGHT", "WORLD")
    ]
    stored.kind = "NO_MATERIAL"
    stored.values_json = (
        '{"base_color": [0, 1, 0], "metallic": 0, "roughness": 1, "emission": [0, 0, 0], '
        '"alpha": null}'
    )
    assert tuple(preview()[18, 24]) == (0, 255, 0)


def test_a_light_in_the_first_format_keeps_its_unlimited_range(settings, tmp_path):
    scenes.small_stage()
    match, settings.use_match = settings.eevee_match, True
    match.format, match.look = 1, "PBR SCENE FLOAT"
    stored = match.adjustments.add()
    stored.kind, stored.light = "LIGHT", b.lamp("AREA", (0, 0, 3), 1).data
    stored.values_json = '{"gain": 1.0, "has_shadow": false, "spots": 4, "aim": null}'
    spots = [each for each in exported_lights(tmp_path) if each["type"] == "spot"]
    assert [each["range"] for each in spots] == [0] * 4
