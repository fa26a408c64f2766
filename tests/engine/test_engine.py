"""The render engine without a window gives the pixels of `render`."""

import bpy
import numpy as np
import pytest
import scenes
from PIL import Image
from processes import run_blender

from tools import building as b
from tools import wheel
from tools.oracle import load_png

pytestmark = pytest.mark.everywhere


@pytest.fixture(autouse=True)
def scene(settings):
    scene, target = bpy.context.scene, scenes.stage(scenes.textured())
    bpy.data.images["Pattern"].pack()
    hidden = b.sphere(None, (1, 0, 0), 0.5)
    hidden.hide_render = hidden.hide_viewport = True
    for frame in (1, 3):
        target.location.z = frame / 10
        target.keyframe_insert("location", frame=frame)
    scene.frame_set(1)
    scene.frame_end, scene.render.engine = 3, "OCCT_PREVIEW"
    bpy.ops.occt_preview.plain_colors()
    return scene


def still(scene, path):
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return load_png(path)


def alpha_of(path):
    return np.array(Image.open(path).convert("RGBA"))[..., 3]


def warnings(capfd):
    scenes.flush_console()
    return [line for line in "".join(capfd.readouterr()).splitlines() if "warning" in line.lower()]


@pytest.mark.parametrize(("kind", "name"), [("PNG", "a.png"), ("TIFF", "a.tif"), ("BMP", "a.bmp")])
def test_a_still_in_any_format(scene, preview, tmp_path, kind, name):
    scene.render.image_settings.file_format = kind
    assert (still(scene, tmp_path / name) == preview()).all()


def test_any_render_region(scene, preview, tmp_path):
    render, rng = scene.render, np.random.default_rng(0)
    render.resolution_x, render.resolution_y, render.use_border = 120, 80, True
    whole, render.image_settings.color_mode = preview(), "RGBA"
    for corner in [(0.35, 0.35), *(rng.integers(1, 12, (8, 2)) / 20), *rng.uniform(0, 0.6, (3, 2))]:
        render.border_min_x, render.border_min_y = corner
        render.border_max_y = rng.uniform(0.7, 1)
        picture = still(scene, tmp_path / "a.png")
        inside = alpha_of(tmp_path / "a.png") > 0
        assert inside.sum() > 100 and (picture == whole)[inside].all(), corner


def test_an_animation_under_a_node_world_in_a_fresh_blender(scene, preview, tmp_path):
    world = b.world()
    magic = b.node(world.node_tree, "TexMagic")
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": magic})
    for frame in (1, 3):
        magic.inputs["Scale"].default_value = frame
        magic.inputs["Scale"].keyframe_insert("default_value", frame=frame)
    scene.render.filepath = str(tmp_path / "frame#")
    scene.view_layers.new("Second").use = False
    run_blender(tmp_path, "bpy.ops.render.render(animation=True)")
    for frame in (1, 2, 3):
        scene.frame_set(frame)
        assert (load_png(tmp_path / f"frame{frame}.png") == preview()).all(), frame


def test_a_view_transform_is_named_and_cured(scene, preview, tmp_path, capfd):
    scene.view_settings.view_transform, scene.view_settings.exposure = "AgX", 1
    assert np.abs(still(scene, tmp_path / "a.png") - preview()).mean() > 5
    assert "view transform alters" in "".join(capfd.readouterr())
    bpy.ops.occt_preview.plain_colors()
    assert (still(scene, tmp_path / "a.png") == preview()).all()
    assert "view transform alters" not in "".join(capfd.readouterr())


def test_material_light_and_world_panels_stay():
    names = "EEVEE_MATERIAL_PT_surface", "DATA_PT_EEVEE_light", "EEVEE_WORLD_PT_surface"
    for name in (*names, "RENDER_PT_output", "RENDER_PT_color_management", "DATA_PT_lens"):
        assert "OCCT_PREVIEW" in getattr(bpy.types, name).COMPAT_ENGINES, name


