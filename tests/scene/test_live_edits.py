"""The cached picture follows every edit, and rereads only what changed."""

import gc
import random
from dataclasses import replace

import bpy
import numpy as np
import pytest
import scenes
from PIL import Image

from tools import building as b
from tools import wheel


def fresh_picture():
    """From a reader and a renderer that have seen nothing yet."""
    live, stage = scenes.render_job(), wheel.addon("session.session").LayerCache()
    stage.reader.update(bpy.context.evaluated_depsgraph_get(), is_exact=True)
    assert stage.reader.world == scenes.current_layer().reader.world
    assert np.array_equal(stage.reader.scene.layout.owner_of_row, live.scene.layout.owner_of_row)
    assert set(stage.reader.findings) == set(scenes.current_layer().reader.findings)
    return replace(live, renderer=stage.renderer, scene=stage.reader.scene).draw().srgb8()[::-1]


class Editor:
    def __init__(self, seed, folder):
        self.random, self.folder = random.Random(seed), folder

    def point(self, reach=2.0):
        return [self.random.uniform(-reach, reach) for _ in range(3)]

    def color(self):
        return [self.random.random() for _ in range(3)]

    def mesh_object(self):
        objects = [o for o in bpy.context.scene.objects if o.type == "MESH"]
        return self.random.choice(objects) if objects else self.edit_add()

    def material(self):
        return self.random.choice(bpy.data.materials[:])

    def edit_add(self):
        kind = self.random.choice(["cube", "monkey", "cone"])
        return b.primitive(kind, self.material(), location=self.point(), rotation=self.point())

    def edit_duplicate(self):
        b.place(self.mesh_object().data, self.point())

    def edit_delete(self):
        target = self.mesh_object()
        # Blender itself keeps stale instances of a deleted source, with dangling materials.
        source = bpy.data.node_groups["Scatter"].nodes["Object Info"].inputs["Object"]
        if source.default_value == target:
            source.default_value = None
        bpy.data.batch_remove([target, target.data] if target.data.users == 1 else [target])

    def edit_rename(self):
        self.random.choice(
            [self.mesh_object(), self.material(), bpy.data.images["Paint"].copy()]
        ).name = self.random.choice("ABC")

    def edit_move(self):
        self.mesh_object().location = self.point()

    def edit_scale(self):
        self.mesh_object().scale = [
            self.random.choice([-1, 0, 0.5, 0.5, 1, 1, 1]) for _ in range(3)
        ]

    def edit_parent(self):
        child, parent = self.mesh_object(), self.mesh_object()
        child.parent = (
            parent if parent != child and parent not in child.children_recursive else None
        )

    def edit_reassign(self):
        for slot in self.mesh_object().material_slots:
            slot.link = self.random.choice(["OBJECT", "DATA"])
            slot.material = self.random.choice([self.material(), self.material(), None])

    def edit_swap_mesh(self):
        self.mesh_object().data = self.mesh_object().data

    def edit_slider(self):
        name = self.random.choice(["Metallic", "Roughness", "Alpha"])
        b.bsdf(self.material()).inputs[name].default_value = self.random.choice(
            [1, self.random.random()]
        )

    def edit_relink(self):
        surface = self.material()
        socket = b.bsdf(surface).inputs[self.random.choice(["Base Color", "Roughness"])]
        if socket.is_linked:
            surface.node_tree.links.remove(socket.links[0])
        else:
            shared = b.node(surface.node_tree, "Group", node_tree=bpy.data.node_groups["Shared"])
            b.feed(socket.node, {socket.name: shared})

    def edit_group(self):
        bpy.data.node_groups["Shared"].nodes["Mix"].inputs[7].default_value = (*self.color(), 1)

    def edit_replace_material(self):
        bpy.data.materials.remove(self.material())
        b.material("New", self.color()).use_fake_user = True

    def edit_paint(self):
        start = self.random.randrange(3000) * 4
        bpy.data.images["Paint"].pixels[start : start + 4000] = [*self.color(), 1] * 1000

    def edit_vertices(self):
        mesh = self.mesh_object().data
        mesh.vertices[0].co = self.point(1)
        mesh.update()

    def edit_in_edit_mode(self):
        target = self.mesh_object()
        if target.visible_get():
            bpy.context.view_layer.objects.active = target
            bpy.ops.object.mode_set(mode="EDIT")
            bpy.ops.mesh.select_all(action="SELECT")
            bpy.ops.transform.translate(value=self.point(0.5))

    def edit_modifier(self):
        target = self.mesh_object()
        if target.modifiers:
            target.modifiers.clear()
        else:
            target.modifiers.new("Modifier", self.random.choice(["WAVE", "ARRAY"]))

    def edit_keyframe(self):
        self.mesh_object().keyframe_insert("location", frame=self.random.randrange(20))
        roughness = b.bsdf(self.material()).inputs["Roughness"]
        roughness.keyframe_insert("default_value", frame=self.random.randrange(20))

    def edit_frame(self):
        bpy.context.scene.frame_set(self.random.randrange(20))

    def edit_hide(self):
        target = self.mesh_object()
        if self.random.random() < 0.5:
            target.hide_set(not target.hide_get())
        else:
            target.hide_viewport = not target.hide_viewport

    def edit_instanced_collection(self):
        parts, target = bpy.data.collections["Parts"], self.mesh_object()
        (parts.objects.unlink if target.name in parts.objects else parts.objects.link)(target)

    def edit_scatter(self):
        info = bpy.data.node_groups["Scatter"].nodes["Object Info"]
        source = self.mesh_object()
        info.inputs["Object"].default_value = source

    def edit_lamp(self):
        lamp = bpy.data.objects["Point"]
        if self.random.random() < 0.5:
            lamp.location = self.point(4)
        else:
            lamp.data.color, lamp.data.energy = self.color(), self.random.choice([0, 300, 300])

    def edit_world(self):
        b.feed(b.find_node(bpy.context.scene.world, "BACKGROUND"), {"Color": self.color()})

    def edit_undo_and_redo(self):
        bpy.ops.ed.undo_push()
        self.random.choice(
            [self.edit_move, self.edit_delete, self.edit_vertices, self.edit_slider]
        )()
        bpy.ops.ed.undo_push()
        scenes.render_job().draw()
        bpy.ops.ed.undo()
        if self.random.random() < 0.5:
            scenes.render_job().draw()
            bpy.ops.ed.redo()

    def edit_save_and_reload(self):
        bpy.data.images["Paint"].pack()
        bpy.ops.wm.save_as_mainfile(filepath=str(self.folder / "edited.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(self.folder / "edited.blend"))


@pytest.mark.parametrize("seed", [2, 7])
def test_two_hundred_random_edits(preview, settings, tmp_path, seed):
    settings.shadows = True
    b.world((0.3, 0.3, 0.3))
    b.camera((3, -10, 4), size=(128, 96))
    b.lamp("POINT", (0, -4, 3), 300)
    b.lamp("SUN", (1, -1, 3), 1)
    tree, _, outlet = scenes.group("Shared", {}, {"Color": "Color"})
    paint = b.node(tree, "TexImage", image=b.image("Paint", scenes.pattern()))
    b.feed(outlet, {0: scenes.multiply(tree, paint, (1, 1, 1))})
    tree.use_fake_user = True
    b.place(
        None,
        (3, 2, 0),
        instance_type="COLLECTION",
        instance_collection=bpy.data.collections.new("Parts"),
    )
    editor = Editor(seed, tmp_path)
    for _ in range(4):
        b.material("Material", editor.color()).use_fake_user = True
    for _ in range(6):
        editor.edit_add()
        editor.edit_relink()
    b.scatter_modifier(
        b.place(bpy.data.curves.new("Field", "CURVE"), (-3, 2, 0)), editor.mesh_object(), 3, 1
    )

    edits = [name for name in dir(editor) if name.startswith("edit_")]
    history = editor.random.sample(edits * 8, 200)
    previous, changes = preview(), 0
    for step, name in enumerate(history):
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        getattr(editor, name)()
        print(step, name)  # shown if the test fails
        live = preview()
        assert (live == fresh_picture()).all()
        previous, changes = live, changes + (live != previous).any()

        stage, session = scenes.current_layer(), scenes.session()
        rows = len(stage.reader.scene.matrices)
        assert len(stage.reader.shapes.meshes) <= 2 * len(bpy.data.objects)
        assert len(stage.reader.shapes.materials) <= len(bpy.data.materials) + 1
        assert len(stage.renderer.meshes.meshes) <= rows
        assert (
            len(stage.reader.shapes._textures._textures) <= 3
            and len(stage.reader.images.stamps) <= 1
        )
        assert len(session.bake_cache.entries) <= 4 and len(session.layers) == 1
    assert changes > 100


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


def test_draw_calls_grow_with_meshes_not_instances_or_objects(preview):
    surface = b.material()
    source = b.primitive("cube", surface, size=0.05)
    b.scatter_modifier(b.place(bpy.data.meshes.new("Field")), source, 3000, 1)
    for index in range(200):
        b.place(source.data.copy(), (index / 100 - 1, 0, 0))
    b.camera((0, -6, 0))
    preview()
    assert scenes.current_layer().renderer.draw_calls == 2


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
    assert (preview() != first).any() and (preview() == fresh_picture()).all()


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
    wheel.addon("viewport.jobs").wake()
    assert ours() and gpu_objects()
    bpy.ops.preferences.addon_disable(module=wheel.MODULE)
    try:
        assert ours() == [] and gpu_objects() == []
        assert not bpy.app.timers.is_registered(wheel.addon("viewport.jobs")._tick)
        assert not hasattr(bpy.types.Scene, "occt_preview")
    finally:
        bpy.ops.preferences.addon_enable(module=wheel.MODULE)
    assert not bpy.app.handlers.depsgraph_update_post, "an idle add-on must not watch edits"
    assert (preview() == before).all()
