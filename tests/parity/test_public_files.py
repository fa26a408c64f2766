"""What files from the wild showed the preview to get wrong, each reduced to a few lines."""

import struct

import bpy
import numpy as np
import pytest
import scenes
from PIL import Image
from png_files import png_image

from tools import building as b
from tools.oracle import load_png

pytestmark = pytest.mark.everywhere


@pytest.mark.parametrize(
    ("gamma", "codes"), [(1.0, {"COLOR_SPACE"}), (0.3, {"COLOR_SPACE"}), (0.45455, set())]
)
def test_png_with_a_gamma_chunk(judge, tmp_path, gamma, codes):
    chunk = struct.pack(">I", round(gamma * 1e5))
    image = png_image(tmp_path / "gamma.png", scenes.pattern() * 255, 64, gAMA=chunk)
    scenes.stage(scenes.textured(image=image), "cube")
    judge()
    assert scenes.codes(tmp_path) == codes


def test_jpeg_is_decoded_differently_and_nothing_else_is(judge, oracle, tmp_path, record_property):
    cells = np.random.default_rng(1).choice([20, 235], (20, 20, 3)).repeat(5, 0).repeat(5, 1)
    Image.fromarray(cells.astype("u1")).save(tmp_path / "label.jpg", quality=95)
    surface = scenes.textured(image=bpy.data.images.load(str(tmp_path / "label.jpg")))
    scenes.stage(surface, "plane")
    b.camera((2, -2.7, 1.7), size=(200, 150))
    verdict = oracle.judge(tmp_path)
    record_property("jpeg", str(verdict))
    assert 1 < verdict.mean < 10  # the manual's limit
    same = scenes.saved_image(tmp_path / "label.png", load_png(tmp_path / "label.jpg") / 255)
    b.find_node(surface, "TEX_IMAGE").image = same
    judge()


@pytest.mark.on_opengl
def test_fine_normal_map_on_shiny_metal(judge):
    y, x = np.mgrid[:1024, :1024] / 1024
    normals = np.dstack(
        [np.sign(np.sin(x * 170)) / 2, np.sign(np.sin(y * 130)) / 2, np.ones_like(x)]
    )
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    surface = scenes.bumpy()
    b.find_node(surface, "TEX_IMAGE").image = b.image("Fine", normals / 2 + 0.5, "Non-Color")
    b.feed(b.bsdf(surface), {"Metallic": 1, "Roughness": 0.1})
    b.hdri_world()
    b.sphere(surface)
    b.camera((3, -4, 2.5), size=(200, 150))
    judge(1, 0.98)


@pytest.mark.parametrize("is_textured", [False, True])
def test_the_legacy_gltf_group(judge, is_textured):
    sockets = dict.fromkeys(("MetallicFactor", "RoughnessFactor"), "Float")
    colors = "BaseColorFactor BaseColor MetallicRoughness Occlusion EmissiveFactor Emissive Normal"
    sockets |= dict.fromkeys(colors.split(), "Color")
    tree, _, outlet = scenes.group("glTF Metallic Roughness", sockets, {"Shader": "Shader"})
    b.feed(outlet, {0: b.node(tree, "BsdfPrincipled")})
    surface = b.material()
    surface.node_tree.nodes.remove(b.bsdf(surface))
    values = {"BaseColorFactor": (0.1, 0.6, 0.1), "MetallicFactor": 0.6, "RoughnessFactor": 0.3}
    group = b.node(surface.node_tree, "Group", node_tree=tree)
    b.feed(group, values)
    for seed, name in enumerate(("BaseColor", "MetallicRoughness", "Normal") * is_textured):
        b.feed(group, {name: scenes.texture(surface, b.image(name, scenes.pattern(seed)))})
    scenes.set_surface(surface, group)
    scenes.stage(surface)
    judge(1, 0.98)


def test_transparent_udim_tiles(judge, oracle, tmp_path):
    for tile, color in ((1001, (0, 0, 0)), (1002, (1, 0, 0)), (1011, (0, 0, 1))):
        image = scenes.saved_image(tmp_path / f"tile.{tile}.png", np.full((4, 4, 3), color))
    image = bpy.data.images["tile.1001.png"]
    image.source = "TILED"
    image.reload()
    surface, mesh = scenes.textured(image=image), bpy.data.meshes.new("Two")
    b.feed(b.bsdf(surface), {"Alpha": 0.6})
    corners = [(x, y, z) for z in (0, 0.3) for x, y in ((-1, -1), (1, -1), (0, 1))]
    mesh.from_pydata(corners, [], [(0, 1, 2), (3, 4, 5)])
    uvs = [1.2, 0.2, 1.8, 0.2, 1.5, 0.8, 0.2, 1.2, 0.8, 1.2, 0.5, 1.8]
    mesh.uv_layers.new().uv.foreach_set("vector", uvs)
    mesh.materials.append(surface)
    b.place(mesh)
    b.camera((0, -1, 6))
    judge()
    assert oracle.judge(tmp_path, our_export=True).passes(0.5, 0.99)


