"""The cached picture follows every edit, and rereads only what changed."""

import gc
from dataclasses import replace

import bpy
import numpy as np
import pytest
import scenes
from editor import fresh_picture
from mathutils import Matrix
from PIL import Image

from tools import building as b
from tools import wheel


@pytest.fixture
def work(preview):
    """Call it after an edit, for how much reading and drawing that caused."""
    b.hdri_world()
    scenes.chart()
    b.lamp("SUN", (1, -1, 1), 1)
    last = {}

    def measure():
        preview()
        stage = scenes.current_layer()
        totals = {
            "meshes": stage.reader.shapes.mesh_reads,
            "materials": stage.reader.shapes.material_reads,
            "objects": stage.reader.objects.reads,
            "instance passes": stage.reader.objects.passes,
            "passes": stage.renderer.scene_passes,
            "bakes": scenes.session().bake_cache.bakes,
        }
        done = {name: total - last.get(name, 0) for name, total in totals.items()}
        last.update(totals)
        return {name: count for name, count in done.items() if count}

    measure()
    return measure


@pytest.mark.everywhere
def test_only_what_changed_is_reread(work):
    ball = bpy.data.objects["Sphere"]
    assert work() == {}
    ball.select_set(True)
    assert work() == {}
    ball.location.z += 1
    assert work() == {"passes": 1}
    b.feed(b.bsdf(ball.active_material), {"Roughness": 0.3})
    assert work() == {"materials": 1, "passes": 1}
    ball.data.vertices[0].co.z += 1
    assert work() == {"meshes": 1, "objects": 1, "passes": 1}
    bpy.context.scene.camera.data.lens += 1
    assert work() == {"passes": 1}
    bpy.data.lights["Sun"].energy += 1
    assert work() == {"objects": 1, "passes": 1}
    b.feed(b.find_node(bpy.context.scene.world, "BACKGROUND"), {"Strength": 0.37})
    assert work() == {"bakes": 1, "passes": 1}


@pytest.mark.everywhere
@pytest.mark.parametrize("edit", ["vertex", "new modifier", "no modifier", "slot"])
def test_a_materials_edit_hides_no_edit_that_comes_with_it(preview, edit):
    cube = scenes.small_stage()
    own = cube.active_material
    if edit == "no modifier":
        cube.modifiers.new("Round", "SUBSURF")
    preview()
    b.feed(b.bsdf(own), {"Roughness": 0.3})
    if edit == "vertex":
        cube.data.vertices[0].co *= 1.5
    elif edit == "new modifier":
        cube.modifiers.new("Round", "SUBSURF")
    elif edit == "no modifier":
        cube.modifiers.clear()
    else:
        cube.material_slots[0].link = "OBJECT"
        cube.material_slots[0].material = b.material("Red", (1, 0, 0))
    assert (preview() == fresh_picture()[::-1]).all()


@pytest.mark.everywhere
def test_an_edit_costs_what_it_changes(work):
    ball, cube = bpy.data.objects["Sphere"], b.primitive("cube", b.material(), size=0.1)
    host = b.place(bpy.data.meshes.new("Field"))
    b.scatter_modifier(host, cube, 300, 1)
    work()
    # Only a pass over all instances tells an older Blender what the host now shows.
    needs_a_pass = not wheel.addon("compat.versions").HAS_GEOMETRY_SETS
    ball.hide_set(True)
    done = work()
    assert ("instance passes" in done) == needs_a_pass and "meshes" not in done
    b.place(bpy.data.objects["Plane"].data.copy(), (0, 0, -3))
    the_host_too = {"objects": 2, "instance passes": 1} if needs_a_pass else {}
    assert work() == {"meshes": 1, "objects": 1, "passes": 1} | the_host_too
    host.location.x += 1
    assert ("instance passes" in work()) == needs_a_pass
    ball.hide_set(False)
    work()
    ball.data.vertices[0].co.z += 1
    assert work() == {"meshes": 1, "objects": 1, "passes": 1}


