"""Fix on the materials and objects that artists' files really have."""

import re

import bpy
import fixing
import numpy as np
import pytest
import scenes
from fixing import change_by_fix, checker, cycles, fix, fixable

from tools import building as b
from tools import wheel


@pytest.fixture(autouse=True)
def stage(settings):
    fixing.stage()


def noise(surface, scale=2, detail=0):
    return b.node(surface.node_tree, "TexNoise", {"Scale": scale, "Detail": detail})


def noisy(scale=2, detail=0):
    surface = b.material("Noise")
    b.feed(b.bsdf(surface), {"Base Color": noise(surface, scale, detail).outputs["Color"]})
    return surface


def output(surface):
    return b.find_node(surface, "OUTPUT_MATERIAL")


def displace(surface, height, scale=0.3):
    node = b.node(surface.node_tree, "Displacement", {"Height": height, "Scale": scale})
    b.feed(output(surface), {"Displacement": node})


def mix(surface, factor, other):
    inputs = {0: factor, 1: b.bsdf(surface), 2: other}
    scenes.set_surface(surface, b.node(surface.node_tree, "MixShader", inputs))


def sharp(surface):
    return b.node(surface.node_tree, "TexChecker", {"Scale": 1.7}).outputs[1]


def base_color_error(preview, settings, folder, surface, size):
    """Mean levels between the fixed base color and Cycles' picture of the nodes behind it."""
    world, bpy.context.scene.world = bpy.context.scene.world, None
    target, output(surface).target = output(surface).target, "ALL"
    scenes.set_surface(surface, b.bsdf(surface).inputs["Base Color"].links[0].from_socket)
    bpy.context.scene.cycles.filter_width = 0.01
    truth = cycles(folder)
    scenes.set_surface(surface, b.bsdf(surface))
    bpy.context.scene.world, output(surface).target = world, target
    assert fix(size).fixed
    settings.channel = "BASE_COLOR"
    return np.abs(preview() - truth)[truth.any(axis=2)].mean()


def bump_alone(surface):
    surface.node_tree.nodes.remove(b.find_node(surface, "TEX_CHECKER"))
    displace(surface, noise(surface))


def bump_over_a_bump_node(surface):
    displace(surface, noise(surface))
    bump = b.node(surface.node_tree, "Bump", {"Height": noise(surface, 4), "Distance": 0.1})
    b.feed(b.bsdf(surface), {"Normal": bump})


def tangent(surface):
    direction = b.node(surface.node_tree, "Tangent", direction_type="UV_MAP", uv_map="UVMap")
    b.feed(b.bsdf(surface), {"Metallic": 1, "Anisotropic": 0.8, "Tangent": direction})


def coat_by_the_view(surface):
    b.feed(b.bsdf(surface), {"Coat Weight": b.node(surface.node_tree, "LayerWeight")})


def volume(surface):
    b.feed(output(surface), {"Volume": b.node(surface.node_tree, "VolumeAbsorption")})


def from_blender_3(surface):
    b.bsdf(surface).subsurface_method = "RANDOM_WALK_SKIN"


def rust_on_metal(surface):
    inputs = {"Base Color": (0.9, 0.7, 0.3), "Metallic": 1, "Roughness": 0.3}
    mix(surface, sharp(surface), b.node(surface.node_tree, "BsdfPrincipled", inputs))


def half_and_half(surface):
    mix(surface, 0.4, b.node(surface.node_tree, "BsdfPrincipled", {0: noise(surface)}))


def mix_in_a_group(surface):
    inner, inlet, outlet = scenes.group("Dirt", {"Under": "Shader"}, {"BSDF": "Shader"})
    dirt = b.node(inner, "BsdfDiffuse", {"Color": (0.1, 0.05, 0)})
    factor = b.node(inner, "TexNoise", {"Detail": 0})
    b.feed(outlet, {0: b.node(inner, "MixShader", {0: factor, 1: inlet, 2: dirt})})
    group = b.node(surface.node_tree, "Group", {"Under": b.bsdf(surface)}, node_tree=inner)
    scenes.set_surface(surface, group)


def glowing_patches(surface):
    glow = b.node(surface.node_tree, "Emission", {"Color": (1, 0.2, 0), "Strength": 0.8})
    mix(surface, sharp(surface), glow)


def holes(surface):
    mix(surface, sharp(surface), b.node(surface.node_tree, "BsdfTransparent"))


