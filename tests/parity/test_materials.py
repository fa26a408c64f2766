"""Node set-ups and images against the stock exporter and real OCCT: mean 1, 98% within 4."""

import bpy
import numpy as np
import pytest
import scenes
from PIL import Image
from scenes import group, multiply, occlude, pattern, set_surface, texture

from tools import building as b

SETUPS = {}


def setup(function):
    SETUPS[function.__name__] = function


def data_texture(m, seed=1, size=(64, 64), channels=3):
    return texture(m, b.image(f"Data {seed}", pattern(seed, size, channels), "Non-Color"))


def math(tree, operation, *inputs):
    return b.node(tree, "Math", dict(enumerate(inputs)), operation=operation)


def rgba(m):
    return texture(m, b.image("RGBA", pattern(5, channels=4)))


@setup
def base_colour_times_factor(m, tree, p):
    b.feed(p, {"Base Color": multiply(tree, texture(m), (1, 0.5, 0.2))})


@setup
def half_mixed_factor_is_lost(m, tree, p):
    b.feed(p, {"Base Color": multiply(tree, texture(m), (1, 0.2, 0.2), 0.5)})


@setup
def packed_orm(m, tree, p):
    split = b.node(tree, "SeparateColor", {0: data_texture(m)})
    b.feed(
        p,
        {"Roughness": split.outputs[1], "Metallic": math(tree, "MULTIPLY", 0.7, split.outputs[2])},
    )
    occlude(m, split.outputs[0])


@setup
def separate_maps_of_different_sizes(m, tree, p):
    b.feed(
        p, {"Roughness": data_texture(m, 1, (32, 16)), "Metallic": data_texture(m, 2, (100, 60))}
    )
    occlude(m, data_texture(m, 3, (8, 8)))


@setup
def swapped_channels(m, tree, p):
    data = data_texture(m, channels=4)
    b.feed(
        p,
        {"Roughness": data.outputs["Alpha"], "Metallic": b.node(tree, "SeparateColor", {0: data})},
    )


@setup
def emission_texture_over_strength(m, tree, p):
    b.feed(
        p, {"Base Color": (0.05, 0.05, 0.05), "Emission Color": texture(m), "Emission Strength": 4}
    )


@setup
def weak_constant_emission(m, tree, p):
    b.feed(p, {"Base Color": (0, 0, 0), "Emission Color": (1, 0.4, 0), "Emission Strength": 0.5})


@setup
def constant_nodes_through_reroutes(m, tree, p):
    color, value = b.node(tree, "RGB"), b.node(tree, "Value")
    color.outputs[0].default_value, value.outputs[0].default_value = (0.1, 0.3, 0.9, 1), 0.2
    reroute = tree.nodes.new("NodeReroute")
    b.feed(reroute, {0: color})
    b.feed(p, {"Base Color": reroute, "Roughness": value, "Metallic": value})


@setup
def procedural_inputs(m, tree, p):
    noise = b.node(tree, "TexNoise")
    b.feed(p, {"Base Color": noise.outputs["Color"], "Roughness": noise})
    b.feed(p, {"Normal": b.node(tree, "Bump", {"Height": noise})})


@setup
def image_behind_other_nodes(m, tree, p):
    b.feed(p, {"Base Color": b.node(tree, "Invert", {"Color": texture(m)})})


@setup
def constant_maths(m, tree, p):
    b.feed(
        p, {"Roughness": math(tree, "ADD", 0.1, 0.1), "Metallic": math(tree, "MULTIPLY", 0.5, 0.5)}
    )
    b.feed(p, {"Base Color": multiply(tree, (1, 0.5, 0.5), (0.2, 1, 0.5))})


@setup
def muted_nodes(m, tree, p):
    mix, data = multiply(tree, texture(m), (1, 0.2, 0.2)), data_texture(m)
    b.feed(p, {"Base Color": mix, "Roughness": data})
    mix.mute = data.mute = True


@setup
def muted_link(m, tree, p):
    b.feed(p, {"Base Color": texture(m)})
    p.inputs["Base Color"].links[0].is_muted = True


@setup
def muted_principled(m, tree, p):
    p.mute = True