def crowd(count):
    """Small cubes in a grid in front of the camera, each with a mesh of its own."""
    cube = scenes.small_stage()
    return [
        b.place(cube.data.copy(), (i % 10 / 3 - 1.5, -1.5, i // 10 / 3 - 1), scale=(0.1,) * 3)
        for i in range(count)
    ]


@pytest.mark.everywhere
@pytest.mark.parametrize("count", [8, 70])
def test_playback_shows_each_frame_and_reads_only_parts_that_turn_inside_out(preview, count):
    parts, rng = crowd(count), np.random.default_rng(count)
    for part in parts:
        for frame in (1, 5):
            for path in ("location", "rotation_euler", "scale"):
                part.keyframe_insert(path, frame=frame)
            part.location.z += rng.uniform(-0.5, 0.5)
            part.rotation_euler = rng.uniform(-1, 1, 3)
            if part == parts[3]:
                part.scale.x = -0.1  # flat at frame 3, and mirrored after it
    bpy.context.scene.frame_set(1)
    before, objects = preview(), scenes.current_layer().reader.objects
    for frame, reads in ((2, 0), (3, 1), (4, 1), (5, 0)):
        earlier_reads = objects.reads
        bpy.context.scene.frame_set(frame)
        picture = preview()
        assert objects.reads - earlier_reads == reads
        assert (picture != before).any() and (picture == fresh_picture()[::-1]).all()
        before = picture


@pytest.mark.parametrize("seed", range(2))
def test_a_renderer_that_skips_moves_draws_what_a_new_one_does(preview, seed):
    parts, rng = crowd(8), np.random.default_rng(seed)
    homes, chosen = [part.location.copy() for part in parts], []
    lagging = wheel.addon("render.renderer").Renderer()
    for _ in range(40):
        if rng.random() < 0.5:
            chosen = rng.choice(len(parts), rng.integers(1, 4), replace=False).tolist()
        for index in chosen:  # up, down, or back to where it began
            parts[index].location.z = homes[index].z + rng.integers(-1, 2) / 2
        if rng.random() < 0.2:
            mesh = parts[rng.integers(len(parts))].data
            mesh.transform(Matrix.Scale(1.1, 4))
            mesh.update()
        job = scenes.render_job()
        if rng.random() < 0.4:
            assert (replace(job, renderer=lagging).draw().srgb8() == fresh_picture()).all()


@pytest.mark.everywhere
@pytest.mark.parametrize("count", [8, 70])
def test_an_undo_reads_only_the_parts_that_did_more_than_move(preview, count):
    parts = crowd(count)
    for _ in range(2):  # an undo into the first step makes Blender evaluate all anew
        bpy.context.view_layer.update()
        bpy.ops.ed.undo_push()
    before = preview()
    parts[1].location.z += 0.2
    parts[2].data.vertices[0].co *= 2
    parts[3].data.materials[0] = b.material("Red", (1, 0, 0))
    parts[4].hide_set(True)
    bpy.data.objects.remove(parts[5])
    after = preview()
    bpy.ops.ed.undo_push()
    for step, expected in ((bpy.ops.ed.undo, before), (bpy.ops.ed.redo, after)):
        reads = scenes.current_layer().reader.objects.reads
        step()
        assert (preview() == expected).all()
        others = len(bpy.data.objects) - count + 1
        assert scenes.current_layer().reader.objects.reads - reads <= 4 + others
    assert (before != after).any()


@pytest.mark.parametrize("is_smooth", [True, False])
def test_a_deformed_mesh_keeps_its_indices_until_a_quad_is_split_otherwise(preview, is_smooth):
    grid = b.primitive("grid", scenes.textured(), is_smooth, x_subdivisions=2, y_subdivisions=2)
    for vertex in grid.data.vertices:
        vertex.co.z = vertex.index**2 / 200
    b.camera((0, 0, 5))

    def triangles():
        grid.data.update()
        assert (preview() == fresh_picture()[::-1]).all()
        return scenes.current_layer().reader.scene.layout.shapes[0].parts[0][0].triangles

    first = triangles()
    grid.data.vertices[4].co.z += 0.1
    assert triangles() is first
    grid.data.vertices[1].co.xy = (-0.9, -0.2)  # which makes its quads concave
    assert triangles() is not first


def cube_on_a_shelf():
    """A red cube, and the collection "Shelf" that alone holds it."""
    cube = b.primitive("cube", b.material(color=(1, 0, 0)))
    shelf = bpy.data.collections.new("Shelf")
    bpy.context.scene.collection.children.link(shelf)
    bpy.context.scene.collection.objects.unlink(cube)
    shelf.objects.link(cube)
    return cube, shelf


@pytest.mark.everywhere
def test_switching_off_a_hidden_objects_collection_takes_its_instances(preview):
    b.camera((0, -9, 0))
    carrier = b.primitive("circle", vertices=3)
    carrier.instance_type = "VERTS"
    child, shelf = cube_on_a_shelf()
    child.parent, layer = carrier, bpy.context.view_layer.layer_collection.children["Shelf"]
    layer.hide_viewport = True
    instanced = preview()
    for owner, name in ((layer, "exclude"), (shelf, "hide_viewport"), (child, "hide_viewport")):
        for is_off in (True, False):
            setattr(owner, name, is_off)
            assert (preview() == fresh_picture()[::-1]).all(), (name, is_off)
    assert (instanced != instanced[0, 0]).any()


def test_clearing_its_keys_takes_a_disabled_objects_instances(preview):
    """With keys on its visibility, Blender evaluates and instances it in a disabled collection."""
    b.camera((0, -9, 0))
    carrier = b.primitive("circle", vertices=3)
    carrier.instance_type = "VERTS"
    child, shelf = cube_on_a_shelf()
    b.primitive("cone", location=(0, 0, 99)).parent = carrier  # or Blender reports the carrier
    child.parent, shelf.hide_viewport = carrier, True
    child.keyframe_insert("hide_viewport")
    preview()
    carrier.select_set(True)  # the first update after a reading rereads instancers in any case
    instanced = preview()
    child.animation_data_clear()
    assert (preview() == fresh_picture()[::-1]).all() and (preview() != instanced).any()


def test_a_new_frame_shows_a_keyed_source_that_was_disabled_by_hand(preview):
    b.camera((0, -9, 0))
    source, shelf = cube_on_a_shelf()
    bpy.context.view_layer.layer_collection.children["Shelf"].exclude = True
    b.place(None, instance_type="COLLECTION", instance_collection=shelf)
    shown = preview()
    source.keyframe_insert("hide_viewport")
    preview()
    source.hide_viewport = True
    assert (preview() != shown).any()
    bpy.context.scene.frame_set(5)
    assert (preview() == shown).all()


def test_a_new_name_beside_a_material_edit(preview):
    monkey = scenes.stage(b.material())
    preview()
    monkey.name = "Renamed"
    b.feed(b.bsdf(monkey.active_material), {"Roughness": 0.1})
    assert "Renamed" in scenes.current_layer().reader.names.values()


def test_draw_calls_grow_with_meshes_not_instances_or_objects(preview):
    surface = b.material()
    source = b.primitive("cube", surface, size=0.05)
    b.scatter_modifier(b.place(bpy.data.meshes.new("Field")), source, 3000, 1)
    for index in range(200):
        b.place(source.data.copy(), (index / 100 - 1, 0, 0))
    b.camera((0, -6, 0))
    preview()
    assert scenes.current_layer().renderer.draw_calls == 2


def test_many_instances_look_the_same_with_a_table_of_their_own(preview, settings, monkeypatch):
    source = scenes.stage(b.material(), "cube")
    source.scale, settings.shadows, settings.edges = (0.2, 0.2, 0.2), True, True
    speck = b.primitive("cone", b.material("Speck", (1, 0, 0)), radius1=0.03, depth=0.03)
    host = b.place(bpy.data.meshes.new("Field"))
    b.scatter_modifier(host, speck, 9000, 1)
    preview()
    host.location.x, source.location.z = 0.3, 0.5
    apart = preview()
    monkeypatch.setattr(wheel.addon("render.draw_list"), "_OWN_TABLE_INSTANCES", 10**6)
    scenes.session().forget_scenes()
    assert (preview() == apart).all()


@pytest.mark.parametrize("is_smooth", [False, True])
@pytest.mark.parametrize("is_textured", [False, True])
def test_deforming_a_mesh_again_leaves_its_earlier_readings_alone(is_smooth, is_textured):
    surface = scenes.textured() if is_textured else b.material()
    grid, readings = b.primitive("grid", surface, smooth=is_smooth), []
    for step in range(6):
        grid.data.transform(Matrix.Rotation(0.1, 4, "X"))
        if step == 3:
            grid.data.uv_layers[0].uv[0].vector = 0.3, 0.4
        grid.data.update()
        (shape,) = scenes.current_layer().reader.scene.layout.shapes
        part = shape.parts[0][0]
        arrays = [part.positions, part.normals, part.triangles, *[part.uvs] * is_textured]
        readings += [(array, array.copy()) for array in arrays]
    assert all((array == copy).all() for array, copy in readings)
    assert not is_textured or np.isclose(part.uvs, (0.3, 0.4)).all(axis=1).any()


def test_texture_file_changed_on_disk(preview, tmp_path):
    Image.new("RGB", (4, 4), (255, 0, 0)).save(tmp_path / "t.png")
    scenes.stage(scenes.textured(image=bpy.data.images.load(str(tmp_path / "t.png"))))
    red = preview()[120, 160]
    Image.new("RGB", (8, 8), (0, 0, 255)).save(tmp_path / "t.png")
    blue = preview()[120, 160]
    assert red.argmax() == 0 and blue.argmax() == 2


def test_hdri_replaced_on_disk_and_reloaded(preview, tmp_path):
    path = tmp_path / "sky.png"
    Image.new("RGB", (8, 4), (255, 0, 0)).save(path)
    image = bpy.data.images.load(str(path))
    b.hdri_world(image)
    b.camera((0, -5, 0))
    assert preview()[0, 0].tolist() == [255, 0, 0]
    Image.new("RGB", (16, 8), (0, 255, 0)).save(path)
    preview()
    image.reload()
    assert preview()[0, 0].tolist() == [0, 255, 0]


def test_occlusion_edits_are_seen_though_they_feed_no_output(preview):
    surface = b.material()
    scenes.stage(surface)
    before = preview()
    scenes.occlude(surface, scenes.texture(surface))
    assert (before - preview()).mean() > 3


def test_each_scene_has_its_own_picture(preview):
    scenes.chart()
    first_scene, first = bpy.context.scene, preview()
    bpy.context.window.scene = bpy.data.scenes.new("Other")
    bpy.context.scene.occt_preview.bake_size_power = 5
    scenes.stage(b.material())
    assert (preview() != first).any()
    bpy.data.objects["Plane"].location.z += 1
    bpy.context.window.scene = first_scene
    assert (preview() != first).any() and (preview() == fresh_picture()[::-1]).all()


def test_view_transform_does_not_alter_the_picture(preview):
    b.world((0.2140, 0.2140, 0.2140))
    scenes.chart()
    before = preview()
    view = bpy.context.scene.view_settings
    view.view_transform, view.exposure, view.gamma = "False Color", 2, 2
    assert (preview() == before).all() and abs(before[0, 0, 0] - 127.5) < 2
    in_blender = np.array(bpy.data.images["OCCT Preview"].pixels).reshape(240, 320, 4)
    assert ((in_blender[::-1, :, :3] * 255).round() == before).all()


def test_disabling_leaves_nothing_behind(preview):
    def ours():
        lists = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
        handlers = [f for each in lists if isinstance(each, list) for f in each]
        return [f for f in handlers if "occt_preview" in f.__module__]

    def gpu_objects():
        gc.collect()
        held = (referent for holder in gc.get_objects() for referent in gc.get_referents(holder))
        return [
            each for each in held if type(each).__name__ in ("GPUTexture", "GPUBatch", "GPUShader")
        ]

    scenes.stage(scenes.textured())
    before = preview()
    wheel.addon("viewport.upkeep").wake()
    assert ours() and gpu_objects()
    bpy.ops.preferences.addon_disable(module=wheel.MODULE)
    try:
        assert ours() == [] and gpu_objects() == []
        assert not bpy.app.timers.is_registered(wheel.addon("viewport.upkeep")._tick)
        assert not hasattr(bpy.types.Scene, "occt_preview")
    finally:
        bpy.ops.preferences.addon_enable(module=wheel.MODULE)
    assert not bpy.app.handlers.depsgraph_update_post, "an idle add-on must not watch edits"
    assert (preview() == before).all()