def test_every_frame_is_its_still_whatever_is_keyed(scene, preview, tmp_path):
    monkey, ball = scene.objects["Suzanne"], b.sphere(b.material("Ball"), (-1, -1, 0), 0.4)
    inner, _, outlet = scenes.group("Tint", {}, {"Color": "Color"})
    tint = b.node(inner, "RGB")
    b.feed(outlet, {0: tint})
    surface = ball.active_material
    b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "Group", node_tree=inner)})
    keyed = [
        (ball, "hide_render", [False, True, False, False, False]),
        (ball, "hide_viewport", [False, True, False, False, False]),
        (tint.outputs[0], "default_value", [(x, 0.5, 0, 1) for x in (0, 0, 0, 1, 1)]),
        (b.bsdf(monkey.active_material).inputs["Metallic"], "default_value", [0, 0, 1, 1, 0]),
        (scenes.morph(monkey), "value", [0, 1, 1, 0.5, 0.5]),
        (bpy.data.lights["Sun"], "energy", [2, 2, 0, 1, 3]),
        (b.find_node(scene.world, "BACKGROUND").inputs[1], "default_value", [1, 1, 1, 1, 0.5]),
        (scene.camera.data, "lens", [50, 50, 40, 40, 45]),
        (scene.occt_preview, "edges", [False, False, False, True, False]),
    ]
    for owner, name, values in keyed:
        for frame, value in enumerate(values, 1):
            setattr(owner, name, value)
            owner.keyframe_insert(name, frame=frame)
    scene.frame_set(2)
    scene.frame_end, scene.render.filepath = 5, str(tmp_path / "frame#")
    bpy.ops.render.render(animation=True)
    for frame in range(1, 6):
        scene.frame_set(frame)
        assert (load_png(tmp_path / f"frame{frame}.png") == preview()).all(), frame


@pytest.mark.parametrize("first", [1, 2])
def test_keyed_visibility_alone(scene, preview, tmp_path, first):
    ball = b.sphere(None, (-1, -1, 0), 0.4)
    for frame in (1, 2, 3):
        ball.hide_render = ball.hide_viewport = frame == 2
        for name in ("hide_render", "hide_viewport"):
            ball.keyframe_insert(name, frame=frame)
    scene.frame_start, scene.render.filepath = first, str(tmp_path / "frame#")
    bpy.ops.render.render(animation=True)
    for frame in range(first, 4):
        scene.frame_set(frame)
        assert (load_png(tmp_path / f"frame{frame}.png") == preview()).all(), frame


def test_keys_that_hide_in_renders_only_are_named_once(scene, tmp_path, capfd):
    ball = b.sphere(None, (-1, -1, 0), 0.4)
    for frame in (2, 1):
        ball.hide_render = frame == 2
        ball.keyframe_insert("hide_render", frame=frame)
    scene.render.filepath = str(tmp_path / "frame#")
    bpy.ops.render.render(animation=True)
    (said,) = warnings(capfd)
    assert "'Sphere.001'" in said


def test_the_renders_own_visibility_and_levels_count_and_are_named(scene, preview, tmp_path, capfd):
    still(scene, tmp_path / "a.png")
    assert warnings(capfd) == []
    finer = scene.objects["Suzanne"].modifiers.new("Finer in renders", "SUBSURF")
    guide, extra = b.sphere(None, (1, -1, 0), 0.5), b.sphere(None, (-1, -1, 0), 0.5)
    guide.name, extra.name, guide.hide_render = "Guide", "Extra", True
    extra.hide_set(True)
    scene.render.filepath = str(tmp_path / "frame#")
    bpy.ops.render.render(animation=True)
    (said,) = warnings(capfd)
    assert "for 'Extra', 'Guide', 'Suzanne'." in said
    finer.levels = finer.render_levels
    guide.hide_set(True)
    extra.hide_set(False)
    assert (load_png(tmp_path / "frame1.png") == preview()).all()


def second_scene(size):
    other = bpy.data.scenes.new("Cut")
    other.render.resolution_x, other.render.resolution_y = size
    other.view_settings.view_transform, other.render.dither_intensity = "Standard", 0
    return other


def still_of(other, path):
    other.render.filepath = str(path)
    bpy.ops.render.render(write_still=True, scene=other.name)
    return load_png(path)


def test_a_scene_strip_with_its_own_camera(scene, preview, tmp_path):
    scene.name = "Shot"  # Blender remembers a strip's camera under this name, also in the next file
    first, second = scene.camera, b.camera((-2, -3, 0))
    expected, scene.camera, other = preview(), first, second_scene((320, 240))
    editor = other.sequence_editor_create()
    strips = editor.strips if hasattr(editor, "strips") else editor.sequences
    strips.new_scene("Shot", scene, 1, 1).scene_camera = second
    assert np.abs(still_of(other, tmp_path / "cut.png") - expected).max() <= 1


