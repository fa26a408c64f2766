"""Each finding is raised, and what it claims is confirmed by the real viewer."""

import bpy
import numpy as np
import pytest
import scenes
from scenes import codes, texture

from tools import building as b
from tools.oracle import Oracle, describe_job, load_png

# Each takes a plain textured object, and adds a feature that OCCT is said to ignore.
IGNORED = {}


def ignored(code, name=None):
    def register(function):
        IGNORED[name or function.__name__] = code, function

    return register


for _code, _inputs in (
    ("COAT", {"Coat Weight": 1}),
    ("SHEEN", {"Sheen Weight": 1}),
    ("TRANSMISSION", {"Transmission Weight": 1}),
    ("SUBSURFACE", {"Subsurface Weight": 1}),
    ("ANISOTROPY", {"Anisotropic": 0.8}),
    ("THIN_FILM", {"Thin Film Thickness": 400}),
    ("SPECULAR", {"Specular IOR Level": 0, "Specular Tint": (1, 0, 0)}),
    ("IOR", {"IOR": 2.5}),
    ("EMISSION_STRENGTH", {"Emission Strength": 50}),
):
    ignored(_code, _code.lower())(lambda o, m, tree, inputs=_inputs: b.feed(b.bsdf(m), inputs))


@ignored("VERTEX_COLOR")
def vertex_colours(o, m, tree):
    scenes.paint_vertices(o)
    tinted = scenes.multiply(
        tree, tree.nodes["Color"], b.node(tree, "VertexColor", layer_name="Paint")
    )
    b.feed(b.bsdf(m), {"Base Color": tinted})


@ignored("PROCEDURAL")
def procedural(o, m, tree):
    b.feed(
        b.bsdf(m),
        {"Base Color": scenes.multiply(tree, tree.nodes["Color"], b.node(tree, "TexNoise"))},
    )


@ignored("SECOND_UV")
def second_uv_by_node(o, m, tree):
    for corner in o.data.uv_layers.new(name="Second").uv:
        corner.vector *= 3
    b.feed(tree.nodes["Color"], {0: b.node(tree, "UVMap", uv_map="Second")})


@ignored("SECOND_UV")
def second_uv_as_active(o, m, tree):
    layer = o.data.uv_layers.new(name="Second")
    layer.active_render = True
    for corner in layer.uv:
        corner.vector *= 3


@ignored("TEXTURE_TRANSFORM")
def texture_transform(o, m, tree):
    uv = b.node(tree, "TexCoord").outputs["UV"]
    b.feed(tree.nodes["Color"], {0: b.node(tree, "Mapping", {0: uv, "Scale": (3, 2, 1)})})


@ignored("TEXTURE_TRANSFORM")
def object_coordinates(o, m, tree):
    b.feed(tree.nodes["Color"], {0: b.node(tree, "TexCoord").outputs["Object"]})


@ignored("SAMPLER")
def sampler(o, m, tree):
    tree.nodes["Color"].interpolation, tree.nodes["Color"].extension = "Closest", "EXTEND"


@ignored("NORMAL_STRENGTH")
def normal_strength(o, m, tree):
    b.feed(b.find_node(m, "NORMAL_MAP"), {"Strength": 0.1})


@ignored("TANGENTS")
def object_space_normals(o, m, tree):
    b.find_node(m, "NORMAL_MAP").space = "OBJECT"


@ignored("OCCLUSION_STRENGTH")
def occlusion_strength(o, m, tree):
    inputs = {0: 0.2, "A_Color": (1, 1, 1), "B_Color": tree.nodes["Occlusion"]}
    b.feed(b.find_node(m, "GROUP"), {0: b.node(tree, "Mix", inputs, data_type="RGBA")})


@ignored("VOLUME")
def volume(o, m, tree):
    b.feed(tree.get_output_node("ALL"), {"Volume": b.node(tree, "VolumeAbsorption")})


@ignored("DISPLACEMENT")
def displacement(o, m, tree):
    b.feed(
        tree.get_output_node("ALL"), {"Displacement": b.node(tree, "Displacement", {"Height": 2})}
    )


@ignored("UNSUPPORTED_SHADER")
def mixed_shader(o, m, tree):
    scenes.set_surface(m, b.node(tree, "MixShader", {1: b.bsdf(m), 2: b.node(tree, "BsdfDiffuse")}))


@ignored("SHADOWLESS_MATERIAL")
def hidden_shadow(o, m, tree):
    is_shadow = b.node(tree, "LightPath").outputs["Is Shadow Ray"]
    inputs = {0: is_shadow, 1: b.bsdf(m), 2: b.node(tree, "BsdfTransparent")}
    scenes.set_surface(m, b.node(tree, "MixShader", inputs))


@ignored("SKIN")
def skin(o, m, tree):
    scenes.pose(o)


@ignored("SHAPE_KEYS")
def shape_keys(o, m, tree):
    scenes.morph(o)


@ignored("AREA_LIGHT")
def area_light(o, m, tree):
    b.lamp("AREA", (0, -3, 0), 500)


