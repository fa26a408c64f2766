"""The shipped GLSL under the DOCUMENTED model, against analysis and brute force."""

import numpy as np
import pytest
import scenes

from tools import building as b
from tools import wheel


@pytest.fixture(autouse=True)
def documented(settings):
    settings.model = "DOCUMENTED"


def sphere_quadrature(rows=400):
    """Directions and solid angles of a latitude-longitude grid."""
    rise, turn = np.meshgrid(
        (np.arange(rows) + 0.5) / rows - 0.5, (np.arange(2 * rows) + 0.5) / rows, indexing="ij"
    )
    rise, turn = np.pi * rise, np.pi * (1 - turn)
    directions = np.dstack([np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)])
    return directions, np.cos(rise) * (np.pi / rows) ** 2


DIRECTIONS, SOLID_ANGLES = sphere_quadrature()


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector, axis=-1, keepdims=True)


def specular_times_cosine(n, v, light, roughness, f0, k=None):
    """Cook-Torrance as the article writes it; also gives F."""
    r = 0.01 + 0.99 * roughness
    k = r * r / 2 if k is None else k
    half = unit(light + v)
    cos_l, cos_v = np.maximum(light @ n, 0), n @ v
    d = r**4 / (np.pi * (np.maximum(half @ n, 0) ** 2 * (r**4 - 1) + 1) ** 2)
    g = cos_l / (cos_l * (1 - k) + k) * cos_v / (cos_v * (1 - k) + k)
    fresnel = f0 + (1 - f0) * ((1 - half @ v) ** 5)[..., None]
    return (d * g / (4 * cos_v))[..., None] * fresnel, fresnel


def shade_patch(surface, normal, view):
    """The linear colour of a flat patch."""
    patch = b.aim(b.primitive("plane", surface), -np.asarray(normal))
    b.camera(5 * np.asarray(view), type="ORTHO", ortho_scale=0.01, size=(4, 4))
    color = scenes.linear_picture()[2, 2]
    patch.hide_viewport = True
    return color


def panorama_world(radiance):
    b.hdri_world(b.image("Analytic", radiance(sphere_quadrature(128)[0]), is_float=True))


def test_direct_light_for_random_materials():
    rng = np.random.default_rng(3)
    b.world((0, 0, 0))
    sun = b.lamp("SUN", (0, 0, 1), 0.3)
    for _ in range(25):
        n = unit(rng.normal(size=3))
        v, light = (unit(n + 0.95 * unit(rng.normal(size=3))) for _ in range(2))
        color, metallic, roughness, ior = (
            rng.random(3),
            rng.random(),
            rng.uniform(0.3, 1),
            rng.uniform(1, 3),
        )
        surface = b.material("Random", color, metallic, roughness)
        b.feed(b.bsdf(surface), {"IOR": ior})
        sun.location = light
        b.aim(sun)
        f0 = (1 - metallic) * ((1 - ior) / (1 + ior)) ** 2 + metallic * color
        k = (1.01 + 0.99 * roughness) ** 2 / 8
        specular, fresnel = specular_times_cosine(n, v, light, roughness, f0, k)
        expected = 0.3 * (specular + (1 - fresnel) * (1 - metallic) * color / np.pi * (n @ light))
        assert shade_patch(surface, n, v) == pytest.approx(expected.clip(0, 1), rel=3e-3, abs=1e-4)


@pytest.mark.parametrize("roughness", [0.25, 0.5, 1.0])
@pytest.mark.parametrize("cosine", [0.2, 0.6, 0.99])
def test_white_furnace_equals_the_brdfs_own_albedo(roughness, cosine):
    b.world((0.5, 0.5, 0.5))
    n, v = np.array([1.0, 0, 0]), np.array([cosine, np.sqrt(1 - cosine**2), 0])
    color = np.array([1, 0.5, 0])
    weights, _ = specular_times_cosine(n, v, DIRECTIONS, roughness, color)
    albedo = (weights * SOLID_ANGLES[..., None]).sum(axis=(0, 1))
    shaded = 2 * shade_patch(b.material("Metal", color, 1, roughness), n, v)
    assert shaded == pytest.approx(albedo, abs=0.006)
    assert shaded.max() <= 1.002


@pytest.mark.parametrize("metallic", [0, 1])
def test_smooth_white_sphere_vanishes_in_the_furnace(metallic):
    b.world((0.5, 0.5, 0.5))
    b.sphere(b.material("White", (1, 1, 1), metallic, 0), segments=64)
    b.camera((0, -5, 0), type="ORTHO", ortho_scale=1.38, size=(64, 64))
    assert np.abs(scenes.linear_picture() - 0.5).max() < 0.003