def test_a_scene_of_another_size_in_the_compositor(scene, preview, tmp_path):
    scene.render.resolution_x, scene.render.resolution_y = 160, 120
    expected, other = preview(), second_scene((160, 120))
    scene.render.resolution_x, scene.render.resolution_y = 320, 240
    other.camera, other.render.engine = scene.camera, "OCCT_PREVIEW"
    if bpy.app.version >= (5, 0):
        tree = other.compositing_node_group = bpy.data.node_groups.new("", "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        source, output = tree.nodes.new("CompositorNodeRLayers"), tree.nodes.new("NodeGroupOutput")
        tree.links.new(source.outputs[0], output.inputs[0])
    else:
        other.use_nodes = True
        source = other.node_tree.nodes["Render Layers"]
    source.scene = scene
    bpy.context.window_manager.windows[0].scene = other
    assert np.abs(still_of(other, tmp_path / "a.png") - expected).max() <= 1


@pytest.mark.parametrize("size", [(160, 100), (100, 160)])
@pytest.mark.parametrize("mode", ["OFFAXIS", "TOE"])
def test_each_eye_sees_what_it_does_in_cycles(scene, tmp_path, mode, size):
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.use_multiview = scene.render.film_transparent = True
    stereo = scene.camera.data.stereo
    stereo.interocular_distance, stereo.convergence_mode, stereo.convergence_distance = 0.5, mode, 2
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 1, False, 0.01
    for scene.render.engine in ("OCCT_PREVIEW", "CYCLES"):
        scene.render.filepath = str(tmp_path / scene.render.engine)
        bpy.ops.render.render(write_still=True)
    ours, truth = (
        np.array([alpha_of(tmp_path / f"{engine}_{eye}.png") > 127 for eye in "LR"])
        for engine in ("OCCT_PREVIEW", "CYCLES")
    )
    assert (ours != truth).mean() < 0.002 and (truth[0] != truth[1]).mean() > 0.05


@pytest.mark.parametrize("antialiasing", [False, True])
def test_a_cut_out_over_any_color_is_the_picture_on_it(
    scene, settings, preview, tmp_path, antialiasing
):
    glass = b.material("Glass", (0.1, 0.6, 0.2))
    b.feed(b.bsdf(glass), {"Alpha": 0.4})
    b.sphere(glass, (-1.2, -1, 0), 0.5)
    # Opaque, though its image has an alpha channel.
    image = b.image("Holes", scenes.pattern(channels=4))
    b.sphere(scenes.textured(image=image), (1.3, 0, -0.5), 0.4)
    settings.antialiasing, scene.render.film_transparent = antialiasing, True
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.filepath = str(tmp_path / "a.exr")
    bpy.ops.render.render(write_still=True)
    cut = np.reshape(bpy.data.images.load(scene.render.filepath).pixels, (240, 320, 4))[::-1]
    assert (
        cut[0, 0].tolist() == [0, 0, 0, 0] and ((cut[..., 3] > 0) & (cut[..., 3] < 1)).mean() > 0.01
    )
    settings.background, settings.background_color = "COLOR", (0.9, 0.2, 0.5)
    laid_on = cut[..., :3] + (1 - cut[..., 3:]) * settings.background_color
    assert np.abs(wheel.addon("core.color").to_srgb8(laid_on) - preview()).max() <= 2


@pytest.mark.parametrize("lines", ["Grease Pencil", "Freestyle"])
def test_lines_that_occt_lacks_are_not_drawn(scene, preview, tmp_path, lines):
    if lines == "Freestyle":
        scene.render.use_freestyle = bpy.context.view_layer.use_freestyle = True
        line_sets = bpy.context.view_layer.freestyle_settings.linesets
        line_sets.new("Outlines")
        line_sets.remove(line_sets[0])  # an empty file's has no style
    else:
        add = "grease_pencil_add" if bpy.app.version >= (4, 3) else "gpencil_add"
        getattr(bpy.ops.object, add)(type="MONKEY", location=(0, 3, 0), radius=2)
    assert (still(scene, tmp_path / "a.png") == preview()).all()


def test_a_channel_that_was_left_on_is_named(scene, settings, preview, tmp_path, capfd):
    settings.channel = "ROUGHNESS"
    assert (still(scene, tmp_path / "a.png") == preview()).all()
    assert "the Roughness channel" in warnings(capfd)[0]


def test_each_view_layer_has_its_own_objects(scene, preview, tmp_path):
    parts = bpy.data.collections.new("Parts")
    scene.collection.children.link(parts)
    parts.objects.link(ball := b.sphere(None, (-1, -1, 0), 0.5))
    scene.collection.objects.unlink(ball)
    scene.view_layers.new("Without").layer_collection.children["Parts"].exclude = True
    scene.view_layers.move(1, 0)
    picture = still(scene, tmp_path / "a.png")
    ball.hide_set(True)
    assert (picture == preview()).all()


def test_a_materials_thumbnail(scene):
    surface = b.material("Red", (0.8, 0.02, 0.02))
    surface.asset_mark()
    surface.asset_generate_preview()
    width, height = surface.preview.image_size
    pixels = np.reshape(surface.preview.image_pixels_float, (height, width, 4))
    red, green, _, alpha = pixels[height // 2, width // 2]
    assert red > 2 * green and alpha == 1