@setup
def nested_groups(m, tree, p):
    inner, inlet, outlet = group("Inner", {"Color": "Color", "Rough": "Float"}, {"BSDF": "Shader"})
    inputs = {"Base Color": multiply(inner, inlet, (0.5, 1, 0.5)), "Roughness": inlet.outputs[1]}
    b.feed(outlet, {0: b.node(inner, "BsdfPrincipled", inputs)})
    outer, inlet, outlet = group("Outer", {"Color": "Color"}, {"BSDF": "Shader"})
    nested = b.node(outer, "Group", node_tree=inner)
    b.feed(nested, {"Color": inlet, "Rough": 0.2})
    b.feed(outlet, {0: nested})
    set_surface(m, b.node(tree, "Group", {"Color": texture(m)}, node_tree=outer))


@setup
def texture_inside_a_group(m, tree, p):
    inner, _, outlet = group("Inner", {}, {"Color": "Color"})
    b.feed(outlet, {0: b.node(inner, "TexImage", image=b.image("Inner", pattern()))})
    b.feed(p, {"Base Color": b.node(tree, "Group", node_tree=inner)})


@setup
def diffuse_bsdf(m, tree, p):
    set_surface(m, b.node(tree, "BsdfDiffuse", {"Color": (1, 0, 0)}))


@setup
def emission_shader(m, tree, p):
    set_surface(m, b.node(tree, "Emission", {"Color": (0.2, 0.6, 0.1), "Strength": 3}))


@setup
def two_principled_mixed(m, tree, p):
    other = b.node(tree, "BsdfPrincipled", {"Base Color": (0, 0, 1)})
    set_surface(m, b.node(tree, "MixShader", {1: other, 2: p}))


@setup
def nothing_linked(m, tree, p):
    tree.links.clear()


@setup
def no_nodes(m, tree, p):
    m.diffuse_color, m.metallic, m.roughness = (0.1, 0.7, 0.3, 0.5), 0.4, 0.2
    if bpy.app.version < (5, 0):
        m.use_nodes = False
    else:
        tree.nodes.clear()


@setup
def unlit_with_alpha(m, tree, p):
    image = rgba(m)
    clear = b.node(tree, "BsdfTransparent")
    set_surface(m, b.node(tree, "MixShader", {0: image.outputs["Alpha"], 1: clear, 2: image}))


@setup
def unlit_background(m, tree, p):
    set_surface(m, b.node(tree, "Background", {"Color": (0.8, 0.1, 0.4)}))


@setup
def all_defaults_of_gltf(m, tree, p):
    b.feed(p, {"Base Color": (1, 1, 1), "Metallic": 1, "Roughness": 1})


@setup
def emission_is_lost_with_all_defaults(m, tree, p):
    b.feed(p, {"Base Color": (1, 1, 1), "Metallic": 1, "Roughness": 1})
    b.feed(p, {"Emission Color": (1, 0, 0), "Emission Strength": 1})
    m.use_backface_culling = True


@setup
def one_image_in_every_role(m, tree, p):
    image = texture(m)
    b.feed(p, dict.fromkeys(("Base Color", "Metallic", "Roughness"), image))
    b.feed(p, {"Normal": b.node(tree, "NormalMap", {"Color": image})})


@setup
def colour_over_one(m, tree, p):
    b.feed(p, {"Base Color": (2, 0.3, 0.1)})


@setup
def opaque_texture_with_alpha(m, tree, p):
    b.feed(p, {"Base Color": rgba(m)})


@setup
def constant_blend(m, tree, p):
    b.feed(p, {"Alpha": 0.4})


@setup
def zero_alpha_on_half_metal(m, tree, p):
    b.feed(p, {"Alpha": 0, "Metallic": 0.45})


@setup
def textured_blend(m, tree, p):
    image = rgba(m)
    b.feed(p, {"Base Color": image, "Alpha": math(tree, "MULTIPLY", image.outputs[1], 0.8)})


@setup
def alpha_from_another_images_colour(m, tree, p):
    b.feed(p, {"Base Color": texture(m), "Alpha": data_texture(m)})


@setup
def rounded_mask(m, tree, p):
    image = rgba(m)
    b.feed(p, {"Base Color": image, "Alpha": math(tree, "ROUND", image.outputs[1])})


@setup
def mask_with_cutoff(m, tree, p):
    below = math(tree, "LESS_THAN", rgba(m).outputs[1], 0.7)
    b.feed(p, {"Alpha": math(tree, "SUBTRACT", 1, below)})


