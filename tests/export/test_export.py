"""Exported folders, shown by their own view.py on both versions of OCCT."""

import json
import os
import subprocess
import time

import bpy
import numpy as np
import pytest
import scenes
from PIL import ImageGrab

from tools import building as b
from tools.oracle import load_png
from tools.paths import occt_python
from tools.x_server import virtual_display


@pytest.fixture(scope="module")
def environment():
    with virtual_display() as display:
        yield os.environ | {"DISPLAY": display}


def textured_under_every_lamp(settings):
    surface = scenes.bumpy()
    b.feed(b.bsdf(surface), {"Base Color": scenes.texture(surface)})
    scenes.stage(surface)
    b.lamp(
        "POINT", (-2, -2, 0), 80, color=(1, 0.3, 0.3), use_custom_distance=True, cutoff_distance=4
    )
    b.lamp("SPOT", (0, -3, -2), 200, spot_blend=0.3)
    bare = b.primitive("cube", scenes.textured(), size=0.5, location=(1.2, 0, -0.7)).data
    bare.uv_layers.remove(bare.uv_layers[0])
    settings.shadows = True
    settings.property_unset("bake_size_power")


def posed_and_morphed(settings):
    target = scenes.stage(scenes.textured())
    scenes.morph(target)
    scenes.pose(target).scale = (0.9, 0.6, 0.7)
    settings.cubemap, settings.lights = "SRGB8", "VIEWER"
    b.feed(b.bsdf(target.active_material), {"Metallic": 0.9})


def scaled_sheared_and_mirrored(settings):
    surface = scenes.bumpy()
    surface.use_backface_culling = True
    parent = scenes.stage(surface)
    parent.scale = (0.5, 1, 0.8)
    b.place(
        parent.data, (2, 0, 0), parent=parent, rotation_euler=(0.3, 0.7, 0), scale=(-0.6, 0.6, 0.6)
    )
    twin = b.place(parent.data, (-1, 0, 0), scale=(0.4, 0.4, 0.4))
    twin.material_slots[0].link = "OBJECT"
    twin.material_slots[0].material = b.material("Own", (0, 1, 0))
    bpy.context.scene.camera.data.shift_x = 0.1


def instanced_and_blended(settings):
    b.world((0.5, 0.6, 0.9))
    for index, color in enumerate(((1, 0, 0), (0, 0, 1))):
        glass = b.material("Glass", color)
        b.feed(b.bsdf(glass), {"Alpha": 0.5})
        source = b.primitive("cube", glass, size=0.7)
        b.scatter_modifier(b.place(bpy.data.meshes.new("ZA"[index])), source, 20, 1.2)
    b.camera((2, -7, 2), type="ORTHO", shift_y=0.1, size=(240, 320))
    settings.antialiasing, settings.background, settings.background_color = (
        True,
        "COLOR",
        (0.1, 0.1, 0),
    )


def without_world(settings):
    scenes.chart()


@pytest.mark.linux
@pytest.mark.parametrize(
    "build",
    [
        textured_under_every_lamp,
        posed_and_morphed,
        scaled_sheared_and_mirrored,
        instanced_and_blended,
        without_world,
    ],
)
def test_export_looks_as_previewed(
    preview, settings, tmp_path, environment, record_property, build
):
    build(settings)
    previewed, before = preview(), scenes.snapshot()
    folder = tmp_path / "für OCCT" / "scene"
    bpy.ops.occt_preview.export(directory=str(folder))
    assert scenes.snapshot() == before and (preview() == previewed).all()
    settings.channel = "ALPHA"
    covered = preview().any(axis=2)

    for version in ("7.9", "8.0"):
        shot = tmp_path / f"{version}.png"
        command = [occt_python(version), folder / "view.py", "--screenshot", shot]
        subprocess.run(command, env=environment, check=True, timeout=300)
        error = np.abs(load_png(shot) - previewed)
        record_property("export", f"OCCT {version}: mean {error[covered].mean():.3f}")
        assert error[covered].mean() <= 1 and error[~covered].mean() <= 1


