"""What Paint makes of a scene: against EEVEE, known colors, and real OCCT."""

import json
import os
import subprocess
from dataclasses import replace

import bpy
import numpy as np
import pytest
import scenes
import studio
from mathutils import Matrix
from painting import color_at, glowing, paint, painted_names, quick_stage, shown_scene
from scipy import ndimage

from tools import building as b
from tools.match_judge import other_side
from tools.oracle import Oracle, load_png
from tools.paint_judge import scores_against
from tools.real_files import link_as_library
from tools.x_server import virtual_display

operators = bpy.ops.occt_preview
RED, GREEN, BLUE, YELLOW = (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0)


def is_about(levels, color, tolerance=6):
    return np.abs(levels - 255 * np.array(color)).max() <= tolerance


def product():
    quick_stage(world=0.1)
    scene = bpy.context.scene
    scene.view_settings.view_transform, scene.eevee.use_shadows = "AgX", True
    scene.eevee.taa_samples = scene.eevee.taa_render_samples = 8
    scene.eevee.shadow_pool_size = "64"
    b.primitive("plane", b.material("Floor", roughness=0.9), size=80).name = "Floor"
    clay = b.material("Clay", roughness=0.9)
    noise = b.node(clay.node_tree, "TexNoise", {"Scale": 2})
    b.feed(b.bsdf(clay), {"Base Color": noise.outputs["Color"]})
    b.primitive("monkey", clay, True, location=(-0.9, 0, 0.9)).scale = -0.9, 0.8, 0.9
    b.sphere(b.material("Steel", metallic=1, roughness=0.2), (1, 0, 0.5), 0.5).name = "Ball"
    b.lamp("AREA", (-2, -3, 4), 300, size=2)


@pytest.mark.accuracy
def test_a_product_shot_looks_as_in_eevee_and_the_scene_is_untouched(settings, tmp_path):
    product()
    before = scenes.snapshot()
    match = paint(384, trim_backdrop=True)
    after = scenes.snapshot()
    after[0]["images"].remove(".OCCT Paint")
    assert after == before
    report, _ = studio.report(tmp_path, view_transform="SCENE")
    assert match.score_after == pytest.approx(report["score"], abs=0.02)
    assert match.sides_after < 2.5 < match.sides_before
    assert "frozen on 'Ball'\n" in match.remains and "subject: 'Floor'" in match.remains
    low, high = shown_scene().box()
    assert (high - low).max() < 10 and high[1] > 2  # the shadow falls towards +Y
    scene = bpy.context.scene
    cameras = [scene.camera, other_side(-70, 10)]
    eevee = [studio.f12(tmp_path) for scene.camera in cameras]
    in_mayo = scores_against(tmp_path, cameras, eevee)
    assert in_mayo[0] <= 1.5 and in_mayo[1] <= 2.5
    operators.preset(name="PBR_VIEWER")
    settings.antialiasing, settings.bake_size_power = True, 5
    b.hdri_world("forest")
    assert (np.array(scores_against(tmp_path, cameras, eevee)) <= np.add(in_mayo, 0.5)).all()


@pytest.mark.accuracy
def test_a_model_that_is_all_edge_is_scored_and_not_its_background(settings, tmp_path):
    """The rod is three pixels wide. Behind it EEVEE is black, and Mayo grey."""
    quick_stage(world=0)
    settings.antialiasing = False
    b.primitive("cube", glowing("Rod", RED), scale=(0.035, 0.035, 1), location=(0, 0, 0.5))
    match = paint(128)
    assert match.score_after < 2 and match.score_before > 20
    assert "neither a light nor an HDRI" in match.remains
    report, _ = studio.report(tmp_path, view_transform="SCENE")
    assert report["score"] == pytest.approx(match.score_after, abs=0.02)


@pytest.mark.accuracy
def test_thin_legs_that_are_inside_out_get_no_stripes(tmp_path, preview):
    """Their color is their normal's, so paint from a neighbouring face shows."""
    quick_stage()
    surface = b.material("By normal")
    normal = b.node(surface.node_tree, "NewGeometry").outputs["Normal"]
    scenes.set_surface(surface, b.node(surface.node_tree, "Emission", {"Color": normal}))
    for x, y in np.ndindex(2, 2):
        leg = b.primitive(
            "cube", surface, location=(2 * x - 1, 2 * y - 1, 0.5), rotation=(0.1, 0.1, x)
        )
        leg.data.transform(Matrix.Diagonal((0.05, 0.05, 1, 1)))
        leg.data.flip_normals()
        leg.modifiers.new("Bevel", "BEVEL").width = 0.02
    paint(512)
    b.camera((2, 3, 1), (1, 1, 0.5), (120, 240), lens=80)
    eevee, ours = studio.f12(tmp_path), preview()
    is_leg = np.ptp(eevee, axis=2) > 30
    is_face = is_leg & (ndimage.morphological_gradient(eevee, (5, 5, 1)).max(axis=2) < 8)
    assert is_face.sum() > 2000
    assert (np.abs(ours - eevee).max(axis=2)[is_face] > 25).mean() < 0.02


