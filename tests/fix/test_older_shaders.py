"""Fix on materials of Diffuse and Glossy shaders, as old files and many tutorials have them."""

import bpy
import fixing
import numpy as np
import pytest
import scenes
from fixing import cycles, fix

from tools import building as b

ORANGE, ORANGE_LEVELS = (0.8, 0.2, 0.05), (231, 124, 63)


def diffuse(tree, color=ORANGE):
    return b.node(tree, "BsdfDiffuse", {"Color": color})


def glossy(tree, color=(0.8, 0.8, 0.8)):
    return b.node(tree, "BsdfAnisotropic", {"Color": color, "Roughness": 0.3})


def mixed(tree, factor, first, second):
    return b.node(tree, "MixShader", {0: factor, 1: first, 2: second})


def layer_weight(tree):
    return b.node(tree, "LayerWeight", {"Blend": 0.3})


RECIPES = {
    "diffuse": diffuse,
    "glossy": glossy,
    "a little gloss": lambda t, c: mixed(t, 0.05, diffuse(t, c), glossy(t)),
    "turned round": lambda t, c: mixed(t, 0.8, glossy(t), diffuse(t, c)),
    "fresnel": lambda t, c: mixed(t, b.node(t, "Fresnel"), diffuse(t, c), glossy(t)),
    "layer weight": lambda t, c: mixed(t, layer_weight(t), diffuse(t, c), glossy(t)),
    "two colors": lambda t, c: mixed(t, 0.5, diffuse(t, c), diffuse(t, c)),
}


def ball_without_principled():
    fixing.stage()
    b.world((0.2, 0.2, 0.2))
    b.lamp("SUN", (3, 0, 3), 3)
    surface = b.sphere(b.material("Old"), radius=2).active_material
    surface.node_tree.nodes.remove(b.bsdf(surface))
    return surface, surface.node_tree


@pytest.mark.parametrize(
    "recipe",
    [pytest.param(x, marks=pytest.mark.everywhere if x == "fresnel" else ()) for x in RECIPES],
)
def test_the_color_reaches_occt_and_cycles_shows_the_same(preview, settings, tmp_path, recipe):
    surface, tree = ball_without_principled()
    scenes.set_surface(surface, RECIPES[recipe](tree, ORANGE))
    before, result = cycles(tmp_path), fix(64)
    assert result.fixed and not result.skipped
    assert np.abs(cycles(tmp_path) - before)[30:90, 50:110].mean() < 3
    settings.channel = "BASE_COLOR"
    assert preview()[60, 80] == pytest.approx(ORANGE_LEVELS, abs=6)
    assert "UNSUPPORTED_SHADER" not in scenes.codes(tmp_path)


@pytest.mark.parametrize("recipe", ["diffuse", "a little gloss"])
def test_a_pattern_is_baked(preview, settings, recipe):
    surface, tree = ball_without_principled()
    squares = b.node(tree, "TexChecker", {"Color1": ORANGE, "Color2": (0, 0, 1), "Scale": 6})
    scenes.set_surface(surface, RECIPES[recipe](tree, squares))
    bpy.ops.occt_preview.fix(size=256)
    settings.channel = "BASE_COLOR"
    ball = preview()[30:90, 50:110]
    for color in (ORANGE_LEVELS, (0, 0, 255)):
        assert (np.abs(ball - color).max(axis=2) < 6).mean() > 0.3
