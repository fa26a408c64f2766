"""Phong, edges, gradients and the bilinear cubemap, against OCCT 8.0, DRAW and Mayo's calls."""

import json
import os
import subprocess

import bpy
import numpy as np
import pytest
import scenes
from processes import run_first_release

from tools import building as b
from tools import wheel
from tools.oracle import describe_job, export_stock, load_png
from tools.oracle.judge import Verdict
from tools.paths import PROJECT, occt_python
from tools.wheel import addon
from tools.x_server import virtual_display

operators = bpy.ops.occt_preview


@pytest.fixture(scope="module")
def environment():
    with virtual_display() as display:
        yield os.environ | {"DISPLAY": display}


def use(preset):
    operators.preset(name=preset)
    bpy.context.scene.occt_preview.bake_size_power = 7


def parts(metallic=1, **lens):
    """Smooth and flat, textured and bare, opaque and not."""
    b.hdri_world()
    b.sphere(b.material("Brass", (0.9, 0.6, 0.2), metallic, 0.4), (-1.6, 0, 0.8), 0.75)
    b.primitive("cube", None, size=1.1, location=(0, 0, 0.8), rotation=(0.3, 0.2, 0.5))
    b.primitive("monkey", scenes.textured(), True, size=1.3, location=(1.6, 0, 0.8))
    b.primitive(
        "cylinder",
        b.material("Blue", (0.1, 0.2, 0.8)),
        radius=0.5,
        depth=1,
        location=(-1.2, 0, -0.8),
    )
    b.primitive(
        "torus", scenes.bumpy(), True, location=(1.1, 0, -0.8), major_radius=0.7, rotation=(1, 0, 0)
    )
    glass = b.material("Glass", (0.2, 0.9, 0.4))
    b.feed(b.bsdf(glass), {"Alpha": 0.5})
    b.primitive("plane", glass, size=1.5, location=(0, -1, -0.3), rotation=(1.3, 0, 0.2))
    b.camera((1, -8, 2), **lens)


@pytest.mark.parametrize("lens", [{}, {"type": "ORTHO"}], ids=["perspective", "orthographic"])
def test_phong_with_highlights_on_metal(judge, lens):
    use("DRAW")
    scenes.chart(**lens)
    judge()


@pytest.mark.parametrize("shadows", [False, True])
def test_phong_under_every_lamp(judge, settings, shadows):
    settings.model, settings.shadows = "PHONG", shadows
    b.hdri_world()
    scenes.chart()
    b.lamp("SUN", (2, -3, 4), 9, color=(0.3, 0.25, 0.2))
    b.lamp("POINT", (-3, -3, 0), 1, color=(0.3, 0, 0))
    b.lamp("POINT", (2, -1.5, 0), 50, use_custom_distance=True, cutoff_distance=3)
    b.lamp("SPOT", (0, -5, 3), 50, color=(0, 0.5, 0.3), spot_size=0.3, spot_blend=0.2)
    judge(*((1, 0.98) if shadows else ()))


@pytest.mark.parametrize("mode", ["opaque", "blend", "mask", "smoothed mask"])
def test_phong_with_every_texture(judge, settings, mode):
    use("DRAW")
    surface = scenes.bumpy()
    base, data, glow = (
        scenes.texture(surface, b.image(name, scenes.pattern(seed, channels=4), space))
        for seed, (name, space) in enumerate((("Base", ""), ("Data", "Non-Color"), ("Glow", "")))
    )
    b.feed(b.bsdf(surface), {"Base Color": base, "Roughness": data, "Metallic": 0.7})
    b.feed(b.bsdf(surface), {"Emission Color": glow, "Emission Strength": 0.2})
    scenes.occlude(surface, scenes.texture(surface, b.image("AO", scenes.pattern(8), "Non-Color")))
    cut = b.node(surface.node_tree, "Math", {0: base.outputs["Alpha"]}, operation="ROUND")
    if mode != "opaque":
        b.feed(b.bsdf(surface), {"Alpha": base.outputs["Alpha"] if mode == "blend" else cut})
    settings.antialiasing = mode == "smoothed mask"
    scenes.stage(surface)
    judge(1, 0.98)


@pytest.mark.parametrize("model", ["OCCT", "PHONG"])
def test_gradient_and_unsmoothed_edges(oracle, settings, tmp_path, record_property, model):
    parts()
    settings.model, settings.edges, settings.background = model, True, "GRADIENT"
    settings.background_color, settings.background_color_bottom = (0.2, 0.3, 1), (1, 0.8, 0.1)
    verdict = oracle.judge(tmp_path)
    record_property("edges", str(verdict))
    assert verdict.passes(1, 0.98) and verdict.background < 0.5, verdict