@pytest.mark.parametrize("has_fog", [False, True])
@pytest.mark.accuracy
def test_thin_parts_are_not_called_shiny_nor_is_fog(has_fog):
    """Each view has another color behind the rods."""
    quick_stage()
    b.primitive("cube", glowing("Block", BLUE), size=1.5, location=(0, 0, 0.5))
    rod = glowing("Rod", YELLOW)
    for x, y in np.ndindex(2, 2):
        b.primitive("cube", rod, scale=(0.03, 0.03, 1), location=(2 * x - 1, 2 * y - 1, 0.5))
    b.lamp("SUN", (1, -2, 3), 1)
    if has_fog:
        b.sphere(b.material("Steel", metallic=1, roughness=0.2), (0, 0, 1.6), 0.4)
        world = bpy.context.scene.world
        mist = b.node(world.node_tree, "VolumeAbsorption", {"Density": 0.01})
        b.feed(b.find_node(world, "OUTPUT_WORLD"), {"Volume": mist})
    assert paint().remains == ("Fog or reflections are frozen on 'Sphere'" if has_fog else "")


@pytest.mark.everywhere
@pytest.mark.on_windows
def test_undersides_get_real_pixels_and_unseen_faces_their_materials_color(preview):
    quick_stage()
    b.primitive("plane", glowing("Floor", BLUE), size=50)
    top, facing = b.material("Top"), (0, 0, -1)
    tree = top.node_tree
    normal = b.node(tree, "NewGeometry").outputs["Normal"]
    is_below = b.node(tree, "VectorMath", {0: normal, 1: facing}, operation="DOT_PRODUCT")
    color = b.node(tree, "MixRGB", {0: is_below.outputs["Value"], 1: RED, 2: GREEN})
    scenes.set_surface(top, b.node(tree, "Emission", {"Color": color}))
    b.primitive("cube", top, location=(0, 0, 1), scale=(1, 1, 0.3))
    yellow = glowing("Yellow", YELLOW)
    b.primitive("cube", yellow, size=0.4, location=(0, 0, 1.6))
    b.primitive("cube", yellow, size=0.3, location=(0, 0, 1)).name = "Inside"
    paint(128)
    assert is_about(color_at(preview, (0.5, -0.2, 0.2), (0.3, 0.2, 0.7)), GREEN)
    assert is_about(color_at(preview, (0, 9, 1), (0.5, 1, 1)), RED)
    assert is_about(color_at(preview, (20, 20, 30), (20, 20.1, 0)), BLUE)
    bpy.data.objects["Cube"].hide_set(True)
    assert "Inside" in painted_names()
    assert is_about(color_at(preview, (3, -3, 1.1), (0, 0, 1)), YELLOW)


@pytest.mark.accuracy
def test_a_crevice_on_the_shaded_side_gets_no_light_from_the_sunny_side(preview):
    quick_stage(world=0.05)
    b.lamp("SUN", (0, 0, 9), 4, use_shadow=False)
    b.primitive("cube", b.material("Box", roughness=1), scale=(1, 1, 0.5))
    lid = b.primitive("cube", glowing("Lid", RED), location=(0, -1, 0), scale=(0.4, 0.1, 0.3))
    paint()
    lid.hide_set(True)
    covered, beside = (color_at(preview, (x, -9, 0), (x, -1, 0)) for x in (0, 0.8))
    assert np.abs(covered - beside).max() <= 6


@pytest.mark.accuracy
def test_a_room_is_painted_from_inside_also_behind_the_camera(preview):
    quick_stage((0, -1, 1.5), (0, 3, 1.2))
    walls = b.material("Walls")
    tree = walls.node_tree
    is_inside = b.node(tree, "NewGeometry").outputs["Backfacing"]
    place = b.node(tree, "TexCoord").outputs["Generated"]
    color = b.node(tree, "MixRGB", {0: is_inside, 1: (0, 0, 0), 2: place})
    scenes.set_surface(walls, b.node(tree, "Emission", {"Color": color}))
    b.primitive("cube", walls, location=(0, 0, 1.5), scale=(3, 3, 1.5))
    b.sphere(glowing("Ball", RED), (0, 2, 1), 0.4)
    paint(256)
    for point in ((1, -3, 2), (-3, -1, 1), (1, 1, 3), (2, -2, 0), (1, 3, 2)):
        expected = ((np.add(point, (3, 3, 0)) / (6, 6, 3)) ** (1 / 2.4) * 1.055 - 0.055).clip(0)
        assert is_about(color_at(preview, (0, 0, 1.5), point), expected, 8), point


