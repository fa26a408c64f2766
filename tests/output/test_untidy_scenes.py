"""Every operator, run to its end and cancelled midway, on seeded scenes as artists leave them."""

import itertools
import random

import bpy
import pytest
import scenes
from file_state import file_state

from tools import building as b
from tools import wheel

operators = bpy.ops.occt_preview


def untidy_scene(rng, folder):
    def point():
        return [rng.uniform(-2, 2) for _ in range(3)]

    library = bpy.data.collections.new("Library")
    library.objects.link(b.primitive("cube", b.material("Linked"), size=0.5))
    library.objects[0].keyframe_insert("location")
    bpy.data.libraries.write(str(folder / "library.blend"), {library})
    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    scene.occt_preview.bake_size_power = 3
    with bpy.data.libraries.load(str(folder / "library.blend"), link=True) as (_, linked):
        linked.collections = ["Library"]
    b.place(None, point(), instance_type="COLLECTION", instance_collection=linked.collections[0])

    meshes = [scenes.small_stage()]
    sky = b.hdri_world(scenes.saved_image(folder / "cubemap.png", scenes.pattern(size=(8, 4))))
    sky.probe_resolution = "128"
    hue = b.node(sky.node_tree, "HueSaturation", {"Color": b.find_node(sky, "TEX_ENVIRONMENT")})
    b.feed(b.find_node(sky, "BACKGROUND"), {"Color": hue})
    lamp = b.lamp(rng.choice(["SUN", "POINT", "AREA"]), point(), 3)
    values = [(hue.inputs["Value"], "default_value"), (lamp.data, "energy")]
    values.append((scene.camera.data, "shift_x"))
    wood = scenes.saved_image(folder / "wood.png", scenes.pattern(size=(4, 4)))
    for index in range(4):
        surface = scenes.textured(image=wood) if index % 2 else b.material("Noise")
        if index % 2 == 0:
            b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexNoise")})
        added = b.primitive("cube", surface, size=0.6, location=point())
        added.parent, added.hide_render = rng.choice([None, *meshes]), rng.random() < 0.3
        meshes.append(added)
        values += [(added, "location"), (b.bsdf(surface).inputs["Roughness"], "default_value")]
        if rng.random() < 0.5:
            values.append((added.modifiers.new("Bevel", "BEVEL"), "width"))
            added.modifiers["Bevel"].show_render = False
    posed = scenes.pose(rng.choice(meshes[1:]))
    values += [(posed.pose.bones[0], "location"), (scenes.morph(rng.choice(meshes)), "value")]
    b.scatter_modifier(b.place(bpy.data.meshes.new("Field")), meshes[2], 3, 2)
    b.place(meshes[0].data, point()).hide_set(True)

    def change(owner, name):
        setattr(owner, name, point() if name == "location" else rng.uniform(0.05, 0.3))

    for frame, (owner, name) in itertools.product((1, 9), values):
        change(owner, name)
        owner.keyframe_insert(name, frame=frame)
    scene.frame_set(5)
    for owner, name in rng.sample(values, 3 * len(values) // 4):
        change(owner, name)
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "part.blend"), copy=True)
    for name in ("specular_2k_metal.exr", "notes.txt", "report.txt", "occt.jpg"):
        (folder / name).write_text("mine")


def changes(before, after):
    def is_our_image(path):
        return path[0] == "images" and path[1].startswith("OCCT ")

    paths = (path for path in before.keys() | after.keys() if not is_our_image(path))
    return {path for path in paths if before.get(path) != after.get(path)}


@pytest.mark.parametrize("seed", [0, 1])
def test_nothing_is_lost(tmp_path, seed):
    rng, folder = random.Random(seed), str(tmp_path)
    untidy_scene(rng, tmp_path)
    context, files, state = bpy.context, scenes.contents(tmp_path), file_state()
    camera = wheel.addon("scene.cameras").scene_camera(context)
    cancelled = {
        "render": wheel.addon("session.picture").render_picture(context, f"{folder}/new/a.png"),
        "export": wheel.addon("export.export").export_scene(context, folder, True),
        "compare": wheel.addon("compare.compare").compare_scene(context, camera, folder),
        "fix": wheel.addon("fix.fix").bake_scene(context, 32),
    }
    for name, steps in cancelled.items():
        stop = rng.uniform(0.2, 0.35 if name in ("render", "export") else 0.8)
        scenes.cancel_after(steps, stop)
        assert changes(state, file_state()) == set(), name
        assert scenes.contents(tmp_path) == files, name

    for name, arguments in (
        ("bake", {"force": True}),
        ("inspect_bake", {}),
        ("render", {"filepath": f"{folder}/a.png"}),
        ("audit", {"filepath": f"{folder}/audit.json"}),
        ("export", {"directory": folder, "include_bake": True}),
        ("compare", {"directory": folder}),
    ):
        getattr(operators, name)(**arguments)
        assert changes(state, file_state()) == set(), name

    operators.fix(size=32)
    fixed = {o.name.removesuffix(" (OCCT)") for o in bpy.data.objects if "(OCCT)" in o.name}
    after = file_state()

    def is_documented(path):
        is_new = (*path[:2], "name") not in state
        is_hidden = path[1] in fixed and path[2] in ("hide_viewport", "hide_render")
        is_remapped = after.get(path) == f"{state.get(path)} (OCCT)"
        is_membership = path[0] == "scenes" and ("objects" in path or "layer_collection" in path)
        return is_new or is_hidden or is_remapped or is_membership

    assert fixed and {path for path in changes(state, after) if not is_documented(path)} == set()
    assert files.items() <= scenes.contents(tmp_path).items()