@pytest.mark.linux
def test_window_shows_the_preview_and_orbits(preview, tmp_path, environment):
    b.hdri_world()
    scenes.chart()
    previewed = preview()
    bpy.ops.occt_preview.export(directory=str(tmp_path))

    def wait_for(condition):
        deadline = time.monotonic() + 120
        while not condition(
            np.abs(
                np.array(ImageGrab.grab((0, 0, 320, 240), xdisplay=environment["DISPLAY"]))
                - previewed
            ).mean()
        ):
            assert viewer.poll() is None and time.monotonic() < deadline
            time.sleep(0.2)

    with subprocess.Popen([occt_python(), tmp_path / "view.py"], env=environment) as viewer:
        try:
            wait_for(lambda error: error < 1)
            drag = "mousemove 100 120 mousedown 1 mousemove 130 120 mousemove 160 110 mouseup 1"
            subprocess.run(["xdotool", *drag.split()], env=environment, check=True)
            wait_for(lambda error: error > 10)
        finally:
            viewer.kill()


def exr_pixels(path):
    image = bpy.data.images.load(str(path))
    return np.array(image.pixels).reshape(image.size[1], image.size[0], 4)


@pytest.mark.everywhere  # its sphere has no material, which the export handles apart
def test_bake_files_and_a_scene_without_camera(tmp_path):
    b.world((0.2, 0.4, 3))
    b.sphere()
    bpy.ops.occt_preview.export(directory=str(tmp_path), include_bake=True)
    assert np.allclose(exr_pixels(tmp_path / "specular_1.exr"), (0.2, 0.4, 1, 1), atol=1e-3)
    # Nodes of the table that OCCT ships.
    lut = exr_pixels(tmp_path / "brdf_lut.exr")
    assert lut[32, 32, :2] == pytest.approx((0.650726, 0.166291), abs=1e-3)
    assert lut[127, 16, :2] == pytest.approx((0.532232, 0.0122727), abs=1e-3)
    harmonics = json.loads((tmp_path / "harmonics.json").read_text())
    assert harmonics["coefficients"][0] == pytest.approx((0.2, 0.4, 3))
    assert json.loads((tmp_path / "scene.json").read_text())["camera"][
        "fov_degrees"
    ] == pytest.approx(45)

    (tmp_path / "notes.txt").write_text("mine")
    bpy.context.scene.occt_preview.cubemap = "SRGB8"
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    assert sorted(os.listdir(tmp_path)) == [
        "cubemap.png",
        "notes.txt",
        "scene.glb",
        "scene.json",
        "view.py",
        "view.tcl",
    ]


@pytest.mark.parametrize("failure", ["exporter", "last file"])
def test_failed_export_leaves_the_earlier_one_whole(tmp_path, failure):
    target = scenes.stage(b.material())
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    target.location.x = 1
    if failure == "exporter":
        # Blender's exporter stumbles over a group with no output.
        tree, _, outlet = scenes.group("glTF Settings", {"Occlusion": "Float"}, {"Color": "Color"})
        tree.nodes.remove(outlet)
        surface = target.active_material
        b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "Group", node_tree=tree)})
    else:
        (tmp_path / "view.py").unlink()
        (tmp_path / "view.py").mkdir()

    def contents():
        return {path.name: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()}

    files, before = contents(), scenes.snapshot()
    with pytest.raises(RuntimeError, match="glTF exporter failed|Cannot write into"):
        bpy.ops.occt_preview.export(directory=str(tmp_path))
    assert contents() == files and scenes.snapshot() == before


def test_export_from_edit_mode_stays_in_it(tmp_path):
    scenes.stage(b.material())
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.occt_preview.export(directory=str(tmp_path))
    assert bpy.context.mode == "EDIT_MESH" and (tmp_path / "scene.glb").stat().st_size > 10_000