@ignored("NEGATIVE_LIGHT")
def negative_light(o, m, tree):
    b.lamp("POINT", (0, -3, 0), -100)


@ignored("UNSUPPORTED_OBJECT")
def hair(o, m, tree):
    curves = bpy.data.hair_curves.new("Hair")
    curves.add_curves([2])
    curves.points[1].position = (0, -2, 0)
    b.place(curves)


@ignored("OBJECT_MATERIAL")
def object_material_behind_modifier(o, m, tree):
    o.modifiers.new("Nothing", "DISPLACE").strength = 0
    o.material_slots[0].link = "OBJECT"
    o.material_slots[0].material = b.material("Red", (1, 0, 0))


@pytest.fixture(scope="module")
def plain_picture():
    """Holds OCCT's picture of `plain_object`, once a test has rendered it."""
    return []


def plain_object():
    surface = scenes.bumpy()
    color, occlusion = (
        texture(surface, name="Color"),
        texture(surface, b.image("AO", scenes.pattern(8), "Non-Color"), name="Occlusion"),
    )
    b.feed(
        b.bsdf(surface), {"Base Color": color, "Emission Color": (0, 0, 1), "Emission Strength": 1}
    )
    scenes.occlude(surface, occlusion)
    target = scenes.stage(surface, "uv_sphere")
    for corner in target.data.uv_layers[0].uv:
        corner.vector.x *= 2
    return target


@pytest.mark.parametrize("name", IGNORED)
def test_occt_shows_the_same_without_the_feature(oracle, plain_picture, tmp_path, name):
    code, add_feature = IGNORED[name]
    target = plain_object()
    assert codes(tmp_path) == set()
    if not plain_picture:
        plain_picture.append(oracle.render(tmp_path))
    add_feature(target, target.active_material, target.active_material.node_tree)
    assert codes(tmp_path) == {code}
    assert np.abs(oracle.render(tmp_path) - plain_picture[0]).mean() < 0.02


def changed_material(**inputs):
    surface = b.material()
    b.feed(b.bsdf(surface), {name.replace("_", " "): value for name, value in inputs.items()})
    return surface


def unlit():
    surface = b.material()
    scenes.set_surface(surface, b.node(surface.node_tree, "Background", {"Color": (0.8, 0.1, 0.4)}))
    return surface


def flat_image(value, **options):
    return scenes.textured(image=b.image("Flat", np.full((4, 4, 3), value), **options))


def lost_image():
    return scenes.textured(image=scenes.missing_image("//lost.png", "lost"))


# What OCCT is said to make of a material: (the material, one that it then equals).
CHANGED = {
    "UNLIT": (unlit, lambda: b.material("Lit", (0.8, 0.1, 0.4), 0, 0.9)),
    "METAL_ALPHA": (
        lambda: changed_material(Metallic=1, Alpha=0.1),
        lambda: changed_material(Metallic=1),
    ),
    "COLOR_RANGE": (
        lambda: changed_material(Base_Color=(3, 0.2, 0)),
        lambda: changed_material(Base_Color=(1, 0.2, 0)),
    ),
    "DEFAULT_MATERIAL": (lambda: b.material("White", (1, 1, 1), 1, 1), lambda: None),
    "IMAGE_FORMAT": (
        lambda: flat_image(0.5, is_float=True),
        lambda: changed_material(Base_Color=(0, 0, 0)),
    ),
    "COLOR_SPACE": (lambda: flat_image(0.4, colorspace="Non-Color"), lambda: flat_image(0.4)),
    "MISSING_IMAGE": (lost_image, lambda: changed_material(Base_Color=(1, 1, 1))),
}


@pytest.mark.parametrize("code", CHANGED)
def test_occt_changes_the_material_as_claimed(oracle, tmp_path, code):
    make, make_equal = CHANGED[code]
    target = scenes.stage(make(), "plane")
    assert codes(tmp_path) == {code}
    shown = oracle.render(tmp_path)
    target.data.materials[0] = make_equal()
    assert codes(tmp_path) == set()
    assert np.abs(oracle.render(tmp_path) - shown).max() <= 1


@pytest.mark.linux
def test_non_uniform_scale_becomes_uniform_in_7_9(tmp_path):
    scenes.stage(b.material(), "uv_sphere").scale = (1, 1, 0.4)
    b.camera((0, -5, 0), type="ORTHO")
    assert codes(tmp_path) == {"NON_UNIFORM_SCALE"}
    with Oracle("7.9") as old:
        covered = old.judge(tmp_path).covered
    assert abs(covered.any(axis=0).sum() - covered.any(axis=1).sum()) <= 2


