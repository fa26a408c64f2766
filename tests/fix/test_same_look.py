"""Cycles' picture is the same after Fix, which either did its work or said why not."""

import bpy
import fixing
import pytest
import scenes
from fixing import change_by_fix, checker, cycles, fix, fixable

from tools import building as b
from tools import wheel

pytestmark = pytest.mark.everywhere


@pytest.fixture(autouse=True)
def stage(settings):
    fixing.stage()


def behind_modifiers(folder):
    cube = b.primitive("cube", checker(), size=1.5)
    for vertex in cube.data.vertices:
        vertex.co.x += 1
    cube.modifiers.new("Mirror", "MIRROR")
    cube.modifiers.new("Smooth", "SUBSURF").render_levels = 1


def many_islands(folder):
    grid = b.primitive("grid", checker(), x_subdivisions=25, y_subdivisions=25, size=4)
    grid.modifiers.new("Split", "EDGE_SPLIT").split_angle = 0


def copies(vector):
    mesh = b.primitive("cube", checker(vector), size=1).data
    for x in (-1.6, 1.6):
        b.place(mesh, (x, 0, 0), rotation_euler=(0, 0, x), scale=(x / 2,) * 3)


def copies_by_their_random_number(folder):
    copies(("ObjectInfo", "Random"))


def copies_by_their_position(folder):
    copies(("NewGeometry", "Position"))


def linked_inputs_that_occt_drops(folder):
    surface = b.sphere(checker(), radius=2).active_material
    half = b.node(surface.node_tree, "Math", {0: 0.75, 1: 0.5})
    noise = b.node(surface.node_tree, "TexNoise")
    b.feed(b.bsdf(surface), {"IOR": half, "Transmission Weight": noise, "Coat Weight": noise})


def colour_as_roughness_and_bumps(folder):
    surface = b.sphere(checker(), radius=2).active_material
    b.lamp("SUN", (3, 0, 3), 3)
    noise = b.node(surface.node_tree, "TexNoise", {"Detail": 0})
    bump = b.node(surface.node_tree, "Bump", {"Height": noise, "Distance": 0.3})
    b.feed(b.bsdf(surface), {"Roughness": noise.outputs["Color"], "Normal": bump})


def emission_alone(folder):
    surface = b.primitive("cube", checker()).active_material
    inputs = {"Color": b.find_node(surface, "TEX_CHECKER"), "Strength": 1.5}
    scenes.set_surface(surface, b.node(surface.node_tree, "Emission", inputs))


def unlit(folder):
    surface = b.primitive("cube", checker()).active_material
    scenes.set_surface(surface, b.find_node(surface, "TEX_CHECKER"))


def particles(folder):
    grain = b.primitive("cube", b.material("Red", (1, 0, 0)), location=(50, 0, 0))
    system = b.sphere(checker(), radius=1.5).modifiers.new("Grains", "PARTICLE_SYSTEM")
    settings = system.particle_system.settings
    settings.type, settings.render_type, settings.instance_object = "HAIR", "OBJECT", grain
    settings.count, settings.particle_size = 100, 0.04


def collection_instances(folder, vector=None):
    parts = bpy.data.collections.new("Parts")
    parts.objects.link(cube := b.primitive("cube", checker(vector), size=1))
    bpy.context.scene.collection.objects.unlink(cube)
    for x in (-1.3, 1):
        b.place(None, (x, 0, 0), instance_type="COLLECTION", instance_collection=parts)


def text_under_a_parent(folder):
    bpy.ops.object.text_add(location=(-2, 0, 0))
    bpy.context.object.data.size = 2
    bpy.context.object.data.materials.append(checker())
    bpy.context.object.parent = b.place(None, scale=(1, 2, 1), rotation_euler=(0.4, 0, 0))


def varying_ior(folder):
    surface = b.sphere(checker()).active_material
    ior = b.node(surface.node_tree, "Math", {0: b.node(surface.node_tree, "TexNoise"), 1: 1.2})
    b.feed(b.bsdf(surface), {"IOR": ior})


def instances_by_their_position(folder):
    collection_instances(folder, ("NewGeometry", "Position"))


def host_of_instances(folder):
    host = b.primitive("cube", checker())
    tree = b.scatter_modifier(host, b.sphere(radius=0.2), 5, 2)
    tree.interface.new_socket("Geometry", socket_type="NodeSocketGeometry")
    join = tree.nodes.new("GeometryNodeJoinGeometry")
    for source in (tree.nodes.new("NodeGroupInput"), tree.nodes["Instance on Points"]):
        b.feed(join, {0: source})
    b.feed(tree.nodes["Group Output"], {0: join})


@pytest.mark.parametrize(
    "build",
    [
        behind_modifiers,
        many_islands,
        copies_by_their_random_number,
        copies_by_their_position,
        linked_inputs_that_occt_drops,
        colour_as_roughness_and_bumps,
        emission_alone,
        unlit,
        particles,
        collection_instances,
        text_under_a_parent,
        varying_ior,
        instances_by_their_position,
        host_of_instances,
    ],
)
def test_fixed(tmp_path, record_property, build):
    build(tmp_path)
    result, error = change_by_fix(tmp_path)
    assert result.fixed and not result.skipped and not fixable(tmp_path)
    record_property("look", f"{error:.1f} levels")
    assert error < 3


