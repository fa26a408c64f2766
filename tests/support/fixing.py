"""What the tests of Fix share."""

import bpy
import numpy as np
import scenes

from tools import building as b
from tools import wheel
from tools.oracle import load_png


def stage():
    b.world()
    b.camera((3, -6, 4), size=(160, 120))


def cycles(folder):
    scene = bpy.context.scene
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.cycles.samples, scene.cycles.use_denoising = 16, False
    scene.render.filepath, scene.render.dither_intensity = str(folder / "cycles.png"), 0
    bpy.ops.render.render(write_still=True)
    return load_png(folder / "cycles.png")


def fix_steps(size):
    module = wheel.addon("fix.fix")
    return module.apply_bakes(bpy.context, (yield from module.bake_scene(bpy.context, size)))


def fix(size=256):
    return wheel.addon("core.steps").finish(fix_steps(size))


def checker(vector=None):
    surface = b.material("Checker")
    colors = {"Color1": (1, 0.5, 0), "Color2": (0, 0.5, 1), "Scale": 2.3}
    texture = b.node(surface.node_tree, "TexChecker", colors)
    if vector:
        b.feed(texture, {"Vector": b.node(surface.node_tree, vector[0]).outputs[vector[1]]})
    b.feed(b.bsdf(surface), {"Base Color": texture})
    return surface


def fixable(folder):
    return [each["code"] for each in scenes.findings(folder) if each["fixable"]]


def change_by_fix(folder, size=256):
    """Fix's result, and the mean levels by which it changes the objects in Cycles' picture."""
    before, result = cycles(folder), fix(size)
    return result, np.abs(cycles(folder) - before)[(before < 250).any(axis=2)].mean()