ANALYTIC = {
    "constant": (lambda d: np.ones_like(d) * (1, 2, 3), {0: (1, 2, 3)}),
    "linear": (
        lambda d: 1 + d,
        {0: (1, 1, 1), 1: (2 / 3, 0, 0), 2: (0, 2 / 3, 0), 3: (0, 0, 2 / 3)},
    ),
    "products": (
        lambda d: 1 + d[..., [0, 1, 0]] * d[..., [2, 2, 1]],
        {0: (1, 1, 1), 4: (1 / 4, 0, 0), 5: (0, 1 / 4, 0), 6: (0, 0, 1 / 4)},
    ),
    "squares": (
        lambda d: d * d,
        {0: (1 / 3,) * 3, 7: (-1 / 24, -1 / 24, 1 / 12), 8: (1 / 8, -1 / 8, 0)},
    ),
    "upper half": (lambda d: (d[..., [2, 2, 2]] > 0) * 1.0, {0: (0.5,) * 3, 3: (0.5,) * 3}),
}


@pytest.mark.parametrize("name", ANALYTIC)
def test_harmonics_of_analytic_environments(name):
    radiance, coefficients = ANALYTIC[name]
    panorama_world(radiance)
    b.camera((0, -5, 0))
    expected = np.array([coefficients.get(index, (0, 0, 0)) for index in range(9)])
    assert np.abs(scenes.render_job().environment.harmonics - expected).max() < 1e-3


def test_environment_diffuse_against_the_irradiance_integral(settings):
    def radiance(d):
        return 0.3 + 0.15 * d[..., [2, 0, 1]] + 0.2 * d * d[..., [1, 2, 2]]

    panorama_world(radiance)
    settings.channel = "ENVIRONMENT_DIFFUSE"
    rng = np.random.default_rng(4)
    for _ in range(8):
        n = unit(rng.normal(size=3))
        v = unit(n + 0.99 * unit(rng.normal(size=3)))
        irradiance = (
            radiance(DIRECTIONS) * (np.maximum(DIRECTIONS @ n, 0) * SOLID_ANGLES)[..., None]
        ).sum(axis=(0, 1))
        fss = 0.04 + (0.7 - 0.04) * (1 - n @ v) ** 5
        shaded = shade_patch(b.material("Matte", (0.8, 0.8, 0.8), 0, 0.3), n, v)
        assert shaded == pytest.approx((1 - fss) * 0.8 * irradiance / np.pi, abs=1e-3)


def test_specular_map_against_brute_force_with_light_over_one(settings):
    def radiance(d):
        return 0.05 + 3 * np.exp(6 * (d @ unit([(1, 1, 1), (1, -1, 0), (0, 0.1, 1)]).T - 1))

    settings.bake_size_power, settings.bake_specular_samples = 8, 1024
    panorama_world(radiance)
    b.camera((0, -5, 0))
    levels = scenes.render_job().environment.specular_cubes()
    assert levels[0].max() > 3
    rng = np.random.default_rng(5)
    for level in range(1, 6):
        directions, _ = wheel.addon("core.cubemap").texel_directions(256 >> level)
        for texel in zip(
            *(rng.integers(0, side, 12) for side in directions.shape[:3]), strict=True
        ):
            n, alpha = directions[texel], (0.01 + 0.99 * level / 5) ** 2
            cos_l = DIRECTIONS @ n
            lobe = np.maximum(cos_l, 0) * SOLID_ANGLES / ((1 + cos_l) / 2 * (alpha**2 - 1) + 1) ** 2
            expected = (radiance(DIRECTIONS) * lobe[..., None]).sum(axis=(0, 1)) / lobe.sum()
            assert levels[level][texel] == pytest.approx(expected, rel=0.05, abs=0.01)


def test_reflections_have_no_seams(settings):
    panorama_world(lambda d: 0.5 + 0.45 * d)
    b.sphere(b.material("Rough", (1, 1, 1), 1, 0.8), segments=128)
    b.camera((3, -4, 2), type="ORTHO", ortho_scale=1.3, size=(200, 200))
    steps = {}
    for settings.model in ("DOCUMENTED", "OCCT"):
        steps[settings.model] = np.abs(np.diff(scenes.linear_picture(), axis=1)).max()
    assert steps["DOCUMENTED"] < 0.01 < 0.03 < steps["OCCT"]