@pytest.mark.parametrize(
    "change",
    [
        *(bump_alone, bump_over_a_bump_node, tangent, coat_by_the_view, volume, from_blender_3),
        *(rust_on_metal, half_and_half, mix_in_a_group, glowing_patches, holes),
    ],
)
@pytest.mark.everywhere
def test_mended(tmp_path, record_property, change):
    b.world((0.2, 0.2, 0.2))
    b.lamp("SUN", (3, 0, 3), 3)
    change(surface := b.sphere(checker(), radius=2).active_material)
    assert fixable(tmp_path)
    links = [len(tree.links) for tree in (surface.node_tree, *bpy.data.node_groups)]
    before, result = cycles(tmp_path), fix(512)
    error = np.abs(cycles(tmp_path) - before)[30:90, 50:110].mean()
    record_property("look", f"{error:.1f} levels")
    assert result.fixed and not result.skipped and not result.warnings and error < 3
    assert scenes.codes(tmp_path).isdisjoint({"PROCEDURAL", "DISPLACEMENT", "UNSUPPORTED_SHADER"})
    originals = (tree for tree in bpy.data.node_groups if "OCCT" not in tree.name)
    assert links == [len(tree.links) for tree in (surface.node_tree, *originals)]


def test_bump_reaches_occt_as_the_slope_of_its_height(preview, settings):
    surface = b.primitive("plane", b.material(), size=4).active_material
    place = b.node(surface.node_tree, "NewGeometry").outputs["Position"]
    displace(surface, b.node(surface.node_tree, "SeparateXYZ", {0: place}), scale=0.5)
    fix(32)
    settings.channel = "NORMAL"
    normal = np.array([-0.5, 0, 1]) / np.hypot(0.5, 1)
    assert preview()[60, 80] == pytest.approx(127.5 * (normal + 1), abs=3)


def test_true_displacement_keeps_its_nodes_and_its_finding(tmp_path):
    surface = b.sphere(checker(), radius=2).active_material
    surface.displacement_method = "BOTH"
    displace(surface, scenes.texture(surface))
    result, error = change_by_fix(tmp_path)
    assert result.fixed and error < 3
    assert scenes.codes(tmp_path) == {"DISPLACEMENT"} and not fixable(tmp_path)


def test_a_mix_that_is_no_principled_bsdf_stays_and_the_rest_is_baked(tmp_path):
    surface = b.sphere(b.material(color=(0, 0, 0)), radius=2).active_material
    b.feed(b.bsdf(surface), {"Roughness": noise(surface)})
    inputs = {"Base Color": (1, 1, 1), "Metallic": 1, "Roughness": 0}
    mix(surface, 0.5, b.node(surface.node_tree, "BsdfPrincipled", inputs))
    before = cycles(tmp_path)
    bpy.ops.occt_preview.fix(size=256)
    assert np.abs(cycles(tmp_path) - before).mean() < 1
    assert scenes.codes(tmp_path) == {"UNSUPPORTED_SHADER"} and not fixable(tmp_path)


def test_other_materials_block_nothing(tmp_path):
    mesh = b.primitive("cube", checker()).data
    for name in ("Glass", "On no face"):
        mesh.materials.append(other := b.material(name))
    b.feed(b.bsdf(other), {"Base Color": b.node(other.node_tree, "LayerWeight")})
    glass = mesh.materials[1]
    scenes.set_surface(glass, b.node(glass.node_tree, "BsdfGlass", {"Color": noise(glass)}))
    mesh.polygons[0].material_index = 1
    result, error = change_by_fix(tmp_path)
    assert result.fixed and not result.skipped and error < 3


@pytest.mark.parametrize("target", ["EEVEE", "CYCLES"])
@pytest.mark.everywhere
def test_an_output_for_one_engine(preview, settings, tmp_path, target):
    surface = b.primitive("cube", noisy()).active_material
    output(surface).target = target
    assert base_color_error(preview, settings, tmp_path, surface, 128) < 3


def test_with_an_output_for_each_engine_eevees_is_baked_and_cycles_kept(
    preview, settings, tmp_path
):
    surface = b.primitive("cube", checker()).active_material
    tree, first = surface.node_tree, output(surface)
    green = b.node(tree, "BsdfPrincipled", {0: b.node(tree, "CombineColor", {"Green": 1})})
    b.node(tree, "OutputMaterial", {"Surface": green}, target="EEVEE")
    first.target, first.is_active_output = "CYCLES", True
    result, error = change_by_fix(tmp_path, 32)
    settings.channel = "BASE_COLOR"
    assert result.fixed and error < 1 and tuple(preview()[60, 80]) == (0, 255, 0)


