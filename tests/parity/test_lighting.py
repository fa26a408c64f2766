"""Lights, cameras and bakes against real OCCT: mean error 0.5, 99% within 4."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
import scenes
from scipy.ndimage import binary_dilation, binary_erosion

from tools import building as b


@pytest.mark.parametrize(
    ("hdri", "cubemap", "projection"),
    [
        ("courtyard", "FLOAT", "PERSP"),
        ("sunrise", "FLOAT", "ORTHO"),
        ("interior", "SRGB8", "PERSP"),
        ("night", "SRGB8", "ORTHO"),
        ("city", "FLOAT", "PERSP"),
    ],
)
def test_hdri_at_default_bake(judge, settings, hdri, cubemap, projection):
    settings.property_unset("bake_size_power")
    settings.cubemap = cubemap
    b.hdri_world(hdri, 0.8, (0.1, -0.2, 1))
    scenes.chart(type=projection, size=(480, 360))
    judge()


def test_documented_model_fails_the_same_test(oracle, settings, tmp_path):
    b.hdri_world("courtyard")
    scenes.chart()
    assert oracle.judge(tmp_path).passes(0.5, 0.99)
    settings.model = "DOCUMENTED"
    verdict = oracle.judge(tmp_path)
    assert verdict.mean > 2 and verdict.within_4 < 0.9


@pytest.mark.parametrize(
    "values",
    [(7, 4, 200, 64, 0.9), (8, 9, 4096, 700, 1.0), (5, 12, 33, 100, 0.999), (4, 2, 64, 16, 0.5)],
)
def test_bake_parameters(judge, settings, values):
    names = ("size_power", "levels", "diffuse_samples", "specular_samples", "probability")
    for name, value in zip(names, values, strict=True):
        setattr(settings, f"bake_{name}", value)
    b.hdri_world("forest")
    scenes.chart()
    judge()


LAMPS = {
    "sun": ("SUN", 3, {"color": (1, 0.8, 0.5)}),
    "point": ("POINT", 600, {}),
    "point with range": ("POINT", 900, {"use_custom_distance": True, "cutoff_distance": 5.5}),
    "spot": ("SPOT", 900, {"spot_size": 0.7, "spot_blend": 0.4}),
    "hard spot": ("SPOT", 900, {"spot_size": 0.6, "spot_blend": 0}),
    "half-space spot": ("SPOT", 900, {"spot_size": np.pi, "spot_blend": 1}),
    "colour over 1": ("POINT", 200, {"color": (3, 1, 0.2)}),
}


@pytest.mark.parametrize("name", LAMPS)
@pytest.mark.everywhere
def test_lamp(judge, preview, settings, name):
    kind, energy, options = LAMPS[name]
    b.world((0.02, 0.03, 0.05))
    b.lamp(kind, (-2, -4, 2.5), energy, **options)
    scenes.chart()
    lit = judge().ours
    settings.lights = "NONE"
    assert (lit - preview()).mean() > 3


@pytest.mark.everywhere
def test_exposure_and_temperature(judge, preview):
    b.world((0, 0, 0))
    light = b.lamp("SUN", (-2, -4, 2.5), 1).data
    scenes.chart()
    plain = preview()
    if hasattr(light, "exposure"):
        light.exposure, light.use_temperature, light.temperature = 1, True, 3000
        red, _, blue = (preview() - plain).mean(axis=(0, 1))
        assert red > 5 and blue < 0
    judge()


def test_hundred_lamps(judge):
    rng = np.random.default_rng(1)
    b.world((0, 0, 0))
    for index in range(100):
        kind, energy = (("POINT", 12), ("SPOT", 30), ("SUN", 0.03))[index % 3]
        b.lamp(kind, rng.uniform((-4, -5, -1), (4, -1, 4)), energy, color=rng.uniform(0.1, 1, 3))
    scenes.chart()
    judge()


@pytest.mark.parametrize("lights", ["VIEWER", "NONE"])
def test_light_modes(judge, settings, lights):
    settings.lights = lights
    b.hdri_world("studio")
    b.lamp("SUN", (1, -1, 1), 5)
    scenes.chart()
    judge()


def test_no_world_is_white_light_on_the_background_colour(judge, settings):
    settings.background_color = (0.2, 0.1, 0.4)
    scenes.chart()
    assert judge().ours[0, 0].tolist() == [124, 89, 170]


@pytest.mark.parametrize("cubemap", ["FLOAT", "SRGB8"])
def test_plain_world_brighter_than_white(judge, settings, cubemap):
    settings.cubemap = cubemap
    b.world((0.9, 0.3, 0.1), 2)
    scenes.chart()
    judge()


def test_background_colour_keeps_the_light(judge, settings):
    settings.background, settings.background_color = "COLOR", (0, 1, 0)
    b.hdri_world()
    scenes.chart()
    assert judge().ours[0, 0].tolist() == [0, 255, 0]


CAMERAS = {
    "shift": {"shift_x": 0.15, "shift_y": -0.1},
    "ortho shift": {"type": "ORTHO", "shift_x": -0.2, "shift_y": 0.1},
    "portrait": {"size": (200, 320)},
    "ortho portrait": {"type": "ORTHO", "size": (200, 320)},
    "vertical fit": {"sensor_fit": "VERTICAL", "shift_y": 0.1},
    "wide": {"lens": 14},
    "clip range, which OCCT refits": {"clip_start": 6.5, "clip_end": 8},
}


@pytest.mark.parametrize("name", CAMERAS)
def test_camera(judge, settings, name):
    settings.bake_size_power = 8
    b.hdri_world()
    scenes.chart(**CAMERAS[name])
    judge()


def test_pixel_aspect_percentage_and_scaled_camera(judge):
    b.hdri_world()
    scenes.chart(size=(640, 400)).scale = (2, 2, 2)
    bpy.context.scene.render.pixel_aspect_x = 1.5
    bpy.context.scene.render.resolution_percentage = 50
    assert judge().ours.shape == (200, 320, 3)


def test_antialiasing(judge, preview, settings):
    scenes.stage(scenes.textured(), "cube")
    jagged = preview()
    settings.antialiasing = True
    assert np.abs(judge().ours - jagged).max() > 30


@pytest.mark.parametrize(
    "lamps",
    [
        [("SUN", (-2, -1, 3), 3)],
        [("SUN", (0, -1, 0), 3)],
        [("SPOT", (-2, -3, 5), 900)],
        [("POINT", (0, -3, 1), 50), *[("SUN", (x, -3, 5), 0.2) for x in range(-8, 8)]],
    ],
    ids=["sun", "sun along Y", "spot", "many"],
)
@pytest.mark.everywhere
def test_shadows(oracle, preview, settings, tmp_path, record_property, lamps):
    b.world((0.05, 0.05, 0.05))
    for arguments in lamps:
        b.lamp(*arguments)
    scenes.chart(size=(480, 360))
    b.primitive("cube", location=(0, 2, -0.5))
    b.primitive("monkey", location=(0.5, -1.5, -0.9), size=1)
    unshadowed = preview()
    settings.shadows = True
    verdict = oracle.judge(tmp_path)
    shadowed = (unshadowed - verdict.occt).max(axis=2) > 10
    edges = replace(verdict, covered=binary_dilation(shadowed) & ~binary_erosion(shadowed))
    record_property("parity", f"{verdict}; shadow edges alone {edges.within_4:.1%} within 4")
    assert shadowed.mean() > 0.01
    assert verdict.passes(1, 0.98), f"{verdict}: {tmp_path}"