@pytest.mark.accuracy
def test_a_floor_that_changes_with_the_view_shows_no_outline_of_any_view(preview):
    quick_stage()
    sheen = b.material("Sheen")
    tree = sheen.node_tree
    height = b.node(tree, "SeparateXYZ", {0: b.node(tree, "NewGeometry").outputs["Incoming"]})
    grey = b.node(tree, "MapRange", {0: height.outputs["Z"], 3: 0.4, 4: 0.2})
    scenes.set_surface(sheen, b.node(tree, "Emission", {"Color": grey}))
    b.primitive("plane", sheen, size=40)
    b.primitive("cube", glowing("Box", RED), size=1, location=(0, 0, 1.2))
    paint(256, trim_backdrop=True)
    bpy.data.objects["Cube"].hide_set(True)
    b.camera((0, 0, 9), size=(60, 60), type="ORTHO", ortho_scale=1.5)
    floor = preview()[..., 1]
    # EEVEE's views differ by 25 levels here.
    assert max(np.abs(np.diff(floor, axis=axis)).max() for axis in (0, 1)) <= 2


def see_through_stage():
    """Glass, an image's cut-out and a procedural one, each before a red wall."""
    quick_stage((0, -9, 0), (0, 0, 0))
    standing = {"size": 1.6, "rotation": (np.pi / 2, 0, 0)}
    b.primitive("cube", glowing("Wall", RED), location=(0, 1.5, 0), scale=(3, 0.2, 1))
    glass = b.material("Glass", (1, 1, 1), roughness=0)
    b.feed(b.bsdf(glass), {"Transmission Weight": 1})
    b.primitive("cube", glass, location=(-2, 0, 0), scale=(0.8, 0.05, 0.8))
    pixels = np.ones((16, 16, 4))
    pixels[..., :3], pixels[8:, :, 3] = GREEN, 0
    leaf = b.material("Leaf", (0, 0, 0), roughness=1)
    image = scenes.texture(leaf, b.image("Leaf", pixels))
    inputs = {"Emission Color": image, "Emission Strength": 1, "Specular IOR Level": 0}
    b.feed(b.bsdf(leaf), inputs | {"Alpha": image.outputs["Alpha"]})
    b.primitive("plane", leaf, **standing)
    grille = glowing("Grille", BLUE)
    tree = grille.node_tree
    height = b.node(tree, "SeparateXYZ", {0: b.node(tree, "NewGeometry")}).outputs["Z"]
    is_hole = b.node(tree, "Math", {0: height, 1: 0}, operation="GREATER_THAN")
    shaders = {1: b.find_node(grille, "EMISSION"), 2: b.node(tree, "BsdfTransparent")}
    scenes.set_surface(grille, b.node(tree, "MixShader", {0: is_hole, **shaders}))
    b.primitive("plane", grille, location=(2, 0, 0), **standing)


@pytest.mark.everywhere
@pytest.mark.accuracy
def test_linked_cut_outs_stay_cut_out_and_glass_stays_clear(preview, tmp_path):
    see_through_stage()
    bpy.data.images["Leaf"].pack()
    link_as_library(tmp_path)
    settings = bpy.context.scene.occt_preview
    paint(192)
    for settings.model in ("PHONG", "OCCT"):
        for x, color in ((0, GREEN), (2, BLUE)):
            assert is_about(color_at(preview, (x, -9, -0.4), (x, 0, -0.4)), color), settings.model
            assert is_about(color_at(preview, (x, -9, 0.4), (x, 0, 0.4)), RED), settings.model
        red, green, _ = color_at(preview, (-2, -9, 0), (-2, 0, 0))
        assert red > 200 and 20 < green < red - 70
        # The wall has no print of what stood before it.
        for x in (-2, 0, 2):
            assert is_about(color_at(preview, (x, 0.5, -0.4), (x, 1.3, -0.4)), RED)