@pytest.mark.parametrize("kind", ["grid", "uv_sphere", "ico_sphere", "torus", "cone", "monkey"])
def test_meshes_are_split_where_the_exporter_splits_them(tmp_path, kind):
    """Each split is an edge. Here some are no wider than a float's last digit."""
    rng = np.random.default_rng(list(kind.encode()))
    mesh = b.primitive(kind, None, bool(rng.integers(2))).data
    mesh.uv_layers.new()
    for layer in mesh.uv_layers:
        uvs = np.array([each.vector for each in layer.uv], "f4") * np.float32(rng.uniform(0.1, 2))
        nudged = np.where(rng.random(uvs.shape) < 0.1, np.nextafter(uvs, np.float32(9)), uvs)
        layer.uv.foreach_set("vector", nudged.ravel())
    export_stock(tmp_path)
    gltf = scenes.gltf_document(tmp_path / "stock.glb")
    positions = gltf["accessors"][gltf["meshes"][0]["primitives"][0]["attributes"]["POSITION"]]
    ours = addon("scene.geometry.meshes").read_mesh(mesh, False, splits_like_exporter=True)
    assert len(ours.parts[0].positions) == positions["count"]


@pytest.mark.parametrize("cubemap", ["FLOAT", "SRGB8"])
def test_bilinear_cubemap(judge, settings, cubemap):
    use("DRAW_PBR")
    settings.cubemap = cubemap
    b.hdri_world()
    scenes.chart()
    assert judge().background < 0.5


def shown_by_draw(folder, environment):
    command = ["occt-draw", "-v", "-f", "view.tcl"]
    variables = environment | {"SCREENSHOT": str(folder / "draw.png")}
    subprocess.run(command, cwd=folder, env=variables, stdin=subprocess.DEVNULL, timeout=300)
    return folder / "draw.png"


def verdict_on(picture, preview, settings):
    ours, settings.channel = preview(), "ALPHA"
    covered, settings.channel = preview().any(axis=2), "COMBINED"
    return Verdict(ours, load_png(picture), covered)


@pytest.mark.linux
@pytest.mark.parametrize("lens", [{}, {"type": "ORTHO"}], ids=["perspective", "orthographic"])
@pytest.mark.parametrize("preset", ["DRAW", "DRAW_PBR"])
def test_real_draw(preview, settings, tmp_path, environment, record_property, preset, lens):
    use(preset)
    # DRAW 7.6 does not yet tint Phong's highlights.
    parts(metallic=int(preset == "DRAW_PBR"), **lens)
    b.lamp("SUN", (2, -3, 4), 2)
    b.lamp("SPOT", (-2, -4, 0), 200, spot_blend=0.3)
    b.lamp("POINT", (3, -2, -1), 60)
    bpy.context.scene.name = bpy.data.objects["Cube"].name = "[exec touch hacked] $x {"
    folder = tmp_path / "a [folder] of $mine"
    operators.export(directory=str(folder))
    verdict = verdict_on(shown_by_draw(folder, environment), preview, settings)
    verdict.save(tmp_path / "verdict.png")
    record_property("draw", str(verdict))
    assert verdict.passes(0.5, 0.99) and not (folder / "hacked").exists(), verdict


@pytest.mark.linux
@pytest.mark.parametrize("source", ["stock", "ours", "dense"])
@pytest.mark.everywhere
def test_mayos_calls(preview, oracle, settings, tmp_path, environment, record_property, source):
    use("MAYO")
    parts(type="ORTHO" if source == "stock" else "PERSP")
    job = tmp_path / "scene.json"
    if source == "dense":
        bpy.data.objects["Sphere"].modifiers.new("Dense", "SUBSURF").levels = 3
    if source != "ours":
        export_stock(tmp_path)
        job.write_text(json.dumps(describe_job(tmp_path)))
    else:
        twin = b.place(bpy.data.objects["Sphere"].data, (0, 0, -1.4), scale=(0.3, 0.5, 0.4))
        twin.material_slots[0].link = "OBJECT"
        twin.material_slots[0].material = b.material("Own", (1, 0, 1))
        operators.export(directory=str(tmp_path))
        assert np.abs(oracle.show_export(tmp_path) - preview()).mean() < 0.5
    script = PROJECT / "tools" / "oracle" / "mayo.py"
    subprocess.run([occt_python(), script, job], env=environment, check=True)
    verdict = verdict_on(tmp_path / "mayo.png", preview, settings)
    verdict.save(tmp_path / "verdict.png")
    record_property("mayo", str(verdict))
    assert verdict.mean <= 1 and verdict.background <= 0.5, verdict


def test_the_audit_follows_the_application(tmp_path):
    parts()
    b.lamp("SUN", (2, -3, 4), 2)
    brass = bpy.data.materials["Brass"]
    b.feed(
        b.bsdf(brass),
        {"Roughness": scenes.texture(brass, b.image("R", scenes.pattern(), "Non-Color"))},
    )
    bpy.data.objects["Cube"].scale = (2, 2, 2)
    common, phong = scenes.codes(tmp_path), {"PHONG_REFLECTIONS", "PHONG_TEXTURE"}
    use("MAYO")
    assert scenes.codes(tmp_path) - common == phong | {"SEAM_EDGES", "Y_UP", "DROPPED_SCALE"}
    seams = next(each for each in scenes.findings(tmp_path) if each["code"] == "SEAM_EDGES")
    assert {"Cube", "Sphere"} <= set(seams["objects"]) and "Plane" not in seams["objects"]
    use("DRAW")
    bpy.context.scene.occt_preview.lights = "SCENE"
    assert scenes.codes(tmp_path) - common == phong | {"PHONG_INTENSITY"}


