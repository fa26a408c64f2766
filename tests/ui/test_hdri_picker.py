import json
import os
import shutil

import bpy
import numpy as np
import pytest
import scenes
from PIL import Image

from tools import building as b
from tools import wheel
from tools.oracle import load_png

pytestmark = pytest.mark.everywhere


def test_the_artists_world_is_kept_as_it_is(preview, tmp_path):
    scenes.chart()
    b.hdri_world("night")
    expected, own = preview(), b.hdri_world("forest")
    for name in ("city", "night"):
        bpy.ops.occt_preview.use_hdri(filepath=b.hdri_path(name))
    assert (preview() == expected).all() and len(bpy.data.worlds) == 3
    assert b.find_node(own, "TEX_ENVIRONMENT").image.name == "forest.exr" and own.use_fake_user

    extended = bpy.context.scene.world
    b.node(extended.node_tree, "HueSaturation")
    bpy.ops.occt_preview.use_hdri(filepath=b.hdri_path("city"))
    assert b.find_node(extended, "TEX_ENVIRONMENT").image.name == "night.exr"


def test_a_file_that_is_no_image_changes_nothing(tmp_path):
    (tmp_path / "sky.exr").write_text("no")
    for name in ("sky.exr", "gone.exr"):
        with pytest.raises(RuntimeError, match="is no image"):
            bpy.ops.occt_preview.use_hdri(filepath=str(tmp_path / name))
    assert bpy.context.scene.world is None and not bpy.data.images


def said_by_picking(capfd, path, **arguments):
    capfd.readouterr()
    bpy.ops.occt_preview.use_hdri(filepath=str(path), **arguments)
    scenes.flush_console()
    return " ".join(line for line in capfd.readouterr().out.splitlines() if "Warning" in line)


@pytest.fixture
def faces(settings, tmp_path):
    """A mirror ball under an HDRI, exported with an 8-bit cubemap. Gives its six faces."""
    b.hdri_world()
    b.sphere(b.material(metallic=1, roughness=0.1))
    b.camera((1, -4, 1), size=(96, 72), lens=24)
    settings.cubemap, settings.bake_size_power = "SRGB8", 5
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    packed = np.array(Image.open(tmp_path / "cubemap.png"))
    return [face for row in np.vsplit(packed, 2) for face in np.hsplit(row, 3)]


def save_packed(path, faces, columns):
    rows = [np.hstack(faces[start : start + columns]) for start in range(0, 6, columns)]
    Image.fromarray(np.vstack(rows)).save(path)
    return path


@pytest.mark.parametrize("columns", [1, 2, 3, 6])
def test_a_packed_cubemap_is_shown_as_occt_shows_that_file(
    oracle, preview, faces, tmp_path, capfd, columns
):
    assert not said_by_picking(capfd, save_packed(tmp_path / "sky.png", faces, columns))
    job = json.loads((tmp_path / "scene.json").read_text())
    oracle.run(job | {"folder": str(tmp_path), "cubemap": "sky.png"})
    assert np.abs(preview() - load_png(tmp_path / "occt.png")).mean() < 0.5


@pytest.mark.parametrize(
    ("names", "is_sure"), [("posx negx posy negy posz negz", True), ("0 1 2 3 4 5", False)]
)
def test_one_of_six_files_finds_the_others(preview, faces, tmp_path, capfd, names, is_sure):
    expected, paths = preview(), [tmp_path / f"Sky2_{name}.png" for name in names.split()]
    for path, face in zip(paths, faces, strict=True):
        Image.fromarray(face).save(path)
    said = said_by_picking(capfd, paths[3])
    assert np.abs(preview() - expected).mean() < 0.5
    assert not said if is_sure else "were taken as +X" in said
    bpy.ops.occt_preview.use_hdri(filepath=b.hdri_path("city"))
    assert not any("Sky2" in each.name for each in bpy.data.images) and not bpy.data.node_groups


