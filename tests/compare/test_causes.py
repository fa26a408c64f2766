"""Each cause, planted alone, is named first with most of the share; and only where it is."""

import json
from html import escape

import bpy
import numpy as np
import pytest
import scenes
import studio

from tools import building as b
from tools.demo import report_scenes
from tools.wheel import addon


def compare(folder):
    bpy.ops.occt_preview.compare(directory=str(folder))
    return json.loads((folder / "report.json").read_text())


def ball(color=(0.5, 0.4, 0.3), metallic=0, roughness=0.7, sky=0.5, **inputs):
    b.world((sky,) * 3)
    b.camera((0, -4, 0), size=(48, 48))
    bpy.context.scene.eevee.taa_samples, bpy.context.scene.eevee.use_shadows = 4, False
    surface = b.material("Odd", color, metallic, roughness)
    b.feed(b.bsdf(surface), {name.replace("_", " "): value for name, value in inputs.items()})
    b.sphere(surface)
    return surface


def with_lamp(kind, place, energy, **settings):
    return b.lamp(kind, place, energy, use_shadow=False, **settings)


def small_sky(pixels):
    world = b.hdri_world(b.image("Sky", pixels, is_float=True))
    world.probe_resolution = "256"
    return world


def sky_with_a_sun(brightness, width):
    pixels = np.full((64, 128, 3), 0.02)
    pixels[40 : 40 + width, 85 : 85 + width] = brightness
    return small_sky(pixels)


def bad_world(folder):
    ball()
    b.hdri_world(scenes.saved_image(folder / "gone.png", scenes.pattern()))
    (folder / "gone.png").unlink()


def no_world(folder):
    ball()
    bpy.context.scene.world = None


def unsupported_object(folder):
    ball()
    fur = bpy.context.object.modifiers.new("Fur", "PARTICLE_SYSTEM").particle_system.settings
    fur.type, fur.count, fur.hair_length, fur.material = "HAIR", 3000, 0.3, 2
    bpy.context.object.data.materials.append(b.material("Green", (0, 1, 0)))


def cubemap_8bit(folder):
    ball((0.1, 0.1, 0.1), sky=4)
    bpy.context.scene.occt_preview.cubemap = "SRGB8"


def shadows(folder):
    ball(sky=0.02)
    bpy.context.scene.eevee.use_shadows = True
    b.primitive("cube", location=(0, -4, 4), size=3)
    b.lamp("SUN", (0, -4, 4), 3, angle=0)


def spot_blend(folder):
    ball(sky=0.01)
    with_lamp("SPOT", (0, -4, 0), 400, spot_size=0.7, spot_blend=1, shadow_soft_size=0)


def eevee_sun(folder):
    ball((0.9, 0.9, 0.9), 1, 0.1)
    world = sky_with_a_sun(0.9, 24)
    world.sun_threshold, world.use_sun_shadow = 0.03, False


def eevee_lighting(folder):
    """EEVEE cuts a lamp off where its light falls below the threshold."""
    ball(sky=0.01)
    with_lamp("POINT", (0, -4, 0), 150, shadow_soft_size=0)
    bpy.context.scene.eevee.light_threshold = 50


def antialiasing(folder):
    """Ribs of one pixel, lit on one side."""
    surface = ball(sky=0, roughness=1)
    bpy.data.objects.remove(bpy.data.objects["Sphere"])
    b.camera((0, 0, 4), size=(48, 48), type="ORTHO", ortho_scale=2)
    for vertex in b.primitive("grid", surface, x_subdivisions=48, y_subdivisions=1).data.vertices:
        vertex.co.z = round(vertex.co.x * 24) % 2 / 24
    with_lamp("SUN", (1, 0, 1), 4, angle=0)


def node(kind, target, **settings):
    surface = ball()
    b.feed(b.bsdf(surface), {target: b.node(surface.node_tree, kind, **settings)})


def vertex_color(folder):
    node("VertexColor", "Base Color", layer_name="Paint")
    scenes.paint_vertices(bpy.context.object)


def unsupported_shader(folder):
    surface = ball()
    scenes.set_surface(surface, b.node(surface.node_tree, "BsdfDiffuse", {"Color": (0, 0.3, 0.8)}))


def occlusion(folder):
    surface = ball()
    scenes.occlude(
        surface, scenes.texture(surface, b.image("AO", np.full((2, 2, 3), 0.3), "Non-Color"))
    )


def alpha(folder):
    surface = ball((0.9, 0.1, 0.1), 1, 0.1, Alpha=0.3)
    surface.surface_render_method, surface.use_backface_culling = "BLENDED", True


def sampling(folder):
    ball(roughness=1)
    sky_with_a_sun(6000, 1).sun_threshold = 0
    bpy.context.scene.occt_preview.bake_diffuse_samples = 16


def ray_visibility(folder):
    ball()
    bpy.context.object.visible_camera = False