@setup
def metal_is_never_cut_out(m, tree, p):
    b.feed(p, {"Alpha": math(tree, "GREATER_THAN", rgba(m).outputs[1], 0.5), "Metallic": 1})


@setup
def vertex_colour_times_texture(m, tree, p):
    tinted = multiply(tree, texture(m), b.node(tree, "VertexColor"))
    b.feed(p, {"Base Color": multiply(tree, (0.3, 1, 1), tinted)})


@setup
def glass_and_coat(m, tree, p):
    b.feed(p, {"Transmission Weight": 1, "Coat Weight": 1, "IOR": 2.4, "Roughness": 0.1})


@pytest.mark.parametrize("name", SETUPS)
@pytest.mark.everywhere
def test_nodes(judge, name):
    surface = b.material("Tested", (0.8, 0.5, 0.3))
    SETUPS[name](surface, surface.node_tree, b.bsdf(surface))
    scenes.stage(surface)
    judge(1, 0.98)


@pytest.mark.parametrize(
    "variant", ["plain", "mirrored UVs", "mirrored object", "back faces", "no UVs"]
)
def test_normal_map(judge, variant):
    target = scenes.stage(scenes.bumpy())
    if variant == "mirrored UVs":
        for corner in target.data.uv_layers[0].uv:
            corner.vector.x *= -1
    elif variant == "mirrored object":
        target.scale.x = -1
    elif variant == "back faces":
        target.data.flip_normals()
    elif variant == "no UVs":
        target.data.uv_layers.remove(target.data.uv_layers[0])
    judge(1, 0.98)


def test_texture_without_uvs(judge):
    mesh = scenes.stage(scenes.textured()).data
    mesh.uv_layers.remove(mesh.uv_layers[0])
    judge(1, 0.98)


def tiled_floor(image):
    floor = b.primitive("plane", scenes.textured(image=image), size=40)
    for corner in floor.data.uv_layers[0].uv:
        corner.vector = corner.vector * 14 - type(corner.vector)((5, 5))
    b.hdri_world()
    b.camera((0, -19, 2), (1, -10, 0))


@pytest.mark.parametrize("size", [(256, 256), (301, 77), (1, 1), (2, 900)], ids=str)
def test_repeat_and_mips(judge, size):
    tiled_floor(b.image("Noise", np.random.default_rng(0).random((size[1], size[0], 3))))
    judge(1, 0.98)


def test_preferences_do_not_change_the_picture(preview, monkeypatch):
    tiled_floor(b.image("Large", pattern(size=(512, 512))))
    before = preview()
    monkeypatch.setattr(bpy.context.preferences.system, "anisotropic_filter", "FILTER_16")
    monkeypatch.setattr(bpy.context.preferences.system, "gl_texture_limit", "CLAMP_128")
    scenes.session().forget_scenes()
    assert (preview() == before).all()


def saved(path, mode="RGB", **options):
    levels = Image.fromarray((pattern(channels=4) * 255).astype(np.uint8))
    levels.convert(mode).save(path, **options)
    return bpy.data.images.load(str(path))


def sixteen_bit_grey(path):
    Image.fromarray((pattern()[..., 0] * 65535).astype(np.uint16)).save(path)
    return bpy.data.images.load(str(path))


def sixteen_bit_colour(path):
    b.image("Deep", pattern(), is_float=True).save(filepath=str(path))
    return bpy.data.images.load(str(path))


def changed(image, **settings):
    for name, value in settings.items():
        setattr(image.colorspace_settings if name == "name" else image, name, value)
    return image


def packed(path):
    image = saved(path)
    image.pack()
    path.unlink()
    return image


def painted(path):
    image = saved(path)
    image.pixels[:8192] = [1, 0, 0, 1] * 2048
    return image