def test_our_float_cubemap_survives_saving(preview, faces, settings, tmp_path):
    settings.cubemap = "FLOAT"
    expected = preview()
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    bpy.ops.occt_preview.use_hdri(filepath=str(tmp_path / "cubemap.pfm"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "part.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "part.blend"))
    assert np.abs(preview() - expected).mean() < 0.5


def test_eevee_sees_the_turned_cubemap_that_the_preview_does(preview, faces, tmp_path):
    bpy.ops.occt_preview.use_hdri(filepath=str(tmp_path / "cubemap.png"))
    scene = bpy.context.scene
    wheel.addon("hdri.world").hdri_controls(scene.world).rotation.default_value.z = np.pi / 2
    scene.world.probe_resolution, scene.eevee.taa_render_samples = "128", 1
    scene.render.filter_size, scene.render.filepath = 0, str(tmp_path / "eevee.png")
    bpy.context.object.hide_viewport = bpy.context.object.hide_render = True
    bpy.ops.occt_preview.plain_colors()
    bpy.ops.render.render(write_still=True)
    assert np.abs(load_png(tmp_path / "eevee.png") - preview()).mean() < 1


def test_a_doubtful_layout_is_said(faces, tmp_path, capfd):
    swapped = save_packed(tmp_path / "swapped.png", faces[::-1], 3)
    assert "do not join" in said_by_picking(capfd, swapped)
    assert not said_by_picking(capfd, swapped, projection="PANORAMA")
    Image.new("RGB", (40, 30)).save(cross := tmp_path / "cross.png")
    with pytest.raises(RuntimeError, match="40 x 30"):
        said_by_picking(capfd, cross, projection="CUBEMAP")
    assert "cross.png" not in bpy.data.images
    assert "read as a panorama" in said_by_picking(capfd, cross)


@pytest.mark.parametrize("content", [b"", b"PF\n6 4\n-1.0\n\0\0", b"PF\n999999 999999\nx\n"])
def test_a_broken_pfm_is_refused(tmp_path, content):
    (tmp_path / "sky.pfm").write_bytes(content)
    with pytest.raises(RuntimeError, match="is no image"):
        bpy.ops.occt_preview.use_hdri(filepath=str(tmp_path / "sky.pfm"))


@pytest.mark.parametrize("is_relative", [True, False])
def test_the_hdri_moves_with_the_project(tmp_path, is_relative):
    scenes.small_stage()
    (old := tmp_path / "old").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(old / "part.blend"))
    path = shutil.copy(b.hdri_path("city"), old)
    bpy.ops.occt_preview.use_hdri(filepath="//city.exr" if is_relative else path)
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.open_mainfile(filepath=str(old.rename(tmp_path / "new") / "part.blend"))
    assert not scenes.codes(tmp_path)


def test_a_file_that_was_missing_and_is_back(preview, tmp_path):
    scenes.small_stage()
    path = shutil.copy(b.hdri_path("city"), tmp_path)
    bpy.ops.occt_preview.use_hdri(filepath=path)
    expected = preview()
    os.remove(path)
    bpy.data.images["city.exr"].reload()
    assert scenes.codes(tmp_path) == {"BAD_WORLD"}
    bpy.ops.occt_preview.use_hdri(filepath=shutil.copy(b.hdri_path("city"), tmp_path))
    assert (preview() == expected).all()


def test_replaced_hdris_are_freed_but_not_the_artists(tmp_path):
    own = bpy.data.images.load(shutil.copy(b.hdri_path("city"), tmp_path))
    for path in (own.filepath, *map(b.hdri_path, ("night", "forest", "studio"))):
        bpy.ops.occt_preview.use_hdri(filepath=path)
    assert bpy.data.images.keys() == ["city.exr", "studio.exr"] and not own.has_data


def test_your_world_brings_the_artists_back():
    own, view = b.world(), bpy.context.window_manager.occt_preview
    for name in ("city.exr", "night.exr"):
        view.hdri = name
    assert bpy.context.scene.world != own and view.hdri == "night.exr"
    view.hdri = "OWN"
    assert bpy.context.scene.world == own
