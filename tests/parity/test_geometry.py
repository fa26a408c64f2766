"""Evaluated geometry against real OCCT."""

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b

pytestmark = pytest.mark.everywhere


@pytest.fixture(autouse=True)
def lit_stage(settings):
    b.hdri_world()
    b.lamp("SUN", (2, -3, 3), 2)
    b.camera((2, -7, 3))


def red():
    return b.material("Red", (0.8, 0.1, 0.1), 0, 0.3)


def gold():
    return b.material("Gold", (1, 0.7, 0.2), 1, 0.25)


def test_modifiers_and_sharp_edges(judge):
    cube = b.primitive("cube", gold(), size=1.2, location=(-1.5, 0, 0))
    cube.modifiers.new("Array", "ARRAY").count = 3
    cube.modifiers.new("Bevel", "BEVEL").segments = 3
    cone = b.primitive("cone", red(), smooth=True, location=(0, 0, 1.2))
    cone.data.set_sharp_from_angle(angle=0.5)
    b.primitive("monkey", smooth=True, location=(0, -2, -0.5), size=1).modifiers.new(
        "Smooth", "SUBSURF"
    )
    judge()


def test_curves_text_and_surfaces(judge):
    bpy.ops.object.text_add(location=(-2, 0, 0.5), rotation=(1.3, 0, 0))
    bpy.context.object.data.size = 2
    bpy.context.object.data.extrude = 0.1
    bpy.context.object.data.materials.append(red())
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.data.bevel_depth = 0.3
    bpy.context.object.data.materials.append(gold())
    bpy.ops.surface.primitive_nurbs_surface_sphere_add(location=(2, 0, -1))
    judge()
    assert scenes.messages() == []


def test_custom_normals(judge, preview):
    mesh = b.primitive("cube", gold(), smooth=True, size=2.5).data
    plain = preview()
    turned = np.random.default_rng(0).normal(0, 0.3, (24, 3)) + [
        n.vector for n in mesh.corner_normals
    ]
    mesh.normals_split_custom_set((turned / np.linalg.norm(turned, axis=1)[:, None]).tolist())
    assert np.abs(judge().ours - plain).mean() > 3


def test_several_materials_an_empty_slot_and_a_stray_index(judge):
    mesh = b.sphere(red(), radius=1.7).data
    for surface in (None, gold(), scenes.textured()):
        mesh.materials.append(surface)
    mesh.polygons.foreach_set("material_index", np.arange(len(mesh.polygons), dtype=np.int32) % 5)
    judge()


@pytest.mark.parametrize("modifier", [None, "SUBSURF"])
def test_shared_mesh_with_object_materials(judge, modifier):
    first = b.sphere(red(), (-1.2, 0, 0))
    second = b.place(first.data, (1.2, 0, 0))
    second.material_slots[0].link = "OBJECT"
    second.material_slots[0].material = scenes.textured()
    if modifier:
        second.modifiers.new("Modifier", modifier)
    judge()


@pytest.mark.parametrize("culls", [False, True])
def test_mirrored_objects_and_open_meshes(judge, culls):
    surface = red()
    surface.use_backface_culling = culls
    monkey = b.primitive("monkey", surface, location=(-1.5, 0, 0))
    b.place(monkey.data, (1.5, 0, 0), scale=(-1, 1, 1))
    b.primitive("cylinder", surface, end_fill_type="NOTHING", location=(0, -2, -1), depth=1)
    judge()


def test_collection_instances_with_a_lamp(judge):
    parts = bpy.data.collections.new("Parts")
    for part in (
        b.primitive("monkey", red(), size=1),
        b.sphere(gold(), (0, 0, 0.8), 0.3),
        b.lamp("POINT", (0, -1, 0), 10),
    ):
        bpy.context.scene.collection.objects.unlink(part)
        parts.objects.link(part)
    for index in range(20):
        location = (index % 5 - 2, index // 5 - 2, 0)
        b.place(
            None,
            location,
            instance_type="COLLECTION",
            instance_collection=parts,
            rotation_euler=(0, 0, index),
        )
    judge()


def test_geometry_nodes_instances_keep_their_own_meshes(judge):
    sources = (
        b.primitive("cone", red(), depth=0.5, radius1=0.2),
        b.sphere(gold(), radius=0.2, segments=12),
    )
    for source, count, spread in zip(sources, (60, 9), (1.5, 2), strict=True):
        b.scatter_modifier(b.place(bpy.data.meshes.new("Field")), source, count, spread)
        source.hide_set(True)
    judge()
    assert scenes.messages() == []


def test_only_what_the_viewport_shows(judge):
    b.sphere(red()).hide_render = True
    b.primitive("cube", location=(2, 0, 0)).hide_set(True)
    b.primitive("cube", location=(-2, 0, 0)).hide_viewport = True
    for name, flag in (("Excluded", "exclude"), ("Hidden", "hide_viewport")):
        collection = bpy.data.collections.new(name)
        bpy.context.scene.collection.children.link(collection)
        cube = b.primitive("cube", location=(0, -2, 0))
        bpy.context.scene.collection.objects.unlink(cube)
        collection.objects.link(cube)
        setattr(bpy.context.view_layer.layer_collection.children[name], flag, True)
    judge()


def test_intersections_and_many_small_parts(judge):
    rng = np.random.default_rng(2)
    surfaces = red(), gold()
    b.primitive("plane", size=5)
    for index in range(60):
        b.sphere(surfaces[index % 2], (*rng.uniform(-2, 2, 2), rng.uniform(-0.1, 0.1)), 0.15, 8)
    judge()


def test_non_uniform_scale_has_the_normals_of_an_ellipsoid(preview, settings):
    b.sphere(segments=128).scale = (2, 0.5, -1)
    b.camera((0, -9, 0), type="ORTHO", ortho_scale=4, size=(400, 200))
    settings.channel = "NORMAL"
    z, x = (np.mgrid[:200, :400] + 0.5) / 100 - np.array([1, 2])[:, None, None]
    inside = (x / 2) ** 2 + z**2 < 0.8
    y = -0.5 * np.sqrt(np.abs(1 - (x / 2) ** 2 - z**2))
    normals = np.dstack([x / 4, y / 0.25, -z])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    assert np.abs(preview() - (normals + 1) * 127.5)[inside].max() < 2