def test_the_report_and_the_engine_follow_it_and_phong_bakes_nothing(preview, tmp_path):
    scenes.small_stage()
    b.world((0.1, 0.2, 0.321))
    use("MAYO")
    picture, scene = preview(), bpy.context.scene
    assert not any(
        r.world.tint[2] == pytest.approx(0.321) for r in scenes.session().bake_cache.entries
    )
    operators.compare(directory=str(tmp_path))
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["materials"][0]["cause"] == "PHONG" and report["unexplained"] < 0.2
    assert (load_png(tmp_path / "occt.png") == picture).all()
    scene.render.engine, scene.render.filepath = "OCCT_PREVIEW", str(tmp_path / "f12.png")
    operators.plain_colors()
    bpy.ops.render.render(write_still=True)
    assert (load_png(tmp_path / "f12.png") == picture).all()


def test_presets_on_the_command_line_and_the_users_own(settings, capfd):
    camera = scenes.chart()
    assert scenes.command(capfd, "audit", "--preset", "draw-pbr", "--set", "edges=on")[0] == 1
    assert (settings.cubemap_filter, settings.edges) == ("BILINEAR", True)
    operators.add_preset(name="CAD Assistant")
    operators.preset(name="PBR")
    assert (settings.cubemap_filter, settings.edges, camera.data.type) == (
        "NEAREST",
        False,
        "PERSP",
    )
    path = bpy.utils.preset_find("CAD_Assistant", "occt_preview")
    bpy.ops.ed.undo_push()
    operators.saved_preset("EXEC_DEFAULT", True, filepath=path)
    assert (settings.cubemap_filter, settings.edges) == ("BILINEAR", True)
    label = wheel.addon("ui.presets")._current_label
    assert label(bpy.context.scene) == "CAD Assistant"
    settings.shadows = True
    assert label(bpy.context.scene) == "Custom"
    bpy.ops.ed.undo()
    assert label(bpy.context.scene) == "OCCT in PBR"


def test_a_choice_is_still_known_by_its_earlier_label(settings, capfd):
    settings.lights = "NONE"
    scenes.command(capfd, "audit", "--set", "lights=Scene Lamps")
    assert settings.lights == "SCENE"


def test_a_file_of_the_first_release_gives_the_same_picture(preview, tmp_path):
    b.hdri_world()
    scenes.chart()
    b.lamp("SUN", (2, -3, 4), 2)
    run_first_release(
        tmp_path,
        """
        settings = bpy.context.scene.occt_preview
        settings.cubemap, settings.background = "SRGB8", "COLOR"
        settings.background_color = (0, 1, 0)
        settings.shadows = settings.antialiasing = True
        bpy.ops.occt_preview.render(filepath="then.png")
        bpy.ops.wm.save_as_mainfile(filepath="then.blend")
        """,
    )
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "then.blend"))
    error = np.abs(preview() - load_png(tmp_path / "then.png"))
    assert error.mean() < 0.02 and (error.max(axis=2) <= 1).mean() > 0.999


@pytest.mark.linux
@pytest.mark.accuracy
def test_real_draw_shows_a_match(preview, settings, tmp_path, environment, record_property):
    """Its spots of 180 degrees, and the ambient light that scales the cubemap."""
    use("DRAW_PBR")
    parts()
    b.lamp("AREA", (2, -3, 4), 300, size=2)
    bpy.context.scene.eevee.use_shadows = False
    operators.match_eevee()
    operators.export(directory=str(tmp_path))
    lights = json.loads((tmp_path / "scene.json").read_text())["lights"]
    assert lights[-1]["type"] == "spot" and lights[0]["intensity"] != 1
    verdict = verdict_on(shown_by_draw(tmp_path, environment), preview, settings)
    record_property("draw", str(verdict))
    assert verdict.passes(0.5, 0.99), verdict


@pytest.mark.linux
def test_real_draw_keeps_the_suns_shadow_when_it_refuses_a_spots(
    preview, settings, tmp_path, environment
):
    use("DRAW_PBR")
    parts()
    b.primitive("plane", size=9, location=(0, 1.5, 0), rotation=(1.57, 0, 0))
    spot = b.lamp("SPOT", (2, -4, 4), 400)
    b.lamp("SUN", (-2, -3, 2), 2)
    settings.shadows = True
    operators.export(directory=str(tmp_path))
    spot.data.use_shadow = False
    verdict = verdict_on(shown_by_draw(tmp_path, environment), preview, settings)
    assert verdict.passes(0.5, 0.99), verdict
