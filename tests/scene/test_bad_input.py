"""Bad input never stops the preview, and is named once."""

import shutil

import bpy
import gpu
import numpy as np
import pytest
import scenes

from tools import building as b
from tools import wheel

pytestmark = pytest.mark.everywhere
FAULTS = {}


def fault(culprit):
    def register(function):
        FAULTS[function.__name__] = function, culprit

    return register


def victim(surface=None):
    """Two users, so that a message per user would show."""
    cube = b.primitive("cube", surface, size=1, location=(1.5, 0, 0))
    cube.name = "Victim"
    if surface:
        b.place(cube.data, (1.5, 0, 1.2))
    return cube


@fault("lost.png")
def missing_texture(folder):
    surface = scenes.textured(image=scenes.missing_image(folder / "lost.png"))
    b.feed(b.bsdf(surface), {"Roughness": b.find_node(surface, "TEX_IMAGE")})
    victim(surface)


@fault("lost.png")
def truncated_texture(folder):
    (folder / "lost.png").write_bytes(b"\x89PNG\r\n")
    victim(scenes.textured(image=scenes.missing_image(folder / "lost.png")))


@fault("loop")
def node_cycle(folder):
    surface = b.material()
    first = b.node(surface.node_tree, "Math")
    b.feed(first, {0: b.node(surface.node_tree, "Math", {0: first})})
    b.feed(b.bsdf(surface), {"Roughness": first})
    victim(surface)


@fault("loop")
def reroute_cycle(folder):
    surface = b.material()
    first, second = (surface.node_tree.nodes.new("NodeReroute") for _ in range(2))
    b.feed(first, {0: second})
    b.feed(second, {0: first})
    b.feed(b.bsdf(surface), {"Base Color": first})
    victim(surface)


@fault("Hollow")
def group_without_output(folder):
    tree, _, outlet = scenes.group("Hollow", {}, {"Color": "Color"})
    tree.nodes.remove(outlet)
    surface = b.material()
    b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "Group", node_tree=tree)})
    victim(surface)


@fault("Victim")
def no_uvs(folder):
    mesh = victim().data
    mesh.materials.append(scenes.textured())
    mesh.uv_layers.remove(mesh.uv_layers[0])


@fault("Circle")
def no_faces(folder):
    b.primitive("circle")


@fault("Victim")
def zero_scale(folder):
    victim().scale = (1, 0, 1)


@fault("Victim")
def nan_vertices(folder):
    mesh = victim().data
    positions = np.array([vertex.co for vertex in mesh.vertices], np.float32)
    positions[0, 0], positions[7, 1] = np.nan, np.inf
    mesh.vertices.foreach_set("co", positions.ravel())
    mesh.update()


def _break_link(folder, kind, use):
    library = folder / "library.blend"
    block = (
        bpy.data.materials.new("Gone") if kind == "materials" else bpy.data.collections.new("Gone")
    )
    bpy.data.libraries.write(str(library), {block}, fake_user=True)
    bpy.data.batch_remove([block])
    with bpy.data.libraries.load(str(library), link=True) as (_, wanted):
        setattr(wanted, kind, ["Gone"])
    use(getattr(wanted, kind)[0])
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "scene.blend"))
    library.unlink()
    bpy.ops.wm.open_mainfile(filepath=str(folder / "scene.blend"))


@fault("Gone")
def broken_material_link(folder):
    _break_link(folder, "materials", victim)


@fault("Gone")
def broken_collection_link(folder):
    _break_link(
        folder,
        "collections",
        lambda c: b.place(None, instance_type="COLLECTION", instance_collection=c),
    )


@fault("Huge")
def texture_too_large(folder):
    width = gpu.capabilities.max_texture_size_get() + 100
    victim(scenes.textured(image=b.image("Huge", scenes.pattern(size=(width, 2)))))


@fault("256")
def too_many_lamps(folder):
    for index in range(257):
        b.lamp("POINT", (index, 50, 50), 1e-6)