def test_exported_tangents_are_ignored_and_mirrored_uvs_invert_bumps(oracle, tmp_path):
    def tilted(x, y):
        surface = scenes.bumpy()
        b.find_node(surface, "TEX_IMAGE").image = b.image(
            "Tilt", np.full((4, 4, 3), (x, y, 0.9)), "Non-Color"
        )
        return surface

    plane = scenes.stage(tilted(0.2, 0.2), "plane")
    expected = oracle.render(tmp_path)
    # With U mirrored, Blender would need (0.8, 0.2) for the same look.
    plane.data.materials[0] = tilted(0.8, 0.8)
    for corner in plane.data.uv_layers[0].uv:
        corner.vector.x *= -1
    assert codes(tmp_path) == {"TANGENTS"}
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "stock.glb"), export_tangents=True)
    oracle.run(describe_job(tmp_path))
    assert np.abs(load_png(tmp_path / "occt.png") - expected).max() <= 2


def test_shared_mesh(oracle, tmp_path):
    first = scenes.stage(b.material("Red", (1, 0, 0)))
    second = b.place(first.data, (1, 1, 0))
    both_red = oracle.render(tmp_path)
    second.material_slots[0].link = "OBJECT"
    second.material_slots[0].material = b.material("Green", (0, 1, 0))
    assert codes(tmp_path) == {"SHARED_MESH"}
    assert np.abs(oracle.render(tmp_path, shapes_only=True) - both_red).max() <= 1


def test_blend_order(oracle, tmp_path):
    near = scenes.stage(changed_material(Alpha=0.5, Base_Color=(1, 0, 0)), "cube")
    far = b.primitive("cube", changed_material(Alpha=0.5, Base_Color=(0, 0, 1)), size=1)
    assert codes(tmp_path) == {"BLEND_ORDER"}
    inner_last = oracle.render(tmp_path)
    bpy.context.scene.collection.objects.unlink(near)
    bpy.context.scene.collection.objects.link(near)
    near.name = "Last"
    assert (oracle.render(tmp_path) - inner_last)[120, 160, 0] > 10
    far.location.x = 9
    assert codes(tmp_path) == set()


@pytest.mark.parametrize(("kind", "code"), [("POINT", "POINT_SHADOW"), ("SPOT", "SPOT_SHADOW")])
def test_missing_shadows(oracle, settings, tmp_path, kind, code):
    b.primitive("plane", size=12)
    b.primitive("cube", size=0.5, location=(2, 0, 1))
    b.lamp(kind, (0, 0, 3), 200, **({"spot_size": 2.5} if kind == "SPOT" else {}))
    b.camera((0, -9, 6))
    without = oracle.render(tmp_path)
    assert codes(tmp_path) == set()
    settings.shadows = True
    assert codes(tmp_path) == {code}
    assert np.abs(oracle.render(tmp_path) - without).mean() < 0.02


def test_unused_features_raise_nothing(tmp_path):
    target = plain_object()
    surface, tree = target.active_material, target.active_material.node_tree
    b.feed(b.bsdf(surface), {"Coat Roughness": 1, "Coat Tint": (1, 0, 0), "Sheen Roughness": 1})
    b.feed(b.bsdf(surface), {"Emission Color": b.node(tree, "TexNoise"), "Emission Strength": 0})
    uv = b.node(tree, "UVMap", uv_map=target.data.uv_layers[0].name)
    b.feed(tree.nodes["Color"], {0: b.node(tree, "Mapping", {0: uv})})
    b.node(tree, "TexVoronoi")
    scenes.paint_vertices(target)
    target.data.uv_layers.new(name="Unused")
    scenes.morph(target).value = 0
    scenes.pose(target).pose.bones["Upper"].rotation_quaternion = (1, 0, 0, 0)
    target.scale = (-2, 2, 2)
    target.data.materials.append(changed_material(Coat_Weight=1))
    b.sphere(changed_material(IOR=2)).hide_set(True)
    b.lamp("AREA", (0, 0, 3), 0)
    assert scenes.findings(tmp_path) == []


def test_finding_names_the_culprit_and_a_click_selects_it(tmp_path):
    b.sphere()
    lacquered = b.sphere(b.material(), (3, 0, 0))
    lacquered.data.materials[0] = changed_material(Coat_Weight=1)
    lacquered.name, lacquered.active_material.name = "Knob", "Lacquer"
    b.sphere(location=(6, 0, 0))
    (finding,) = scenes.findings(tmp_path / "new" / "folder")
    assert (finding["code"], finding["object"], finding["material"]) == ("COAT", "Knob", "Lacquer")
    assert "Lacquer" in finding["message"] and finding["cure"] in finding["message"]
    bpy.ops.occt_preview.select_finding(index=0)
    assert bpy.context.selected_objects == [lacquered] == [bpy.context.object]


def test_a_background_scene_is_named(tmp_path):
    scenes.small_stage()
    studio = bpy.context.scene.background_set = bpy.data.scenes.new("Studio")
    assert scenes.findings(tmp_path) == []
    studio.collection.objects.link(bpy.data.objects.new("Stand", bpy.context.object.data))
    (found,) = scenes.findings(tmp_path)
    assert found["code"] == "BACKGROUND_SCENE" and "'Studio'" in found["message"]