def too_many_islands(folder):
    grid = b.primitive("grid", checker(), x_subdivisions=200, y_subdivisions=200, size=4)
    grid.modifiers.new("Split", "EDGE_SPLIT").split_angle = 0


def missing_image(folder):
    surface = scenes.textured(image=scenes.saved_image(folder / "gone.png", scenes.pattern()))
    b.feed(b.bsdf(surface), {"Roughness": b.node(surface.node_tree, "TexNoise")})
    b.primitive("cube", surface)
    (folder / "gone.png").unlink()


def facing(folder):
    b.sphere(checker(("LayerWeight", "Facing")))


def brighter_than_white(folder):
    surface = b.sphere(checker()).active_material
    b.feed(b.find_node(surface, "TEX_CHECKER"), {"Color1": (4, 2, 2), "Color2": (2, 2, 4)})


def picked_from_a_collection(folder):
    pool = bpy.data.collections.new("Pool")
    bpy.context.scene.collection.children.link(pool)
    for x, surface in enumerate((checker(), b.material("Red", (1, 0, 0)))):
        pool.objects.link(part := b.primitive("cube", surface, size=0.5, location=(40 + x, 0, 0)))
        bpy.context.scene.collection.objects.unlink(part)
    tree = b.scatter_modifier(b.primitive("plane"), part, 40, 2)
    info = tree.nodes.new("GeometryNodeCollectionInfo")
    b.feed(info, {"Collection": pool, "Separate Children": True, "Reset Children": True})
    b.feed(tree.nodes["Instance on Points"], {"Instance": info, "Pick Instance": True})


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (too_many_islands, "levels from Cycles' values"),
        (missing_image, "misses the image 'gone.png'"),
        (brighter_than_white, "Base Color is over 1"),
        (facing, "changes with the view"),
        (picked_from_a_collection, "what picks or instances it"),
    ],
)
def test_left_alone(tmp_path, build, reason):
    build(tmp_path)
    before, state, result = cycles(tmp_path), scenes.snapshot()[0], fix(128)
    assert not result.fixed and reason in result.skipped[0] and scenes.findings(tmp_path)
    assert scenes.snapshot()[0] == state and (cycles(tmp_path) == before).all()


def test_copies_with_the_same_look_share_one_bake():
    copies(None)
    for each in bpy.data.objects:
        if each.type == "MESH":
            each.modifiers.new("Bevel", "BEVEL")
    assert len(fix(32).fixed) == 3
    assert sum(bool(image.packed_file) for image in bpy.data.images) == 1
    assert len({each.data for each in bpy.context.visible_objects if each.type == "MESH"}) == 1


def test_the_copy_takes_the_originals_place():
    child, original = b.sphere(), b.primitive("cube", checker())
    child.parent = original
    for frame, is_hidden in ((1, False), (5, True)):
        original.hide_render = original.hide_viewport = is_hidden
        original.keyframe_insert("hide_viewport", frame=frame)
        original.keyframe_insert("hide_render", frame=frame)
    bpy.context.scene.frame_set(1)
    original.select_set(True)
    bpy.ops.occt_preview.fix(size=32)
    copy = bpy.data.objects["Cube (OCCT)"]
    assert bpy.context.object == copy == child.parent and copy.select_get()
    for frame in (5, 1):
        bpy.context.scene.frame_set(frame)
        assert (copy.visible_get(), original.visible_get()) == (frame == 1, False)


def test_a_library_override_is_skipped_and_the_others_fixed(tmp_path):
    parts = bpy.data.collections.new("Parts")
    parts.objects.link(b.primitive("cube", checker()))
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {parts})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, linked):
        linked.collections = ["Parts"]
    scenes.override(linked.collections[0])
    b.sphere(checker(), (3, 0, 0))
    result = fix(32)
    assert result.fixed == ["Sphere (OCCT)"] and "library override" in result.skipped[0]


def test_the_audits_list_follows_an_undo_and_knows_its_age(tmp_path):
    latest = wheel.addon("audit.latest").latest()
    b.primitive("cube", checker())
    bpy.ops.ed.undo_push()
    bpy.ops.occt_preview.fix("EXEC_DEFAULT", True, size=32)
    assert latest.entries == [] and not latest.is_stale(bpy.context)
    bpy.ops.ed.undo()
    assert [entry.finding.code for entry in latest.entries] == ["PROCEDURAL"]
    bpy.context.object.select_set(False)
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    assert not latest.is_stale(bpy.context)
    b.feed(b.bsdf(bpy.data.materials["Checker"]), {"Coat Weight": 1})
    bpy.context.view_layer.update()
    assert latest.is_stale(bpy.context)