@pytest.mark.parametrize("name", FAULTS)
def test_the_rest_is_drawn_and_the_culprit_named_once(preview, tmp_path, name):
    b.hdri_world()
    b.sphere(scenes.textured(), (-1.5, 0, 0)).active_material.node_tree.nodes[-1].image.pack()
    b.camera((0, -8, 0))
    before = preview()
    assert scenes.messages() == []
    break_scene, culprit = FAULTS[name]
    break_scene(tmp_path)
    assert np.abs(preview() - before)[:, :115].max() <= 1
    (message,) = scenes.messages()
    assert culprit in message


@pytest.mark.parametrize("content", [None, b"", b"not an image"])
def test_unreadable_hdri_gives_white_light_and_a_message(preview, tmp_path, content):
    scenes.chart()
    without_world = preview()
    if content is not None:
        (tmp_path / "lost.exr").write_bytes(content)
    image = scenes.missing_image(tmp_path / "lost.exr")
    b.hdri_world(image)
    assert (preview() == without_world).all()
    (message,) = scenes.messages()
    assert "lost.png" in message and "Relink" in message

    shutil.copy(b.hdri_path("night"), tmp_path / "lost.exr")
    image.reload()
    assert (preview() != without_world).any() and scenes.messages() == []


def test_nan_and_infinite_pixels_count_as_black(preview):
    pixels = scenes.pattern(size=(64, 32))
    pixels[10:20, 5:9] = 0
    b.hdri_world(b.image("Clean", pixels, is_float=True))
    scenes.chart()
    expected = preview()
    pixels[10:15, 5:9], pixels[15:20, 5:9] = np.nan, np.inf
    b.hdri_world(b.image("Broken", pixels, is_float=True))
    assert (preview() == expected).all()
    (message,) = scenes.messages()
    assert "40 NaN or infinite" in message


def test_shader_that_does_not_compile(preview, monkeypatch, tmp_path, capfd):
    programs = wheel.addon("render.shaders")
    shutil.copytree(programs.SHADER_DIRECTORY, tmp_path / "shaders")
    (tmp_path / "shaders" / "library" / "lighting.glsl").write_text("nonsense")
    scenes.chart()
    with monkeypatch.context() as patch:
        patch.setattr(programs, "SHADER_DIRECTORY", tmp_path / "shaders")
        wheel.addon("core.state").reset(wheel.addon("render.per_thread").GpuResources)
        try:
            for _ in range(3):
                with pytest.raises(RuntimeError, match="^Error: The '.*' shader does not compile"):
                    preview()
        finally:
            wheel.addon("core.state").reset(wheel.addon("render.per_thread").GpuResources)
    assert capfd.readouterr().out.count("OCCT Preview: shader") == 1
    assert preview().any()


def test_empty_scene_shows_the_world(preview):
    b.world((1, 0, 0))
    b.camera((0, -5, 0))
    assert (preview() == (255, 0, 0)).all()


@pytest.mark.parametrize("operator", ["render", "compare"])
def test_no_camera(operator, tmp_path):
    b.sphere()
    arguments = {"directory": str(tmp_path)} if operator == "compare" else {}
    with pytest.raises(RuntimeError, match="^Error: Scene 'Scene' has no camera"):
        getattr(bpy.ops.occt_preview, operator)(**arguments)


def test_panoramic_camera_and_impossible_size(preview):
    camera = scenes.chart(type="PANO")
    with pytest.raises(RuntimeError, match="^Error: Camera 'Camera' is of a type"):
        preview()
    camera.data.type, bpy.context.scene.render.resolution_x = "PERSP", 65536
    with pytest.raises(RuntimeError, match="^Error: A picture of 65536 x 240"):
        preview()


@pytest.mark.parametrize(
    ("operator", "argument"),
    [
        ("render", "filepath"),
        ("audit", "filepath"),
        ("compare", "directory"),
        ("export", "directory"),
    ],
)
def test_folder_that_cannot_be_written(operator, argument, tmp_path):
    scenes.chart()
    (tmp_path / "file").touch()
    with pytest.raises(RuntimeError, match="^Error: Cannot write into .* Choose another folder"):
        getattr(bpy.ops.occt_preview, operator)(**{argument: str(tmp_path / "file" / "a" / "b")})
