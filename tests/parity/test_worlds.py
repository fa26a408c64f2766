"""Any world that Blender can render lights the preview."""

import tracemalloc

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b

WORLDS = {}


def world_setup(function):
    WORLDS[function.__name__] = function


def hdri(tree, name="courtyard", **settings):
    return b.node(tree, "TexEnvironment", image=bpy.data.images.load(b.hdri_path(name)), **settings)


def smooth_panorama(tree, colorspace="", is_float=False, **settings):
    y, x = np.mgrid[:128, :256] / 128 * np.pi
    pixels = 0.5 + 0.4 * np.sin(y)[..., None] * np.dstack([np.sin(2 * x), np.cos(x), np.cos(3 * y)])
    image = b.image("Panorama", pixels, colorspace, is_float)
    return b.node(tree, "TexEnvironment", image=image, **settings)


@world_setup
def sky_texture(tree):
    return scenes.multiply(tree, b.node(tree, "TexSky", sun_disc=False), (0.1, 0.1, 0.1))


@world_setup
def gradient(tree):
    return b.node(tree, "ValToRGB", {0: b.node(tree, "TexGradient", {0: b.node(tree, "TexCoord")})})


@world_setup
def mixed_and_corrected(tree):
    mix = scenes.multiply(
        tree, smooth_panorama(tree), b.node(tree, "TexGradient", gradient_type="EASING"), 0.5
    )
    return b.node(tree, "HueSaturation", {"Hue": 0.3, "Color": mix})


@world_setup
def mirror_ball(tree):
    return smooth_panorama(tree, projection="MIRROR_BALL")


@world_setup
def node_group(tree):
    inner, inlet, outlet = scenes.group("Sky", {"Tint": "Color"}, {"Color": "Color"})
    b.feed(outlet, {0: scenes.multiply(inner, smooth_panorama(inner), inlet)})
    return b.node(tree, "Group", {"Tint": (1, 0.5, 0.2)}, node_tree=inner)


@world_setup
def eight_bit_panorama(tree):
    return smooth_panorama(tree)


@world_setup
def other_colour_space(tree):
    return smooth_panorama(tree, "Display P3")


@world_setup
def chained_mappings(tree):
    values = {"Location": (0.2, 0.1, -0.3), "Rotation": (0.3, 0.2, 1), "Scale": (1, 2, 0.7)}
    vector = b.node(tree, "TexCoord")
    for kind in ("POINT", "TEXTURE", "VECTOR"):
        vector = b.node(tree, "Mapping", vector_type=kind, inputs={"Vector": vector})
        b.feed(vector, {k: v for k, v in values.items() if k in vector.inputs})
    return smooth_panorama(tree, is_float=True, inputs={0: vector})


@pytest.mark.parametrize("name", WORLDS)
def test_world_against_cycles_and_occt(judge, preview, settings, name):
    settings.bake_size_power = 7
    world = b.world()
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": WORLDS[name](world.node_tree)})
    scenes.chart()
    before = scenes.snapshot()
    preview()
    assert scenes.snapshot() == before
    judge(1, 0.98)


def test_rendered_world_equals_the_directly_read_one(preview):
    """Pins the orientation of all six faces, and that a real HDRI survives the detour."""
    bpy.context.scene.occt_preview.bake_size_power = 8
    world = b.hdri_world("interior", rotation=(0, 0, 1))
    scenes.chart()
    direct = scenes.render_job().environment.source_cube()
    background = b.find_node(world, "BACKGROUND")
    b.feed(
        background,
        {"Color": b.node(world.node_tree, "Gamma", {0: b.find_node(world, "TEX_ENVIRONMENT")})},
    )
    assert scenes.current_layer().reader.world.kind == "RENDERED"
    rendered = scenes.render_job().environment.source_cube()
    assert np.abs(rendered - direct).sum() / direct.sum() < 0.01


