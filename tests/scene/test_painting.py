"""A stroke rewrites only patches of an earlier atlas, which must equal a new one bit for bit."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools.wheel import addon

pytestmark = pytest.mark.everywhere


def stroke(image, pixels, random):
    for _ in range(random.integers(1, 4)):
        row, column = random.integers(-10, pixels.shape[:2]).clip(min=0)
        dab = pixels[row : row + random.integers(1, 20), column : column + random.integers(1, 600)]
        dab[:] = random.integers(256, size=dab.shape) / 255
    image.pixels.foreach_set(pixels.reshape(-1))
    image.update_tag()


def textures():
    bpy.ops.occt_preview.render()
    (material,) = scenes.current_layer().reader.scene.materials.values()
    return material.maps


def texels(maps):
    download = addon("render.device").download
    return {name: download(texture.atlas, np.uint8).tobytes() for name, texture in maps.items()}


def canvas(width, height):
    pixels = np.ones((height, width, 4), np.float32)
    image, surface = b.image("Canvas", pixels), b.material()
    texture = b.node(surface.node_tree, "TexImage", image=image)
    b.feed(b.bsdf(surface), {"Base Color": texture, "Roughness": texture})
    b.primitive("cube", surface)
    b.camera((0, -6, 0), size=(16, 16))
    return image, pixels


@pytest.mark.parametrize("seed, size", enumerate([(128, 128), (77, 203), (1700, 301), (1, 90)]))
def test_after_strokes_the_atlas_equals_a_new_one(seed, size, monkeypatch):
    random, (image, pixels) = np.random.default_rng(seed), canvas(*size)
    atlas, written = addon("render.textures").MipAtlas, []
    write = atlas.write
    monkeypatch.setattr(atlas, "write", lambda *given: (written.append(1), write(*given)))
    textures()
    for _ in range(12):
        stroke(image, pixels, random)
        textures()
    patched = texels(textures())
    assert len(patched) == 2 and len(written) >= 16
    scenes.session().forget_scenes()
    assert texels(textures()) == patched


def test_an_undone_stroke_gets_its_atlas_back():
    random, (image, pixels) = np.random.default_rng(0), canvas(64, 64)
    textures()
    stroke(image, pixels, random)
    earlier, before = pixels.copy(), texels(textures())
    atlases = [texture.atlas for texture in textures().values()]
    stroke(image, pixels, random)
    assert texels(textures()) != before
    image.pixels.foreach_set(earlier.reshape(-1))
    assert texels(textures()) == before
    assert [texture.atlas for texture in textures().values()] == atlases


def test_strokes_do_not_reach_a_texture_that_a_job_holds():
    random, (image, pixels) = np.random.default_rng(0), canvas(64, 64)
    held = []
    for number in range(12):
        stroke(image, pixels, random)
        if number % 4 == 3:
            held.append((textures(), texels(textures())))
        textures()
    assert all(texels(maps) == then for maps, then in held)


@pytest.mark.parametrize(
    "socket, output, space, is_shown",
    [
        ("Base Color", "Color", "sRGB", True),
        ("Emission Color", "Color", "sRGB", True),
        ("Roughness", "Color", "Non-Color", True),
        ("Metallic", "Color", "Non-Color", True),
        ("Normal", "Color", "Non-Color", True),
        ("Roughness", "Color", "sRGB", False),
        ("Base Color", "Color", "Non-Color", False),
        ("Roughness", "Alpha", "Non-Color", False),
    ],
)
def test_blenders_texture_shows_a_stroke_as_the_exact_picture_will(
    socket, output, space, is_shown, monkeypatch
):
    b.hdri_world()
    image, surface = bpy.data.images.new("Canvas", 1024, 512, alpha=True), b.material()
    image.colorspace_settings.name = space
    colors = np.array([(0.5, 0.4, 0.9), (0.8, 0.2, 0.6)])
    if socket == "Normal":  # 5.3 rounds the values between in its mips, which a reflection shows
        colors = colors.round()
    pixels = np.full((512, 1024, 4), (*colors[0], 1), np.float32)
    image.pixels.foreach_set(pixels.reshape(-1))
    source = b.node(surface.node_tree, "TexImage", image=image).outputs[output]
    if socket == "Normal":
        normal_map = b.node(surface.node_tree, "NormalMap")
        surface.node_tree.links.new(source, normal_map.inputs["Color"])
        source = normal_map.outputs[0]
    b.feed(b.bsdf(surface), {"Metallic": 0.8, "Roughness": 0.3, "Emission Strength": 0.5})
    b.feed(b.bsdf(surface), {"Emission Color": (0, 0, 0, 1)})
    surface.node_tree.links.new(source, b.bsdf(surface).inputs[socket])
    b.sphere(surface)
    b.camera((0, -4, 0), size=(96, 96))
    before = scenes.render_job()
    # Mesa's software sampler speckles an anisotropic lookup in a chosen mip level.
    monkeypatch.setattr(bpy.context.preferences.system, "anisotropic_filter", "FILTER_0")
    pixels[150:350, :, :3] = colors[1]
    image.pixels.foreach_set(pixels.reshape(-1))
    image.update()
    image.gl_free()
    strokes = addon("viewport.brush_strokes")
    assert strokes.can_show_strokes(scenes.current_layer().reader) == is_shown
    quick = replace(before, scene=strokes.with_strokes(before.scene)).draw().srgb8().astype(int)
    old, exact = before.draw().srgb8(), scenes.render_job().draw().srgb8()
    if is_shown:
        assert np.abs(quick - exact).mean() < 0.1 < 1 < np.abs(quick - old).mean()
    else:
        assert (quick == old).all()


def test_the_pixels_are_let_go_when_the_painting_has_ended(monkeypatch):
    image, pixels = canvas(64, 64)
    textures()
    monkeypatch.setattr(addon("scene.images"), "_PAINTING_SECONDS", 0)
    stroke(image, pixels, np.random.default_rng(0))
    assert scenes.current_layer().reader.images.paintings
    assert not scenes.current_layer().reader.images.paintings  # each update looks again


@pytest.mark.parametrize("seed", range(3))
def test_the_least_change_and_any_rearranging_is_seen(seed):
    random, (image, pixels) = np.random.default_rng(seed), canvas(40, 40)
    pixels[:] = (np.indices(pixels.shape).sum(axis=0) % 2 + 253) / 255  # a faint checkerboard

    def one_level():
        pixels[tuple(random.integers(pixels.shape))] -= 1 / 255

    def swap_rows():
        pixels[[3, 4]] = pixels[[4, 3]]

    def mirror():
        pixels[:] = pixels[:, ::-1].copy()

    stamps = []
    for change in (mirror, mirror, swap_rows, *[one_level] * 30):
        change()
        image.pixels.foreach_set(pixels.reshape(-1))
        stamps.append(addon("scene.images").ImageWatch().stamp(image))
    assert len(set(stamps)) == len(stamps)