IMAGES = {
    "png": lambda d: saved(d / "a.png"),
    "jpeg": lambda d: saved(d / "a.jpg", subsampling=0),
    "tga": lambda d: saved(d / "a.tga"),
    "webp": lambda d: saved(d / "a.webp"),
    "grey": lambda d: saved(d / "a.png", "L"),
    "grey jpeg": lambda d: saved(d / "a.jpg", "L"),
    "grey with alpha": lambda d: saved(d / "a.png", "LA"),
    "indexed": lambda d: saved(d / "a.png", "P"),
    "16-bit grey": lambda d: sixteen_bit_grey(d / "a.png"),
    "16-bit colour": lambda d: sixteen_bit_colour(d / "a.png"),
    "float": lambda d: b.image("Float", pattern() * 1.5, is_float=True),
    "packed": lambda d: packed(d / "a.png"),
    "painted": lambda d: painted(d / "a.png"),
    "generated": lambda d: changed(
        bpy.data.images.new("Grid", 128, 128), generated_type="COLOR_GRID"
    ),
    "non-colour": lambda d: changed(saved(d / "a.png"), name="Non-Color"),
    "wide gamut": lambda d: changed(saved(d / "a.png"), name="Display P3"),
    "alpha ignored": lambda d: changed(saved(d / "a.png", "RGBA"), alpha_mode="NONE"),
}


@pytest.mark.parametrize("name", IMAGES)
def test_image_as_colour_and_as_data(judge, tmp_path, name):
    image = IMAGES[name](tmp_path)
    monkey = scenes.stage(scenes.textured("Base Color", image))
    # Drawn first: what an unreadable image shows depends on what OCCT drew before it.
    monkey.name, monkey.location.x = "A", -0.9
    # Roughness alone is repacked by the exporter; together with metallic it is copied whole.
    b.sphere(scenes.textured("Roughness", image), (1, 0, 0.55), 0.55)
    whole = scenes.textured("Roughness", image)
    b.feed(b.bsdf(whole), {"Metallic": texture(whole, image)})
    b.sphere(whole, (1, 0, -0.55), 0.55)
    judge(1, 0.98)


def test_relative_path_that_is_not_ascii(judge, tmp_path):
    (tmp_path / "纹理 é").mkdir()
    scenes.stage(scenes.textured(image=saved(tmp_path / "纹理 é" / "größe.png")))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.file.make_paths_relative()
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    assert bpy.data.images["größe.png"].filepath.startswith("//")
    judge(1, 0.98)
    assert scenes.messages() == []


def test_udim_tiles(judge, tmp_path):
    for seed, tile in enumerate((1001, 1002)):
        Image.fromarray((pattern(seed) * 255).astype(np.uint8)).save(tmp_path / f"t.{tile}.png")
    bpy.ops.image.open(
        filepath=str(tmp_path / "t.1001.png"), use_udim_detecting=True, relative_path=False
    )
    target = scenes.stage(scenes.textured(image=bpy.data.images[0]), "cube")
    for index, corner in enumerate(target.data.uv_layers[0].uv):
        corner.vector = (
            corner.vector.x * 0.9 + 0.05 + index // 4 % 3,
            corner.vector.y * 0.9 + 0.05,
        )
    judge(1, 0.98)
    assert "UDIM" in scenes.codes(tmp_path)


@pytest.mark.everywhere
def test_blend_order_is_file_order(judge):
    b.hdri_world()
    b.camera((0.5, -6, 1))
    regions = []
    for name, y, color in (
        ("C", -1, (1, 0, 0)),
        ("A", 1, (0, 1, 0)),
        ("D", 0, (0, 0, 1)),
        ("B", 0.5, (1, 1, 0)),
    ):
        glass = b.material(name, color)
        b.feed(b.bsdf(glass), {"Alpha": 0.6})
        regions.append(b.primitive("plane", glass, location=(y / 2, y, 0), rotation=(1.5, 0, 0)))
        regions[-1].name = name
    for child in (regions[0], regions[3]):
        child.parent = regions[2]
        child.matrix_parent_inverse = regions[2].matrix_world.inverted()
    b.sphere(None, (1, 0, 0.5), 0.6)
    judge(1, 0.98)


@pytest.mark.parametrize("name", ["rounded_mask", "mask_with_cutoff", "constant_blend"])
def test_shadows_of_see_through_surfaces(judge, settings, name):
    settings.shadows = True
    surface = b.material()
    SETUPS[name](surface, surface.node_tree, b.bsdf(surface))
    b.primitive("plane", surface, location=(0, 0, 1))
    b.primitive("plane", size=6)
    b.world((0.1, 0.1, 0.1))
    b.lamp("SUN", (0.5, 2, 3), 2)
    b.camera((1, -6, 3))
    judge(1, 0.98)