def floor(height, *material, **inputs):
    """Seen from 4 away and `height` above it."""
    surface = ball(*material, **inputs)
    bpy.data.objects.remove(bpy.data.objects["Sphere"])
    b.primitive("plane", surface, size=20)
    b.camera((0, -4, height), size=(48, 48), type="ORTHO", ortho_scale=0.5)


def fresnel(folder):
    floor(2, (0, 0, 0), 1, 0.3, 0)
    with_lamp("SUN", (0, 4, 2), 0.2, angle=0)


def brdf(folder):
    floor(0.5, (0.5, 0.5, 0.5), 0, 0.1, 0)
    with_lamp("SUN", (0, 0, 1), 3, angle=0)


def prefilter(folder):
    """A rough floor really mirrors a higher part of the sky than a smooth one."""
    floor(2, (1, 1, 1), 1, 0.5)
    pixels = np.zeros((64, 128, 3))
    pixels[48:] = 1
    small_sky(pixels).sun_threshold = 0


def neighbours(folder):
    """The ball is shaded by a cube that is clear in EEVEE only."""
    shadows(folder)
    bpy.context.scene.occt_preview.shadows = True
    clear = b.material("Clear")
    scenes.set_surface(clear, b.node(clear.node_tree, "BsdfTransparent"))
    bpy.data.objects["Cube"].data.materials.append(clear)


def edges(folder):
    ball()
    bpy.context.object.data.shade_flat()
    bpy.context.scene.occt_preview.edges = True


PLANTED = {
    "BAD_WORLD": bad_world,
    "NO_WORLD": no_world,
    "AREA_LIGHT": lambda _: (ball(), with_lamp("AREA", (0, -4, 0), 100)),
    "NEGATIVE_LIGHT": lambda _: (
        ball(sky=0.01),
        with_lamp("SUN", (0, -4, 0), 3, angle=0),
        with_lamp("POINT", (0, -4, 0), -150, shadow_soft_size=0),
    ),
    "UNSUPPORTED_OBJECT": unsupported_object,
    "CUBEMAP_8BIT": cubemap_8bit,
    "SHADOWS": shadows,
    "LAMP_SIZE": lambda _: (
        ball((1, 1, 1), 1, 0.1, 0.02),
        with_lamp("SUN", (0, -4, 0), 2, angle=2),
    ),
    "SPOT_BLEND": spot_blend,
    "EEVEE_SUN": eevee_sun,
    "EEVEE_LIGHTING": eevee_lighting,
    "ANTIALIASING": antialiasing,
    "RAY_VISIBILITY": ray_visibility,
    "VERTEX_COLOR": vertex_color,
    "UNSUPPORTED_SHADER": unsupported_shader,
    "TRANSMISSION": lambda _: (
        ball((0.1, 0.6, 0.9), 0, 0, Transmission_Weight=1),
        with_lamp("SUN", (1, -4, 0), 3, angle=0),
    ),
    "COAT": lambda _: ball(Coat_Weight=1, Coat_Tint=(0.2, 0.3, 1)),
    "SHEEN": lambda _: ball((0.02, 0.02, 0.02), Sheen_Weight=1),
    "SUBSURFACE": lambda _: (
        ball(sky=0.01, Subsurface_Weight=1, Subsurface_Scale=2),
        with_lamp("SUN", (4, 0, 0), 3, angle=0),
    ),
    "SPECULAR": lambda _: ball((0, 0, 0), Specular_IOR_Level=0),
    "OCCLUSION": occlusion,
    "ALPHA": alpha,
    "SAMPLING": sampling,
    "FRESNEL": fresnel,
    "PREFILTER": prefilter,
    "BRDF": brdf,
    "NEIGHBOURS": neighbours,
    "EDGES": edges,
}
# Every scene has some of these, since they are how the two renderers work.
EVERYWHERE = {
    *(
        "ANTIALIASING",
        "EEVEE_SHADOWS",
        "EEVEE_LIGHTING",
        "FRESNEL",
        "SAMPLING",
        "PREFILTER",
        "BRDF",
    ),
    "SINGLE_SCATTERING",
}


@pytest.mark.parametrize(
    "code",
    [pytest.param(c, marks=pytest.mark.everywhere if c == "COAT" else ()) for c in PLANTED],
)
@pytest.mark.accuracy
def test_a_planted_cause(tmp_path, code):
    PLANTED[code](tmp_path)
    report = compare(tmp_path / "report")
    odd = next(material for material in report["materials"] if material["name"] == "Odd")
    shares = {each["code"]: each["share"] for each in odd["causes"] if abs(each["share"]) > 0.03}
    if code == "NEGATIVE_LIGHT" and bpy.app.version >= (5, 3):  # its EEVEE leaves them out too
        with_it = studio.f12(tmp_path)
        next(light for light in bpy.data.lights if light.energy < 0).energy = 0
        assert studio.difference(studio.f12(tmp_path), with_it) < 0.1 and odd["cause"] == "NONE"
        return
    assert odd["cause"] == code and shares[code] > 0.5, (odd["score"], shares)
    too_bright = {"REFLECTION_CLAMP"} if code in ("CUBEMAP_8BIT", "SAMPLING") else set()
    assert shares.keys() <= EVERYWHERE | too_bright | {code}, shares
    assert odd["causes"][0]["cure"] and "probably" not in json.dumps(report)


