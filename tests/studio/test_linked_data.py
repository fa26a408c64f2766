"""Blocks that are not the file's own reach the background Blender whole, or are named."""

import bpy
import numpy as np
import pytest
import scenes
from fixing import fix
from studio import collect, other_add_ons_group, report, through_library, two_cubes

from tools import building as b
from tools import wheel

pytestmark = pytest.mark.everywhere
operators = bpy.ops.occt_preview


def exported_colors(folder):
    operators.export(directory=str(folder / "export"))
    materials = scenes.gltf_document(folder / "export" / "scene.glb")["materials"]
    colors = (each["pbrMetallicRoughness"]["baseColorFactor"][:3] for each in materials)
    return sorted(np.round(color, 3).tolist() for color in colors)


def link_material(cube, path, **options):
    cube.data.materials[0] = through_library(path, cube.active_material, "materials", **options)


def test_materials_of_one_name_from_libraries_within_libraries(tmp_path):
    left, right, _ = two_cubes()
    (tmp_path / "deep").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "main.blend"))
    right.active_material.name = "Paint"
    link_material(right, tmp_path / "deep" / "paint.blend", relative=True)
    left.active_material.name = "Paint"
    link_material(left, tmp_path / "paint.blend", relative=True)
    name, kit = right.name, collect("Kit", right)
    bpy.data.libraries.write(str(tmp_path / "kit.blend"), {kit}, path_remap="RELATIVE_ALL")
    bpy.data.batch_remove([kit, right.data, right])
    with bpy.data.libraries.load(str(tmp_path / "kit.blend"), link=True, relative=True) as (_, own):
        own.objects = [name]
    bpy.context.scene.collection.objects.link(own.objects[0])
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.revert_mainfile()
    assert exported_colors(tmp_path) == [[0.1, 0.5, 0.1], [0.7, 0.1, 0.1]]


def test_a_linked_material_has_the_keys_of_this_frame(tmp_path):
    left, *_ = two_cubes()
    color = b.bsdf(left.active_material).inputs["Base Color"]
    for frame, blue in ((1, 0.1), (5, 0.9)):
        color.default_value[2] = blue
        color.keyframe_insert("default_value", frame=frame)
    link_material(left, tmp_path / "paint.blend")
    bpy.context.scene.frame_set(5)
    assert [0.7, 0.1, 0.9] in exported_colors(tmp_path)


def test_a_linked_world_of_nodes_lights_preview_and_engine(preview, tmp_path):
    two_cubes()
    scenes.node_world()
    expected, scene = preview(), bpy.context.scene
    scene.world = through_library(tmp_path / "studio.blend", scene.world, "worlds")
    operators.bake(force=True)
    assert (preview() == expected).all()


@pytest.mark.parametrize("fate", ["deleted", "saved anew", "saved without it"])
def test_a_library_that_has_changed_since_is_named(tmp_path, fate):
    left, right, _ = two_cubes()
    library = tmp_path / "paint.blend"
    link_material(left, library)
    library.unlink()
    if fate != "deleted":
        other = b.material("Left" if fate == "saved anew" else "Other", (0, 0, 1))
        bpy.data.libraries.write(str(tmp_path / "next.blend"), {other})
        (tmp_path / "next.blend").rename(library)
    for work in (exported_colors, report):
        with pytest.raises(RuntimeError, match=r"The material 'Left' .*paint\.blend.*[Rr]eload"):
            work(tmp_path)
    assert not (tmp_path / "export").exists()


def test_a_library_that_was_missing_from_the_start_stops_nothing(oracle, tmp_path):
    link_material(scenes.stage(b.material("Paint", (0.7, 0.1, 0.1))), tmp_path / "paint.blend")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "main.blend"))
    (tmp_path / "paint.blend").unlink()
    bpy.ops.wm.revert_mainfile()
    assert "BROKEN_LINK" in scenes.codes(tmp_path)
    assert oracle.judge(tmp_path, our_export=True).passes(0.5, 0.99)


@pytest.mark.parametrize("lost", ["the material", "a texture of"])
def test_the_export_notices_what_the_exporter_left_out(tmp_path, monkeypatch, lost):
    scenes.stage(scenes.textured())
    glb = wheel.addon("export.glb")
    export_materials = glb.export_materials

    def lossy(*arguments):
        written = yield from export_materials(*arguments)
        if lost == "the material":
            written.index_of = dict.fromkeys(written.index_of)
        else:
            del written.document["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]
        return written

    monkeypatch.setattr(glb, "export_materials", lossy)
    with pytest.raises(RuntimeError, match=f"left out {lost} 'Textured'"):
        operators.export(directory=str(tmp_path / "export"))


def test_another_add_ons_group_in_the_world(preview):
    two_cubes()
    magic, world = scenes.node_world(), bpy.context.scene.world
    expected = preview()
    with other_add_ons_group() as add:
        world.node_tree.nodes.remove(magic)
        group = add(world.node_tree, "TexMagic")
        b.feed(b.find_node(world, "BACKGROUND"), {"Color": group})
        assert (preview() == expected).all()
        b.feed(b.find_node(group, "TEX_MAGIC"), {"Scale": 1})
        assert np.abs(preview() - expected).mean() > 10


def test_fix_bakes_another_add_ons_group_unless_it_changes_with_the_view(preview, settings):
    left, right, _ = two_cubes()
    with other_add_ons_group() as add:
        for cube, kind in ((left, "TexChecker"), (right, "LayerWeight")):
            surface = cube.active_material
            b.feed(b.bsdf(surface), {"Base Color": add(surface.node_tree, kind)})
        result, settings.channel = fix(64), "BASE_COLOR"
        assert result.fixed == ["Left (OCCT)"] and "changes with the view" in result.skipped[0]
        face = preview()[18:30, 12:24, 0]
        assert (face.min(), face.max()) == pytest.approx((124, 231), abs=2)  # 0.2 and 0.8 in sRGB


def test_the_picker_leaves_the_hdri_of_another_scene(preview, tmp_path):
    two_cubes()
    first, window = bpy.context.scene, bpy.context.window
    for name, color in (("warm.png", (0.9, 0.5, 0.2)), ("cold.png", (0.2, 0.5, 0.9))):
        bpy.data.images.remove(scenes.saved_image(tmp_path / name, np.full((8, 16, 3), color)))
    own = first.world
    operators.use_hdri(filepath=str(tmp_path / "warm.png"))
    warm = preview()
    window.scene = first.copy()
    operators.use_hdri(filepath=str(tmp_path / "cold.png"))
    assert preview()[0, 0].tolist() == pytest.approx([51, 128, 230], abs=1)
    operators.use_own_world()
    assert bpy.context.scene.world == own
    window.scene = first
    assert (preview() == warm).all()
