"""After Fix for OCCT, real OCCT shows the pattern in Blender's own colours."""

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools import wheel
from tools.oracle import load_png


def cycles_picture(folder, output):
    """Blender's own value of a socket, by way of a render of its emission."""
    scene, tree = bpy.context.scene, output.id_data
    surface = tree.get_output_node("ALL").inputs["Surface"]
    shader, emission = surface.links[0].from_socket, b.node(tree, "Emission", {0: output})
    tree.links.new(emission.outputs[0], surface)
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 1, False, 0.01
    scene.render.filepath, scene.render.dither_intensity = str(folder / "cycles.png"), 0
    bpy.ops.render.render(write_still=True)
    tree.links.new(shader, surface)
    tree.nodes.remove(emission)
    return load_png(folder / "cycles.png")


def procedural(target, surface):
    return b.node(surface.node_tree, "TexMagic", {"Scale": 2}).outputs[0]


def vertex_colours(target, surface):
    scenes.paint_vertices(target)
    for layer in target.data.uv_layers[:]:
        target.data.uv_layers.remove(layer)
    return b.node(surface.node_tree, "VertexColor", layer_name="Paint").outputs[0]


def transformed_second_uv(target, surface):
    for corner in target.data.uv_layers.new(name="Second").uv:
        corner.vector = corner.vector.yx
    tree = surface.node_tree
    mapping = b.node(
        tree, "Mapping", {0: b.node(tree, "UVMap", uv_map="Second"), "Scale": (1.5, 1, 1)}
    )
    return scenes.texture(surface, inputs={0: mapping}).outputs[0]


def float_image_behind_a_modifier(target, surface):
    target.modifiers.new("Smooth", "SUBSURF").render_levels = 1
    return scenes.texture(surface, b.image("Float", scenes.pattern(), is_float=True)).outputs[0]


@pytest.mark.parametrize(
    "source", [procedural, vertex_colours, transformed_second_uv, float_image_behind_a_modifier]
)
def test_occt_shows_the_pattern(oracle, tmp_path, record_property, source):
    # White light on a rough dielectric gives back its colour, to within a few levels.
    surface = b.material("Pattern", roughness=1)
    target = b.primitive("monkey", surface, smooth=True)
    b.camera((1, -3.8, 1.2))
    color = source(target, surface)
    b.feed(b.bsdf(surface), {"Base Color": color})
    truth = cycles_picture(tmp_path, color)
    linear = wheel.addon("core.color").from_srgb8(truth)
    expected = wheel.addon("core.color").to_srgb8(0.96 * linear + 0.016)
    unfixed = oracle.render(tmp_path)
    assert scenes.codes(tmp_path)

    bpy.ops.occt_preview.fix(size=512)
    assert scenes.findings(tmp_path) == []
    verdict = oracle.judge(tmp_path)
    error, error_before = (
        np.abs(shown - expected)[verdict.covered].mean() for shown in (verdict.occt, unfixed)
    )
    record_property("fix", f"{error:.1f} levels from Cycles, {error_before:.1f} before")
    assert error < 3 and error_before > 15 and verdict.passes(1, 0.98)
    assert target.hide_viewport and target.active_material == surface
    assert b.bsdf(surface).inputs["Base Color"].links[0].from_socket == color


def test_every_input_inside_a_group_survives_saving(preview, settings, tmp_path):
    inner, inlet, outlet = scenes.group("Finish", {"Level": "Float"}, {"BSDF": "Shader"})
    half = b.node(inner, "Math", {0: inlet, 1: 0.5}, operation="POWER")
    slope = b.node(inner, "SeparateXYZ", {0: b.node(inner, "TexCoord").outputs["Object"]})
    bump = b.node(inner, "Bump", {"Height": slope, "Distance": 1})
    inputs = {
        "Roughness": half,
        "Metallic": inlet,
        "Normal": bump,
        "Emission Color": (0, 1, 0),
        "Emission Strength": half,
    }
    b.feed(outlet, {0: b.node(inner, "BsdfPrincipled", inputs)})
    surface = b.material()
    scenes.set_surface(surface, b.node(surface.node_tree, "Group", node_tree=inner))
    b.feed(b.find_node(surface, "GROUP"), {"Level": 0.16})
    b.primitive("plane", surface)
    b.camera((0, 0, 5))
    bpy.ops.occt_preview.fix(size=32)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "fixed.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "fixed.blend"))
    assert (
        scenes.findings(tmp_path) == []
        and len(bpy.data.node_groups["Finish"].interface.items_tree) == 2
    )
    expected = {
        "ROUGHNESS": (102,) * 3,
        "METALLIC": (41,) * 3,
        "EMISSION": (0, 170, 0),
        "NORMAL": (37, 128, 218),
    }
    for channel, levels in expected.items():
        bpy.context.scene.occt_preview.channel = channel
        assert preview()[120, 160] == pytest.approx(levels, abs=3), channel


def mixed_scene():
    surface = b.material("Noise")
    b.feed(b.bsdf(surface), {"Roughness": b.node(surface.node_tree, "TexNoise")})
    mesh = b.sphere(surface).data
    mesh.materials.append(b.material("Plain"))
    mesh.materials.append(None)
    mesh.polygons.foreach_set("material_index", np.arange(len(mesh.polygons), dtype=np.int32) % 3)
    bpy.ops.object.text_add()
    bpy.context.object.data.materials.append(surface)
    b.sphere(b.material("Clean"), (3, 0, 0))
    return surface


def test_only_culprits_are_copied_and_one_undo_takes_it_back(tmp_path):
    mixed_scene()
    bpy.ops.ed.undo_push()
    before = scenes.snapshot()
    bpy.ops.occt_preview.fix("EXEC_DEFAULT", True, size=32)
    assert sorted(o.name for o in bpy.context.visible_objects) == [
        "Sphere (OCCT)",
        "Sphere.001",
        "Text (OCCT)",
    ]
    assert [slot.name for slot in bpy.data.objects["Sphere (OCCT)"].material_slots][1:] == [
        "Plain",
        "",
    ]
    assert scenes.findings(tmp_path) == []
    bpy.ops.ed.undo()
    assert scenes.snapshot()[0] == before[0] and scenes.codes(tmp_path) == {"PROCEDURAL"}


def test_cancel_leaves_no_trace():
    mixed_scene()
    before = scenes.snapshot()
    steps = wheel.addon("fix.fix").bake_scene(bpy.context, 32)
    scenes.cancel_after(steps, 0.5)
    assert scenes.snapshot() == before