def test_lamp_in_a_hidden_collection(judge):
    scenes.stage(b.material())
    lamp, hidden = b.lamp("POINT", (3, -3, 4), 1000), bpy.data.collections.new("Hidden")
    bpy.context.scene.collection.children.link(hidden)
    bpy.context.scene.collection.objects.unlink(lamp)
    hidden.objects.link(lamp)
    bpy.context.view_layer.layer_collection.children["Hidden"].hide_viewport = True
    judge()


def test_lamp_that_is_not_normalised(judge):
    scenes.stage(b.material())
    light = b.lamp("POINT", (3, -3, 4), 1000, shadow_soft_size=0.1).data
    if bpy.app.version >= (4, 5):
        light.normalize = False
    judge()


def test_missing_hdri(judge, tmp_path):
    scenes.stage(b.material())
    image = b.find_node(bpy.context.scene.world, "TEX_ENVIRONMENT").image
    image.filepath = str(tmp_path / "gone.exr")
    image.reload()
    judge()


def output_for_eevee(world, folder):
    world.node_tree.get_output_node("ALL").target = "EEVEE"
    black = b.node(world.node_tree, "Background", {"Color": (0, 0, 0)})
    b.node(world.node_tree, "OutputWorld", {"Surface": black}, target="CYCLES")


def hidden_from_cycles_rays(world, folder):
    world.cycles_visibility.glossy = world.cycles_visibility.camera = False


def backplate(world, image):
    tree = world.node_tree
    plate = b.node(tree, "Background", {"Color": b.node(tree, "TexImage", image=image)})
    inputs = {0: b.node(tree, "LightPath"), 1: b.find_node(world, "BACKGROUND"), 2: plate}
    scenes.set_surface(world, b.node(tree, "MixShader", inputs))


def empty_backplate(world, folder):
    backplate(world, None)


def missing_backplate(world, folder):
    backplate(world, scenes.saved_image(folder / "gone.png", scenes.pattern()))
    (folder / "gone.png").unlink()


def empty_slot_added(world, folder):
    tree = world.node_tree
    inputs = {0: b.find_node(world, "BACKGROUND"), 1: b.node(tree, "TexImage")}
    scenes.set_surface(world, b.node(tree, "AddShader", inputs))


def multilayer_exr(world, folder):
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.collection.objects[1].hide_render = True
    bpy.ops.render.render()
    if hasattr(scene.render.image_settings, "media_type"):
        scene.render.image_settings.media_type = "MULTI_LAYER_IMAGE"
    scene.render.image_settings.file_format = "OPEN_EXR_MULTILAYER"
    bpy.data.images["Render Result"].save_render(str(folder / "sky.exr"))
    b.hdri_world(bpy.data.images.load(str(folder / "sky.exr")))


def png_with_alpha(world, folder):
    """EEVEE premultiplies it."""
    b.hdri_world(scenes.saved_image(folder / "sky.png", np.full((4, 8, 4), (0.8, 1, 1, 0.5))))
    b.world((0.6038 / 2, 0.5, 0.5)).name = "Expected"
    bpy.context.scene.world = bpy.data.worlds["World.001"]


@pytest.mark.parametrize(
    "change",
    [
        output_for_eevee,
        hidden_from_cycles_rays,
        empty_backplate,
        missing_backplate,
        empty_slot_added,
        multilayer_exr,
        png_with_alpha,
    ],
)
def test_a_world_that_lights_eevee_lights_the_preview(preview, tmp_path, change):
    scenes.small_stage()
    world, expected = bpy.context.scene.world, preview()
    color = b.node(world.node_tree, "HueSaturation", {"Color": (0.3, 0.5, 0.7)})
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": color})
    change(world, tmp_path)
    picture = preview()
    assert scenes.messages() == []
    if "Expected" in bpy.data.worlds:
        bpy.context.scene.world = bpy.data.worlds["Expected"]
        expected = preview()
    assert np.abs(picture - expected).max() <= 2


@pytest.mark.parametrize("name", ["glTF Material Output", "GLTF settings.001", "Dirt"])
@pytest.mark.parametrize("is_first", [False, True])
def test_a_group_with_occlusion_beside_a_shader_with_two_links(judge, name, is_first):
    """The exporter does not flatten such a tree. Versions differ in what they then find."""
    surface = b.material(color=(0.8, 0.1, 0.1))
    tree, shader = surface.node_tree, b.bsdf(surface)
    dirt = scenes.texture(surface, b.image("Dirt", scenes.pattern(), "Non-Color"))
    group = scenes.group(name, {"Occlusion": "Float"}, {})[0]
    b.node(tree, "Group", {"Occlusion": dirt}, node_tree=group)
    tree.links.remove(shader.outputs[0].links[0])
    ends = [tree.get_output_node("ALL"), b.node(tree, "AddShader")]
    for end in ends if is_first else reversed(ends):
        b.feed(end, {0: shader})
    scenes.stage(surface)
    judge(1, 0.98)