@pytest.mark.accuracy
def test_a_drinks_volume_leaves_no_print_on_the_wall_behind_it(preview):
    quick_stage(eye=(0, -6, 0), at=(0, 0, 0))
    b.primitive("cube", glowing("Wall", RED), scale=(2, 0.1, 2), location=(0, 3, 0))
    drink = b.material("Drink", roughness=0)
    b.feed(b.bsdf(drink), {"Transmission Weight": 1})
    dark = b.node(drink.node_tree, "VolumeAbsorption", {"Color": (0, 0, 0), "Density": 20})
    b.feed(b.find_node(drink, "OUTPUT_MATERIAL"), {"Volume": dark})
    b.primitive("cube", drink, size=1)
    paint(128)
    assert is_about(color_at(preview, (0, 1.5, 0), (0, 3, 0)), RED)


@pytest.mark.linux
@pytest.mark.accuracy
def test_real_occt_and_draw_show_the_export_as_previewed(settings, preview, tmp_path):
    see_through_stage()
    b.sphere(scenes.textured(), (-1, -1, 1.6), 0.7).scale.x = -1.2
    b.primitive("cube", None, size=0.8, location=(1, -1, 1.6), rotation=(0.4, 0.5, 0))
    bpy.context.scene.render.resolution_percentage = 200
    paint(256)
    for version in ("7.9", "8.0"):
        with Oracle(version) as oracle:
            for preset, settings.visible_edges in (
                ("PBR_VIEWER", "ALL"),
                ("MAYO", "ALL"),
                ("MAYO", "SHARP"),
                ("MAYO", "NONE"),
            ):
                operators.preset(name=preset)
                settings.bake_size_power = 5
                verdict = oracle.judge(tmp_path, our_export=True, hierarchy=True, up_axis="Z")
                assert verdict.mean <= 0.7, (version, preset, settings.visible_edges, str(verdict))
    with virtual_display() as display:
        variables = os.environ | {"DISPLAY": display, "SCREENSHOT": "draw.png"}
        draw = ["occt-draw", "-v", "-f", "view.tcl"]
        subprocess.run(draw, cwd=tmp_path, env=variables, stdin=subprocess.DEVNULL, timeout=300)
    assert replace(verdict, occt=load_png(tmp_path / "draw.png")).mean <= 0.7


def test_paints_own_seams_never_show_and_the_command_line_paints(oracle, settings, tmp_path, capfd):
    quick_stage()
    b.sphere(glowing("White", (1, 1, 1)), (0, 0, 0.5), 1.2)
    options = "--match-method", "paint", "--set", "paint_size=64", "--set", "visible_edges=all"
    code, output = scenes.command(capfd, "export", tmp_path, *options)
    assert code == 0 and "not painted from" in output
    assert json.loads((tmp_path / "scene.json").read_text())["edges"]
    verdict = oracle.judge(tmp_path, our_export=True)
    assert min(verdict.occt.min(), verdict.ours.min()) >= 95  # the background's darkest is 100


@pytest.mark.accuracy
def test_thousands_of_instances_share_paint_and_keep_their_colors(preview, tmp_path):
    quick_stage((0, -16, 0), (0, 0, 0))
    surface = b.material("Sprinkle")
    tree = surface.node_tree
    x = b.node(tree, "SeparateXYZ", {0: b.node(tree, "ObjectInfo")})
    is_right = b.node(tree, "Math", {0: x, 1: 0}, operation="GREATER_THAN")
    color = b.node(tree, "MixRGB", {0: is_right, 1: RED, 2: BLUE})
    scenes.set_surface(surface, b.node(tree, "Emission", {"Color": color}))
    source = b.primitive("cube", surface, size=0.25)
    b.scatter_modifier(b.place(bpy.data.meshes.new("Field")), source, 3000, 3)
    operators.export(directory=str(tmp_path / "plain"))
    match = paint(256)
    operators.export(directory=str(tmp_path / "painted"))
    plain, painted = (
        (tmp_path / name / "scene.glb").stat().st_size for name in ("plain", "painted")
    )
    assert painted < 1.5 * plain and "share their paint" in match.remains
    scene = shown_scene()
    assert len(scene.matrices) == 3001 and len(scene.layout.shapes) <= 17
    red, _, blue = preview()[40:80].transpose(2, 0, 1)
    assert (red > blue + 99)[:, 45:70].mean() > 0.8 < (blue > red + 99)[:, 90:115].mean()


def test_each_method_replaces_the_other_and_leaves_nothing_behind(settings):
    scenes.small_stage()
    bpy.context.scene.eevee.shadow_pool_size = "16"
    b.primitive("cube", None, location=(0, -3, 0)).visible_camera = False
    assert "Left out" in paint(64).remains and len(shown_scene().placements) == 1
    operators.match_eevee()
    assert not bpy.data.images and painted_names() == set() and settings.eevee_match.format == 4
