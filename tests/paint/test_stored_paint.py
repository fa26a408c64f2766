"""Paint that Blender 4.2 saved opens whole in every Blender, and follows edits."""

import json
import lzma

import bpy
import numpy as np
import pytest
import scenes
import studio
from painting import painted_names, shown_scene

from tools import building as b
from tools.paths import PROJECT
from tools.plain_render import render_plainly

pytestmark = pytest.mark.everywhere
ALL = {"Suzanne", "Cube", "Cone", "Plane"}


@pytest.fixture(autouse=True)
def painted(settings, tmp_path):
    packed = PROJECT / "tests" / "data" / "paint_format_1.blend.xz"
    (tmp_path / "painted.blend").write_bytes(lzma.decompress(packed.read_bytes()))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "painted.blend"))


def old_reasons():
    shown_scene()
    return [found.detail for found in scenes.current_layer().matched.findings]


def test_it_opens_whole_and_shows_eevees_picture(preview, tmp_path):
    assert painted_names() == ALL and old_reasons() == []
    ours, settings = preview(), bpy.context.scene.occt_preview
    settings.channel = "NORMAL"
    covered = preview().any(axis=2)
    settings.channel, settings.use_match = "COMBINED", False
    plain, eevee = preview(), studio.f12(tmp_path)
    assert np.median(np.abs(ours - eevee)[covered]) <= 3 < np.median(np.abs(plain - eevee)[covered])


def _nudge_vertex():
    bpy.data.objects["Cube"].data.vertices[3].co.x += 0.002
    bpy.data.objects["Cube"].data.update()


def _ramp():
    return b.find_node(bpy.data.materials["Wood"], "VALTORGB").color_ramp


def _repaint_image():
    bpy.data.images["Pattern"].pixels[0] = 0.0


EDITS = {
    "vertex": ("Cube", _nudge_vertex),
    "image": ("Cube", _repaint_image),
    "smooth": ("Cone", lambda: bpy.data.objects["Cone"].data.shade_smooth()),
    "move": ("Cone", lambda: setattr(bpy.data.objects["Cone"], "location", (0.3, -1.5, 0.51))),
    "modifier": ("Suzanne", lambda: bpy.data.objects["Suzanne"].modifiers.clear()),
    "ramp": ("Suzanne", lambda: setattr(_ramp().elements[0], "position", 0.3)),
    "socket": ("Suzanne", lambda: b.feed(b.bsdf(bpy.data.materials["Wood"]), {"Coat Weight": 1})),
    "material": ("Plane", lambda: bpy.data.objects["Plane"].data.materials.append(b.material())),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_object_goes_back_to_its_own_material(edit):
    name, change = EDITS[edit]
    assert painted_names() == ALL
    change()
    assert painted_names() == ALL - {name}
    (reason,) = old_reasons()
    assert f"'{name}'" in reason


@pytest.mark.parametrize(
    "change",
    [
        lambda: setattr(bpy.data.lights[0], "energy", 100),
        lambda: setattr(bpy.data.lights[0], "size", 3),
        lambda: b.feed(b.find_node(bpy.context.scene.world, "BACKGROUND"), {"Strength": 2}),
        lambda: setattr(bpy.context.scene.view_settings, "exposure", 1),
        lambda: bpy.data.objects["Cone"].hide_set(True),
    ],
)
def test_other_light_marks_it_but_leaves_it_on(change):
    assert old_reasons() == []
    change()
    assert len(old_reasons()) == 1 and painted_names() >= ALL - {"Cone"}


def test_names_layout_camera_and_application_are_no_edit(preview):
    before, settings = preview(), bpy.context.scene.occt_preview
    for block in (*bpy.data.objects, *bpy.data.materials, *bpy.data.meshes):
        block.name = f"Z {block.name[::-1]}"
    tree = bpy.data.materials["Z dooW"].node_tree
    b.node(tree, "TexNoise")
    for node in tree.nodes:
        node.location.x, node.name = 99, "Renamed"
    assert old_reasons() == [] and (preview() == before).all()
    bpy.context.scene.camera.location.x += 1
    bpy.ops.occt_preview.preset(name="PBR_VIEWER")
    settings.edges, settings.visible_edges = True, "ALL"
    assert len(painted_names()) == 4 and old_reasons() == []


def test_taking_an_edit_back_brings_the_paint_back(preview):
    before, cone = preview(), bpy.data.objects["Cone"]
    cone.location.z += 1
    assert "Cone" not in painted_names()
    cone.location.z -= 1
    assert (preview() == before).all() and old_reasons() == []


def test_the_engine_shows_it_although_renders_subdivide_more(preview, tmp_path):
    assert studio.difference(render_plainly("OCCT_PREVIEW", tmp_path / "f12.png"), preview()) < 0.5


def test_it_outlasts_unpacking_and_says_when_its_file_is_gone(preview, tmp_path):
    before = preview()
    bpy.ops.file.unpack_all(method="WRITE_LOCAL")
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.revert_mainfile()
    assert (preview() == before).all()
    (file,) = tmp_path.rglob("occt_paint_*")
    file.write_bytes(file.read_bytes()[:-500])
    bpy.ops.wm.revert_mainfile()
    assert painted_names() == set() and "cannot be read" in old_reasons()[0]


def test_the_audit_ticks_off_only_what_has_paint(tmp_path):
    def is_matched():
        return next(f for f in scenes.findings(tmp_path) if f["code"] == "PROCEDURAL")["matched"]

    assert is_matched()
    bpy.data.objects["Suzanne"].location.x += 1
    assert not is_matched()


def test_an_export_has_paint_beside_an_edited_objects_material(tmp_path):
    _nudge_vertex()
    bpy.ops.occt_preview.export(directory=str(tmp_path / "out"), hierarchy=True)
    document = scenes.gltf_document(tmp_path / "out" / "scene.glb")
    has_paint = {
        node["name"]: "emissiveTexture" in document["materials"][primitive["material"]]
        for node in document["nodes"]
        if "mesh" in node
        for primitive in document["meshes"][node["mesh"]]["primitives"]
    }
    assert has_paint == {name: name != "Cube" for name in ALL}, json.dumps(document["materials"])