def test_what_eevee_ignores_too_is_not_blamed(tmp_path):
    ball((0.5, 0.5, 0.5), 0.5, 0.3, Anisotropic=1, Thin_Film_Thickness=300, Thin_Film_IOR=2.4)
    with_lamp("SUN", (0, -4, 1), 1, angle=0)
    causes = compare(tmp_path)["materials"][0]["causes"]
    shares = [each["share"] for each in causes if each["code"] in ("ANISOTROPY", "THIN_FILM")]
    assert shares == pytest.approx([0, 0], abs=0.01)


@pytest.mark.parametrize(
    "name",
    [
        "spheres_under_an_hdri",
        "spheres_under_lamps",
        pytest.param("product", marks=pytest.mark.on_opengl),
    ],
)
@pytest.mark.accuracy
def test_little_stays_unexplained(settings, tmp_path, record_property, name):
    settings.property_unset("bake_size_power")
    getattr(report_scenes, name)()
    bpy.context.scene.eevee.taa_samples = 4
    report = compare(tmp_path)
    weights = [material["score"] * material["pixels"] for material in report["materials"]]
    unexplained = np.average([each["unexplained"] for each in report["materials"]], weights=weights)
    record_property("unexplained", f"{unexplained:.1%} of {report['score']}")
    assert unexplained <= 0.2 and report["unexplained"] == pytest.approx(unexplained, abs=0.01)
    if name == "product":
        page = (tmp_path / "report.html").read_text()
        named = [each for material in report["materials"] for each in material["causes"]]
        cures = {each["cure"] for each in named if each["scene_wide"] and each["share"] >= 0.04}
        area_cure = addon("compare.causes").cause("AREA_LIGHT").cure.text
        assert area_cure in cures and page.count(area_cure) == 1
        assert all(page.index(escape(cure)) < page.index("Side by side") for cure in cures)
        assert "no area lights (&#x27;Area&#x27;, &#x27;Area.001&#x27;)" in page
        assert {each["button"] for each in report["actions"][:2]} == {"Match EEVEE", "Fix for OCCT"}


@pytest.mark.everywhere
def test_materials_with_the_settings_of_older_files(tmp_path):
    """Each subsurface method gives the Principled BSDF other sockets."""
    ball(Coat_Weight=1)
    for index, method in enumerate(("BURLEY", "RANDOM_WALK_SKIN")):
        shader = b.bsdf(b.sphere(b.material(method), (index - 0.5, -1, 0), 0.3).active_material)
        shader.subsurface_method, shader.distribution = method, "GGX"
    assert len(compare(tmp_path)["materials"]) == 3


@pytest.mark.accuracy
def test_parts_between_the_lines_of_the_measuring_grid(tmp_path):
    """It takes every third pixel, and no one offset meets all three of these strips."""
    b.world()
    b.camera((0, -7, 0), size=(300, 180), type="ORTHO", ortho_scale=3)
    bpy.context.scene.eevee.taa_samples, bpy.context.scene.render.filter_size = 1, 0
    for x in (0.905, 1.005, 1.105):
        surface = b.material("Strip")
        colors = dict.fromkeys(("Color1", "Color2"), (0.5, 0, 0))
        b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexChecker", colors)})
        b.primitive("cube", surface, scale=(0.007, 0.01, 0.3), location=(x, 0, 0.4))
    assert [each["cause"] for each in compare(tmp_path)["materials"]] == ["PROCEDURAL"] * 3


@pytest.mark.parametrize("seed", range(20))
def test_the_measured_pixels_are_the_large_pictures_and_miss_no_material(seed):
    rng = np.random.default_rng(seed)
    size = tuple(rng.integers(20, 1200, 2).tolist())
    large = addon("core.camera").framing_camera(np.array([(-1, -1, -1), (1, 1, 1.0)]), size)
    labels = np.ones(size[::-1], int)
    labels[rng.integers(size[1])], labels[:, rng.integers(size[0])] = 2, 3
    labels[rng.integers(size[1]), rng.integers(size[0])] = 4
    measured = addon("compare.measured_pixels").choose_pixels(large, labels)
    assert set(labels[measured.where]) == {1, 2, 3, 4}

    def rays(camera):
        rows, columns = np.mgrid[: camera.size[1], : camera.size[0]] + 0.5
        clip = np.dstack([columns, rows]) / camera.size * 2 - 1
        return (clip - camera.shift) / camera.projection.diagonal()[:2]

    assert np.allclose(measured.gather(map(rays, measured.cameras)), rays(large)[measured.where])
