"""Scenes whose stock export OCCT gets wrong: the audit says so, and our export is right."""

import ctypes
import random

import bpy
import pytest
import scenes
from mathutils import Euler
from png_files import png_image

from tools import building as b
from tools.oracle import Oracle

TURN = (0.3, 0.4, 0.5)


@pytest.fixture(scope="module")
def old_oracle():
    with Oracle("7.9") as oracle:
        yield oracle


@pytest.fixture(autouse=True)
def stage(settings):
    b.hdri_world()
    b.camera((6, -8, 5), size=(200, 150))


def red():
    return b.material("Red", (0.8, 0.1, 0.1))


def two_materials(**arguments):
    box = b.primitive("cube", red(), **arguments)
    box.data.materials.append(b.material("Blue", (0.1, 0.1, 0.8)))
    box.data.polygons[5].material_index = 1
    return box


def rig(location=(0, 0, 0)):
    armature = bpy.context.view_layer.objects.active = b.place(
        bpy.data.armatures.new("Rig"), location
    )
    bpy.ops.object.mode_set(mode="EDIT")
    armature.data.edit_bones.new("Bone").tail = (0, 0, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    return armature


def turned_linked_copies(folder):
    mesh = b.primitive("cube", red(), size=0.5).data
    for i in range(1, 9):
        turn = i * 0.37, i * 0.91, i * 0.53
        b.place(mesh, (i % 3 * 2 - 2, i // 3 * 2 - 2, 0), rotation_euler=turn, scale=(1.7,) * 3)


def turned_parent(folder):
    b.primitive("monkey", red(), size=0.5).parent = b.place(
        None, rotation_euler=TURN, scale=(7,) * 3
    )


def turned_two_materials(folder):
    two_materials(size=0.4, rotation=TURN).scale = (7,) * 3


def uneven_two_materials(folder):
    two_materials().scale = (2.5, 1, 0.3)


def uneven_parent_undone_by_its_child(folder):
    child = b.primitive("monkey", red())
    child.parent, child.scale = b.place(None, scale=(1, 2, 4)), (1, 0.5, 0.25)


def skin_at_rest_on_a_moved_armature(folder):
    body = b.primitive("cube", red())
    body.parent = body.modifiers.new("Skin", "ARMATURE").object = rig((0, 0, 2))
    body.vertex_groups.new(name="Bone").add(range(8), 1, "REPLACE")


def child_of_a_posed_bone(folder):
    part = b.primitive("cube", red(), size=1.5)
    part.parent, part.parent_type, part.parent_bone = rig(), "BONE", "Bone"
    part.parent.pose.bones[0].rotation_quaternion = Euler((1.3, 0, 0)).to_quaternion()


def zero_scale(folder):
    b.primitive("cube", red())
    b.primitive("cube", location=(3, 0, 0)).scale = (0, 0, 0)


def empty_of_zero_scale(folder):
    b.primitive("cube", red())
    b.place(None, scale=(0, 0, 0))


def roughness_of_an_old_file(folder):
    surface = b.primitive("cube", bpy.data.materials.new("Old")).active_material
    if surface.node_tree:
        b.feed(b.bsdf(surface), {"Roughness": 1.5})
        return
    # Python clamps it, so it is written where an old file would put it.
    surface.roughness = 0.123456
    raw = (ctypes.c_float * 200).from_address(surface.as_pointer())
    raw[next(i for i in range(200) if abs(raw[i] - 0.123456) < 1e-7)] = 1.5


def roughness_of_a_node(folder):
    b.feed(b.bsdf(b.primitive("cube", red()).active_material), {"Roughness": 1.5})


def one_bit_png(folder):
    image = png_image(folder / "mask.png", [[0xF0] * 8] * 64, 64, bit_depth=1, color_type=0)
    b.primitive("cube", scenes.textured(image=image), size=3)


def boolean_cutter(folder):
    cutter = b.primitive("cube", scale=(0.5, 0.5, 1.5))
    b.primitive("cube", red(), scale=(2, 2, 0.2)).modifiers.new("Hole", "BOOLEAN").object = cutter
    cutter.display_type, cutter.hide_render = "WIRE", True


def cutter_in_an_unrendered_collection(folder):
    boolean_cutter(folder)
    cutter, cutters = bpy.data.objects["Cube"], bpy.data.collections.new("Cutters")
    bpy.context.scene.collection.children.link(cutters)
    bpy.context.scene.collection.objects.unlink(cutter)
    cutters.objects.link(cutter)
    cutter.display_type, cutter.hide_render, cutters.hide_render = "BOUNDS", False, True


def stock_export_matches(oracle, folder):
    try:
        return oracle.judge(folder).passes(1, 0.98)
    except RuntimeError as error:
        assert "OCCT refuses" in str(error)
        return False


@pytest.mark.parametrize(
    ("build", "code"),
    [
        (turned_linked_copies, "ROUNDED_SCALE"),
        (turned_parent, "ROUNDED_SCALE"),
        (turned_two_materials, "ROUNDED_SCALE"),
        (uneven_two_materials, "NON_UNIFORM_SCALE"),
        (uneven_parent_undone_by_its_child, "NON_UNIFORM_SCALE"),
        (skin_at_rest_on_a_moved_armature, "SKIN"),
        (child_of_a_posed_bone, "BONE_PARENT"),
        (zero_scale, "ZERO_SCALE"),
        (empty_of_zero_scale, "ZERO_SCALE"),
        (roughness_of_an_old_file, "COLOR_RANGE"),
        (roughness_of_a_node, "COLOR_RANGE"),
        (one_bit_png, "IMAGE_FORMAT"),
        (boolean_cutter, "HELPER"),
        (cutter_in_an_unrendered_collection, "HELPER"),
    ],
)
@pytest.mark.everywhere
def test_one_finding_and_a_right_export(oracle, tmp_path, build, code):
    build(tmp_path)
    codes = [finding["code"] for finding in scenes.findings(tmp_path)]
    assert [each for each in codes if each != "COLOR_SPACE"] == [code]
    assert not stock_export_matches(oracle, tmp_path)
    verdict = oracle.judge(tmp_path, our_export=True)
    assert verdict.passes(0.5, 0.99) and verdict.covered.mean() > 0.02, verdict


def test_a_helper_is_followed_live(preview):
    boolean_cutter(None)
    cutter, with_hole = bpy.data.objects["Cube"], preview()
    for name, value in (("display_type", "SOLID"), ("hide_render", False)):
        before = getattr(cutter, name)
        setattr(cutter, name, value)
        assert (preview() != with_hole).any()
        setattr(cutter, name, before)
        assert (preview() == with_hole).all()


@pytest.mark.parametrize(("distance", "is_garbled"), [(1e3, False), (1e6, True)])
def test_far_from_the_origin(oracle, tmp_path, distance, is_garbled):
    b.sphere(red(), (distance, distance, 0))
    b.camera((distance, distance - 5, 0), (distance, distance, 0))
    assert scenes.codes(tmp_path) == ({"FAR_FROM_ORIGIN"} if is_garbled else set())
    assert stock_export_matches(oracle, tmp_path) != is_garbled


def test_many_objects_make_one_finding_in_the_artists_words(tmp_path):
    surface = red()
    b.feed(b.bsdf(surface), {"IOR": 1.45})
    for number in range(5):
        b.primitive("cube", surface, location=(0, 3 * number, 0)).scale.x = 2
    ior, scale = scenes.findings(tmp_path)
    assert "its IOR is 1.45, but OCCT always uses 1.5" in ior["message"]
    assert len(scale["objects"]) == 5 and "'Cube' and 4 more" in scale["message"]
    assert "8.0" in scale["message"]


def random_hierarchy(rng):
    def point(reach):
        return [rng.uniform(-reach, reach) for _ in range(3)]

    # Half of the scenes keep to even scales, where only rounding decides.
    kinds = ["none", "even", "mirrored"] + ["uneven"] * rng.randint(0, 1)
    meshes = [two_materials(size=0.8), b.primitive("monkey", red()), b.primitive("cone", red())]
    objects = [None]
    for index in range(rng.randint(2, 5)):
        source = rng.choice(meshes)
        added = b.place(
            rng.choice([None, source.data, source.data.copy()]) if index else source.data
        )
        size, kind = rng.uniform(0.6, 1.4), rng.choice(kinds)
        scales = {"none": (1, 1, 1), "even": (size,) * 3, "mirrored": (-size, size, size)}
        added.scale = scales.get(kind) or [rng.uniform(0.5, 1.5) for _ in range(3)]
        added.location, added.parent = point(1.5), rng.choice(objects)
        added.rotation_euler = point(rng.choice([0, 3]))
        if added.data is None and rng.random() < 0.5:
            added.instance_type = "COLLECTION"
            added.instance_collection = bpy.data.collections.new("Parts")
            added.instance_collection.objects.link(source)
        elif index and added.data and rng.random() < 0.3:
            b.scatter_modifier(added, source, 3, 1.5)
        objects.append(added)
    for source in meshes:
        bpy.context.scene.collection.objects.unlink(source)


@pytest.mark.parametrize("seed", range(16))
def test_random_hierarchies(oracle, old_oracle, tmp_path, seed):
    random_hierarchy(random.Random(seed))
    for judge in (oracle, old_oracle):
        verdict = judge.judge(tmp_path, our_export=True)
        assert verdict.passes(0.5, 0.99), verdict
    nodes = scenes.gltf_document(tmp_path / "scene.glb")["nodes"]
    assert not any(node.keys() & {"scale", "matrix", "children"} for node in nodes)
    assert scenes.findings(tmp_path) or stock_export_matches(oracle, tmp_path)


def test_copies_of_one_size_share_their_mesh(tmp_path):
    turned_linked_copies(tmp_path)
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    document = scenes.gltf_document(tmp_path / "scene.glb")
    assert (len(document["nodes"]), len(document["meshes"])) == (9, 2)


@pytest.mark.parametrize("alpha", [1, 0.5])
def test_very_many_instances_are_merged(oracle, tmp_path, alpha):
    source = two_materials(size=0.15)
    b.feed(b.bsdf(source.active_material), {"Alpha": alpha})
    tree = b.scatter_modifier(b.place(bpy.data.meshes.new("Field")), source, 1500, 2)
    b.feed(tree.nodes["Instance on Points"], {"Scale": tree.nodes["Random Value"]})
    verdict = oracle.judge(tmp_path, our_export=True)
    assert (
        verdict.passes(1, 0.98) and len(scenes.gltf_document(tmp_path / "scene.glb")["nodes"]) == 2
    ), verdict


def test_an_export_too_large_for_the_format_is_refused(tmp_path):
    tree = b.scatter_modifier(
        b.place(bpy.data.meshes.new("Field")), b.sphere(segments=300), 2000, 2
    )
    b.feed(tree.nodes["Instance on Points"], {"Scale": tree.nodes["Random Value"]})
    with pytest.raises(RuntimeError, match="the limit is 2. Most is 'Field'"):
        bpy.ops.occt_preview.export(directory=str(tmp_path))