def test_light_comes_from_what_the_camera_does_not_see():
    world = b.world()
    is_camera = b.node(world.node_tree, "LightPath")
    choice = scenes.multiply(world.node_tree, (0.2, 0.4, 0.6), (0, 0, 0), is_camera)
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": choice})
    scenes.chart()
    assert np.allclose(scenes.render_job().environment.source_cube(), (0.2, 0.4, 0.6), atol=1e-3)


def test_rendered_world_rebakes_for_edits_only(preview):
    world = b.world()
    ramp = WORLDS["gradient"](world.node_tree)
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": ramp})
    scenes.chart()
    first, bakes = preview(), scenes.session().bake_cache.bakes
    ramp.location.x += 100
    world.name = "Renamed"
    preview()
    assert scenes.session().bake_cache.bakes == bakes
    ramp.color_ramp.elements[0].color = (1, 0, 0, 1)
    assert (preview() - first)[..., 0].mean() > 20


def test_evaluating_a_world_adds_no_undo_step(preview):
    world = b.world()
    b.feed(b.find_node(world, "BACKGROUND"), {"Color": WORLDS["gradient"](world.node_tree)})
    scenes.chart()
    bpy.ops.ed.undo_push()
    bpy.data.objects["Plane"].location.x = 1
    bpy.ops.ed.undo_push()
    preview()
    bpy.ops.ed.undo()
    assert bpy.data.objects["Plane"].location.x == 0


def test_studio_hdri(preview, settings):
    scenes.chart()
    b.hdri_world("sunset", 0.5, (0, 0, 1))
    expected = preview()
    b.world((1, 0, 0))
    for area in (
        area for screen in bpy.data.screens for area in screen.areas if area.type == "VIEW_3D"
    ):
        shading = area.spaces.active.shading
        shading.type = "MATERIAL"
        shading.studio_light, shading.studiolight_rotate_z, shading.studiolight_intensity = (
            "sunset.exr",
            1,
            0.5,
        )
    settings.environment = "STUDIO"
    assert np.abs(preview() - expected).max() <= 1


def test_dense_hdri_is_averaged_and_never_copied_twice():
    stripes = np.zeros((4096, 8192, 1), np.float32)
    stripes[:, ::4] = 4
    b.hdri_world(b.image("Dense", stripes.repeat(3, axis=2), is_float=True))
    scenes.chart()
    tracemalloc.start()
    cube = scenes.render_job().environment.source_cube()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(cube.mean() - 1) < 0.01 and np.median(np.abs(cube - 1)) < 0.05
    assert peak < 1.5 * stripes.size * 16


def test_bake_status_cache_and_force(settings):
    view, bake_cache = bpy.context.window_manager.occt_preview, scenes.session().bake_cache
    mapping = b.find_node(b.hdri_world(), "MAPPING")
    assert view.bake_status == "OUT_OF_DATE"
    bpy.ops.occt_preview.bake()
    count = bake_cache.bakes
    bpy.ops.occt_preview.bake()
    assert (view.bake_status, bake_cache.bakes) == ("BAKED", count)
    mapping.inputs["Rotation"].default_value.z = 1
    assert view.bake_status == "OUT_OF_DATE"
    mapping.inputs["Rotation"].default_value.z = 0
    assert view.bake_status == "BAKED"
    bpy.ops.occt_preview.bake(force=True)
    assert bake_cache.bakes == count + 1


def test_inspect_bake():
    b.world((0.5, 0.2140, 0))
    bpy.ops.occt_preview.inspect_bake()
    b.hdri_world()
    flat = np.array(bpy.data.images["OCCT Irradiance"].pixels).reshape(-1, 4) * 255
    assert np.abs(flat - (188, 127.5, 0, 255)).max() < 2
    bpy.ops.occt_preview.inspect_bake()
    contrast = [
        np.array(bpy.data.images[f"OCCT Specular {level}"].pixels)[::4].std() for level in range(6)
    ]
    assert contrast[0] > contrast[5] > 0
    assert bpy.data.images["OCCT BRDF LUT"].size[:] == (128, 128)
