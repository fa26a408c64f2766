"""The report and the match, on scenes with settings that EEVEE obeys and OCCT does not."""

import bpy
import numpy as np
import pytest
import scenes
from studio import collect, difference, f12, layer_collection, report, two_cubes, use_acescg

from tools import building as b
from tools import wheel

operators = bpy.ops.occt_preview


def softbox():
    wall = b.primitive("plane", b.material("Softbox", (0.1, 0.1, 0.8)), size=2, location=(0, -3, 0))
    wall.name, wall.rotation_euler.x = "Softbox", np.pi / 2
    return wall


def instance(collection):
    bpy.context.scene.collection.children.unlink(collection)
    return b.place(None, name="Rig", instance_type="COLLECTION", instance_collection=collection)


def hidden_in_an_instance(left, right, sun):
    wall = softbox()
    wall.visible_camera = False
    instance(collect("Rig", wall, left))


def holdout_collection(left, right, sun):
    layer_collection(collect("Matte", left)).holdout = True


def light_linking(left, right, sun):
    sun.light_linking.receiver_collection = collect("Lit", left)


def light_factor(left, right, sun):
    sun.data.diffuse_factor = 0.1


def squeezed_spot(left, right, sun):
    sun.data.energy = 0
    b.lamp("SPOT", (0, -5, 0), 900, shadow_soft_size=0, use_shadow=False).scale.x = 0.2


def light_clamp(left, right, sun):
    bpy.context.scene.eevee.clamp_surface_direct = 0.1


def world_volume(left, right, sun):
    world = bpy.context.scene.world
    b.feed(
        b.find_node(world, "OUTPUT_WORLD"), {"Volume": b.node(world.node_tree, "VolumeAbsorption")}
    )


def filtered_layer(left, right, sun):
    bpy.context.view_layer.use_solid = False


def background_scene(left, right, sun):
    backdrop = bpy.context.scene.background_set = bpy.data.scenes.new("Lights")
    bpy.context.scene.collection.objects.unlink(sun)
    backdrop.collection.objects.link(sun)


def overrides(left, right, sun):
    layer = bpy.context.view_layer
    layer.material_override = b.material("Clay", (0.2, 0.2, 0.2))
    layer.world_override = bpy.context.scene.world.copy()
    b.feed(b.find_node(layer.world_override, "BACKGROUND"), {"Color": (0, 0.3, 0)})


PLANTED = {
    hidden_in_an_instance: "RAY_VISIBILITY",
    holdout_collection: "RAY_VISIBILITY",
    light_linking: "LIGHT_LINKING",
    light_factor: "LIGHT_INFLUENCE",
    squeezed_spot: "SPOT_SHAPE",
    light_clamp: "LIGHT_LIMIT",
    world_volume: "WORLD_VOLUME",
    filtered_layer: "LAYER_FILTER",
    background_scene: "BACKGROUND_SCENE",
    overrides: "LAYER_OVERRIDE",
}
SINCE = {light_linking: (4, 3), overrides: (5, 0)}  # before that, EEVEE ignores them too


@pytest.mark.parametrize(
    "plant", [pytest.param(x, marks=pytest.mark.everywhere if x in SINCE else ()) for x in PLANTED]
)
@pytest.mark.accuracy
def test_the_report_has_f12s_picture_and_names_the_cause(tmp_path, plant):
    plant(*two_cubes())
    figures, eevee = report(tmp_path)
    assert difference(eevee, f12(tmp_path)) < 0.3
    if bpy.app.version < SINCE.get(plant, ()):
        assert figures["score"] < 1 and not scenes.codes(tmp_path)
        return
    first = figures["causes"][0]
    assert first["code"] == PLANTED[plant] and first["share"] > 0.7, figures["causes"][:3]
    assert first["cure"] in [finding["cure"] for finding in scenes.findings(tmp_path)]
    assert first["cure"] in [action["cure"] for action in figures["actions"]]


@pytest.mark.everywhere
def test_an_instancers_settings_are_named_exactly_where_this_eevee_obeys_them(tmp_path):
    left, right, sun = two_cubes()
    rig, lit = instance(collect("Rig", left, sun)), collect("Lit", b.sphere(location=(0, 0, 9)))
    plain, wrong = f12(tmp_path), []
    for holder, name, value in (
        *((rig, "visible_camera", False), (rig, "is_holdout", True)),
        *((rig, "visible_diffuse", False), (rig.light_linking, "receiver_collection", lit)),
        (sun.light_linking, "receiver_collection", lit),
    ):
        before = getattr(holder, name)
        setattr(holder, name, value)
        if (difference(f12(tmp_path), plain) > 0.1) != bool(scenes.codes(tmp_path)):
            wrong.append((holder.id_data.name, name, scenes.codes(tmp_path)))
        setattr(holder, name, before)
    assert not wrong, str(wrong)


def test_the_match_looks_past_what_the_camera_does_not_see(preview, tmp_path, settings):
    two_cubes()
    wall = softbox()
    wall.visible_camera = False
    operators.match_eevee()
    assert "leaves out 'Softbox'" in settings.eevee_match.remains
    wall.hide_set(True)  # the audit's cure
    assert not scenes.codes(tmp_path)
    assert abs(preview() - f12(tmp_path))[20:28, [18, 46]].max() <= 3


@pytest.mark.everywhere
def test_a_wide_display_changes_neither_the_match_nor_the_report(preview, tmp_path):
    two_cubes()
    scene = bpy.context.scene
    scene.view_settings.view_transform = "AgX"
    scene.view_settings.look = "AgX - Punchy"
    in_srgb = f12(tmp_path)
    scene.display_settings.display_device = "Display P3"
    assert difference(f12(tmp_path), in_srgb) > 0.5
    operators.match_eevee()
    assert abs(preview() - in_srgb)[20:28, [18, 46]].max() <= 6
    assert difference(report(tmp_path, view_transform="SCENE")[1], in_srgb) < 0.3


@pytest.mark.everywhere
def test_our_own_cubemap_comes_back_in_its_colors(preview, tmp_path):
    two_cubes()
    use_acescg()
    b.hdri_world(scenes.saved_image(tmp_path / "sky.png", np.full((8, 16, 3), (0.2, 0.7, 0.2))))
    operators.export(directory=str(tmp_path / "export"))
    operators.use_hdri(filepath=str(tmp_path / "export" / "cubemap.pfm"))
    assert preview()[0, 0].tolist() == pytest.approx([51, 178, 51], abs=2)


@pytest.mark.parametrize("seed", range(20))
def test_the_headline_names_a_cause_only_if_none_is_larger_and_unexplained(seed):
    *shares, unexplained = np.random.default_rng(seed).dirichlet((1, 1, 2)).tolist()
    causes = [
        {"code": "X", "reason": f"reason {share}", "share": share, "scene_wide": True}
        for share in sorted(shares, reverse=True)
    ]
    material = {"cause": "X", "score": 9, "pixels": 9, "summary": causes[0]["reason"]}
    figures = {"materials": [material], "causes": causes, "unexplained": unexplained, "matched": []}
    headline = wheel.addon("compare.report_page").headline(figures)
    assert (causes[0]["reason"] in headline) == (max(shares) > unexplained)
    assert (f"{unexplained:.0%}" in headline) == (max(shares) < unexplained)
