"""The names and the tree that real OCCT reads from an export, and that its picture is the same."""

import json

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools.oracle import Oracle


@pytest.fixture(autouse=True)
def stage(settings):
    b.world((0.5, 0.6, 0.7))
    b.lamp("SUN", (2, -3, 3), 2)
    b.camera((3, -9, 4), size=(160, 120))


def collection(name, parent=None, is_linked=True):
    made = bpy.data.collections.new(name)
    if is_linked:
        (parent or bpy.context.scene.collection).children.link(made)
    return made


def move(member, home):
    if home:
        bpy.context.scene.collection.objects.unlink(member)
        home.objects.link(member)
    return member


def part(name, home=None, surface=None, **settings):
    made = b.primitive("cube", surface or b.material(name), size=0.8)
    made.name = name
    for key, value in settings.items():
        setattr(made, key, value)
    return move(made, home)


def instance(name, kit, home=None, **settings):
    placed = b.place(
        None, name=name, instance_type="COLLECTION", instance_collection=kit, **settings
    )
    return move(placed, home)


def machine():
    engine = collection("Engine", collection("Machine"))
    housing = part("Housing", engine, rotation_euler=(0.3, 0.2, 1), scale=(1, 2, 0.5))
    part("Bolt M6", parent=housing, location=(2, 0, 0), rotation_euler=(0, 0.7, 0))
    pivot = move(b.place(None, (-2, 0, 1), "Pivot", scale=(-1, 1, 1)), engine)
    part("Lever", engine, parent=pivot)
    fastening, flange = (collection(name, is_linked=False) for name in ("F", "G"))
    fastening.instance_offset = (0, 0, 1)
    part("Nut", fastening, parent=part("Schraube Ø6", fastening), location=(0, 0, 1))
    for name, x in (("Left", -1), ("Right", 1)):
        instance(name, fastening, flange, location=(x, 0, 0))
    instance("Flange", flange, location=(0, -2, 0), rotation_euler=(0, 0, 0.4), scale=[0.7] * 3)
    b.scatter_modifier(
        b.place(bpy.data.meshes.new("Rivets")), part("Rivet", location=(0, 3, 0)), 2, 2
    )
    collection("Empty")


TREE = [
    "Machine/Engine/Housing/Housing",
    "Machine/Engine/Housing/Bolt M6",
    "Machine/Engine/Pivot/Lever",
    *(
        f"Flange/{side}/Schraube Ø6/{n}"
        for side in ("Left", "Right")
        for n in ("Nut", "Schraube Ø6")
    ),
    *["Rivets/Rivets"] * 2,
    "Rivet",
]


@pytest.mark.linux
@pytest.mark.parametrize("version", ["7.9", "8.0"])
def test_the_tree(tmp_path, version):
    machine()
    with Oracle(version) as oracle:
        assert oracle.judge(tmp_path, our_export=True, hierarchy=True).passes(0.5, 0.99)
        assert sorted(oracle.parts(tmp_path)) == sorted(TREE)
    nodes = scenes.gltf_document(tmp_path / "scene.glb")["nodes"]
    assert not any("scale" in node or "matrix" in node for node in nodes)


@pytest.mark.everywhere
def test_the_flat_list_has_the_same_names(oracle, tmp_path):
    machine()
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    assert sorted(oracle.parts(tmp_path)) == sorted(path.split("/")[-1] for path in TREE)


@pytest.mark.everywhere
def test_transparent_parts_keep_their_order(oracle, tmp_path):
    """The exporter of Blender 5.2 orders them by name, across their collections."""
    homes = collection("Odd"), collection("Even")
    for index, color in enumerate(np.eye(3).tolist()):
        glass = b.material("Glass", color)
        b.feed(b.bsdf(glass), {"Alpha": 0.6})
        part(
            f"Pane {index}", homes[index % 2], glass, location=(0, index / 4, 0), scale=(4, 0.1, 4)
        )
    assert oracle.judge(tmp_path, our_export=True, hierarchy=True).passes(0.5, 0.99)
    assert sorted(oracle.parts(tmp_path)) == ["Even/Pane 1", "Odd/Pane 0", "Odd/Pane 2"]


@pytest.mark.parametrize("seed", range(4))
def test_any_tree_puts_its_parts_where_they_are_previewed(oracle, tmp_path, seed):
    random = np.random.default_rng(seed)
    homes, members, paint = [None], [None], b.material()
    for index in range(4):
        homes.append(collection(f"C{index}", homes[random.integers(len(homes))]))
    for index in range(14):
        pose = {
            "location": random.uniform(-1.5, 1.5, 3),
            "rotation_euler": random.uniform(0, 6, 3),
            "scale": random.uniform(0.6, 1.2, 3) * random.choice([-1, 1, 1], 3),
            "parent": members[random.integers(len(members))],
        }
        members.append(part(f"P{index}", homes[random.integers(len(homes))], paint, **pose))
    members[1].hide_set(True)
    assert oracle.judge(tmp_path, our_export=True, hierarchy=True).passes(0.5, 0.99)
    paths = {path.split("/")[-1]: path.split("/") for path in oracle.parts(tmp_path)}
    assert paths.keys() == {each.name for each in members[2:]}
    assert all(each.parent.name in paths[each.name] for each in members[2:] if each.parent)


def test_selected_only(oracle, tmp_path, capfd):
    machine()
    for each in bpy.context.view_layer.objects:
        each.select_set(each.name in ("Bolt M6", "Lever"))
    assert scenes.command(capfd, "export", tmp_path, "--selected-only", "--hierarchy")[0] == 0
    assert sorted(oracle.parts(tmp_path)) == TREE[1:3]
    materials = scenes.gltf_document(tmp_path / "scene.glb")["materials"]
    assert {each["name"] for each in materials} == {"Bolt M6", "Lever"}
    assert len(json.loads((tmp_path / "scene.json").read_text())["lights"]) == 2
    bpy.ops.object.select_all(action="DESELECT")
    with pytest.raises(RuntimeError, match="Select the parts"):
        bpy.ops.occt_preview.export(directory=str(tmp_path), selected_only=True)
