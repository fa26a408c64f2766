"""Patching never leaves a stale picture. `make soak` runs this with far more edits."""

import os

import bpy
import numpy as np
import psutil
import pytest
import scenes
from editor import Editor, fresh_picture

from tools import building as b

EDITS = int(os.environ.get("OCCT_PREVIEW_EDITS", 200))  # for each seed
WARMED_UP = 1500  # edits, by which Blender's undo history and the shader caches are full


def stage(editor):
    b.world((0.3, 0.3, 0.3))
    b.camera((3, -10, 4), size=(96, 72))
    b.lamp("POINT", (0, -4, 3), 300)
    b.lamp("SUN", (1, -1, 3), 1)
    tree, _, outlet = scenes.group("Shared", {}, {"Color": "Color"})
    paint = b.node(tree, "TexImage", image=b.image("Paint", scenes.pattern()))
    b.feed(outlet, {0: scenes.multiply(tree, paint, (1, 1, 1))})
    tree.use_fake_user = True
    parts = bpy.data.collections.new("Parts")
    b.place(None, (3, 2, 0), "Holder", instance_type="COLLECTION", instance_collection=parts)
    bpy.context.scene.collection.children.link(bpy.data.collections.new("Shelf"))
    carrier = b.primitive("circle", vertices=3, location=(0, 3, 2))
    carrier.name, carrier.instance_type, carrier["kept"] = "Carrier", "VERTS", True
    b.place(bpy.data.curves.new("Words", "FONT"))
    for _ in range(4):
        b.material("Material", editor.color()).use_fake_user = True
    for _ in range(6):
        editor.edit_add()
        editor.edit_relink()
    field = b.place(bpy.data.curves.new("Field", "CURVE"), (-3, 2, 0))
    b.scatter_modifier(field, editor.mesh_object(), 3, 1)


def megabytes():
    return psutil.Process().memory_info().rss / 2**20


def check_that_caches_hold_only_what_is_shown():
    layer, session = scenes.current_layer(), scenes.session()
    shapes, parts = layer.reader.shapes, sum(len(s.parts) for s in layer.reader.scene.layout.shapes)
    assert len(shapes.meshes) <= 2 * len(bpy.data.objects)
    assert len(shapes.materials) <= len(bpy.data.materials) + 1
    assert len(layer.renderer.meshes.meshes) <= max(2 * parts, len(layer.reader.scene.matrices))
    assert len(shapes._textures._textures) <= 3 and len(layer.reader.images.stamps) <= 1
    assert len(session.bake_cache.entries) <= 4 and len(session.layers) == 1


@pytest.mark.parametrize("seed", [pytest.param(2, marks=pytest.mark.everywhere), 7])
def test_random_edits(tmp_path, record_property, seed):
    editor = Editor(seed, tmp_path)
    stage(editor)
    names, history = [name for name in dir(editor) if name.startswith("edit_")], []
    previous, changes, memory = scenes.render_job().draw().srgb8(), 0, []
    for step in range(EDITS):
        history = history or editor.random.sample(names, len(names))
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        print(step, history[-1])  # shown if the test fails
        getattr(editor, history.pop())()
        way = editor.random.random()
        if way < 0.15:  # so that the next edit meets this one unread
            continue
        if way < 0.5:  # as a viewport reads it
            scenes.session().layer(bpy.context, is_exact=False)
        live = scenes.render_job().draw().srgb8()
        assert np.array_equal(live, fresh_picture())
        check_that_caches_hold_only_what_is_shown()
        previous, changes = live, changes + (not np.array_equal(live, previous))
        if step >= WARMED_UP:
            memory.append(megabytes())
    assert changes > 0.4 * EDITS
    if len(memory) >= WARMED_UP:
        first, last = (np.median(part) for part in (memory[:300], memory[-300:]))
        record_property("memory", f"{first:.0f} MB when warmed up, {last:.0f} MB at the end")
        assert last < 1.05 * first