def test_a_misread_material_fails_the_check_that_lights_it(monkeypatch):
    """The probe is made to show black, for the bake and the check of its inputs alike."""
    b.primitive("cube", checker())
    probe = wheel.addon("fix.probe")
    monkeypatch.setattr(probe, "copy_feed", lambda source, target: None)

    def in_this_process(function, *arguments):
        return function(*arguments)

    monkeypatch.setattr(wheel.addon("fix.fix"), "in_worker", in_this_process)
    result = fix(32)
    assert not result.fixed and "levels off in Cycles" in result.skipped[0]


@pytest.mark.parametrize("scale", [(0, 0, 0), (1, 0, 1)])
def test_an_object_scaled_to_zero_stops_no_other(scale):
    b.place(b.primitive("cube", checker()).data, name="Gone", scale=scale)
    result = fix(32)
    assert result.fixed == ["Cube (OCCT)"] and "'Gone' is scaled to zero" in result.skipped[0]


def test_unapplied_scale_blurs_no_more_than_applied(preview, settings, tmp_path):
    errors = []
    for is_applied in (True, False):
        b.camera((0, -7, 0), size=(400, 60))
        surface = noisy(12)
        place = b.node(surface.node_tree, "NewGeometry").outputs["Position"]
        b.feed(b.find_node(surface, "TEX_NOISE"), {"Vector": place})
        b.primitive("cube", surface).scale = (2.4, 0.06, 0.06)
        if is_applied:
            bpy.ops.object.transform_apply()
        errors.append(base_color_error(preview, settings, tmp_path, surface, 256))
        bpy.data.objects.remove(bpy.context.object)
    assert errors[1] < errors[0] + 1


def fade(socket):
    for frame, value in ((3, 0), (1, 1)):
        socket.default_value = value
        socket.keyframe_insert("default_value", frame=frame)


def test_keys_on_an_input_without_a_link_go_on_working(preview, settings):
    fade(b.bsdf(b.primitive("cube", checker()).active_material).inputs["Metallic"])
    assert fix(256).warnings == []
    settings.channel = "METALLIC"
    for frame, level in ((3, 0), (1, 255)):
        bpy.context.scene.frame_set(frame)
        assert preview()[60, 80, 0] == level


def keyed_pattern(cube):
    fade(b.find_node(cube.active_material, "TEX_CHECKER").inputs["Scale"])


def finer_in_renders(cube):
    cube.modifiers.new("Smooth", "SUBSURF").render_levels = 3


def only_in_renders(cube):
    cube.modifiers.new("Bevel", "BEVEL").show_viewport = False


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (keyed_pattern, "'Checker' is animated"),
        (finer_in_renders, "'Cube' has other detail in renders"),
        (only_in_renders, "'Cube' has other detail in renders"),
        (scenes.pose, "'Cube' is animated"),
    ],
)
def test_what_the_copy_loses_is_said(change, words):
    change(b.primitive("cube", checker()))
    curves = len(wheel.addon("scene.animation").animated_values(bpy.data.materials["Checker"]))
    assert [words in text for text in fix(256).warnings] == [True]
    kept = wheel.addon("scene.animation").animated_values(bpy.data.materials["Checker"])
    assert len(kept) == curves


def test_the_larger_size_that_is_named_helps():
    surface = checker()
    b.feed(b.find_node(surface, "TEX_CHECKER"), {"Scale": 9.3})
    b.primitive("cube", surface)
    bpy.ops.ed.undo_push()
    (warning,) = fix(128).warnings
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    again = fix(int(re.search(r"larger size: (\d+)", warning)[1]))
    assert again.fixed and not again.warnings


def test_no_larger_size_is_named_for_detail_at_every_scale():
    surface = b.primitive("cube", b.material()).active_material
    b.feed(b.bsdf(surface), {"Roughness": b.node(surface.node_tree, "TexWhiteNoise")})
    b.feed(b.find_node(surface, "TEX_WHITE_NOISE"), {0: b.node(surface.node_tree, "TexCoord")})
    (warning,) = fix(64).warnings
    assert "finer detail" in warning and "larger" not in warning


@pytest.mark.parametrize(
    ("feed", "words"), [("LayerWeight", "node 'Layer Weight'"), ("TexImage", "has no image")]
)
def test_the_audit_gives_the_real_cure_where_fix_would_refuse(tmp_path, feed, words):
    surface = b.primitive("cube", checker()).active_material
    b.feed(b.find_node(surface, "TEX_CHECKER"), {"Color1": b.node(surface.node_tree, feed)})
    (found,) = scenes.findings(tmp_path)
    assert not found["fixable"] and words in found["cure"] and words in found["message"]
    assert not fix(32).fixed
