"""Deferred shading of dense meshes gives the picture of direct shading, and OCCT's."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools.wheel import addon

deferred = addon("render.deferred")


def recorded():
    """Empty if the last picture was not deferred; else whether its records were full."""
    return list(scenes.session().render_target._records)


@pytest.mark.parametrize("antialiasing", [False, True])
def test_deferred_and_direct_shading_give_the_same_picture(
    preview, settings, monkeypatch, antialiasing
):
    settings.shadows, settings.antialiasing = True, antialiasing
    b.hdri_world()
    b.lamp("SPOT", (1, -4, 4), 500)
    scenes.chart()
    b.sphere(scenes.textured(), (0, -1, 0), 0.6)
    b.primitive("cylinder", end_fill_type="NOTHING", location=(2, -2, -1), depth=1).scale.x = -1
    pictures = []
    for threshold in (0, 1000):
        monkeypatch.setattr(deferred, "DEFERRED_BELOW_PIXELS", threshold)
        scenes.session().forget_scenes()
        pictures.append(preview())
        assert recorded() == ([True] if threshold else [])
    assert (np.abs(pictures[0] - pictures[1]).max(axis=2) > 1).mean() < 0.001


def crowd(rng, **lens):
    """Dense spheres that cut each other, a textured one and a blended pane."""
    b.hdri_world()
    for _ in range(3):
        surface = b.material("Ball", rng.uniform(0, 1, 3), rng.uniform(), rng.uniform(0.2, 1))
        ball = b.sphere(surface, rng.uniform(-0.9, 0.9, 3), 0.8, segments=36)
        ball.modifiers.new("Dense", "SUBSURF").levels = 2
        ball.rotation_euler, ball.scale.x = rng.uniform(0, 6, 3), rng.choice([-1, 1])
    b.sphere(scenes.textured(), rng.uniform(-1, 1, 3), 0.6)
    glass = b.material("Glass", (0.2, 0.9, 0.4))
    b.feed(b.bsdf(glass), {"Alpha": 0.5})
    b.primitive("plane", glass, rotation=rng.uniform(0, 6, 3), size=2.5)
    b.camera((1, -6, 2), **lens)


@pytest.mark.parametrize(
    ("seed", "model", "lamp", "lens"),
    [(0, "OCCT", "SPOT", "PERSP"), (1, "OCCT", "SUN", "PERSP"), (2, "PHONG", "SUN", "ORTHO")],
)
def test_dense_antialiased_meshes_against_occt(judge, settings, seed, model, lamp, lens):
    crowd(np.random.default_rng(seed), type=lens)
    b.lamp(lamp, (1, -4, 4), 500 if lamp == "SPOT" else 2)
    settings.model, settings.antialiasing, settings.edges = model, True, model == "PHONG"
    judge()
    assert recorded() == [lamp == "SPOT"]


@pytest.mark.parametrize("seed", range(3))
def test_deferred_and_direct_shading_agree_in_a_free_view(monkeypatch, seed):
    """There the depth buffer spans Blender's whole clip range, and resolves less."""
    rng = np.random.default_rng(seed)
    bpy.ops.occt_preview.preset(name="MAYO")
    crowd(rng, clip_start=0.01, clip_end=1000)
    b.primitive("cube", b.material(), location=rng.uniform(-1, 1, 3), rotation=rng.uniform(0, 6, 3))
    job = scenes.render_job()
    job = replace(job, camera=replace(job.camera, fits_depth=False))
    recorded_first = job.draw()
    assert recorded_first._records
    monkeypatch.setattr(deferred, "DEFERRED_BELOW_PIXELS", 0)
    difference = np.abs(job.draw().srgb8() - recorded_first.srgb8().astype(int))
    assert (difference.max(axis=2) > 4).mean() < 0.002


def test_an_edge_shows_on_a_flush_textured_face(judge):
    bpy.ops.occt_preview.preset(name="MAYO")
    b.primitive("grid", b.material(), x_subdivisions=150, y_subdivisions=150, size=1.37)
    # In the grid's plane, and under its right edge only.
    b.primitive("plane", scenes.textured(), size=1, location=(0.685 + 0.5, 0, 0))
    b.camera((0, 0, 5), type="ORTHO", ortho_scale=4)
    # llvmpipe dots OCCT's lines where they run along an axis in pieces shorter than a pixel.
    bpy.context.scene.camera.rotation_euler = 0, 0, 0.5
    judge()


def test_a_dense_blended_mesh_keeps_its_order(judge):
    glass = b.material("Glass", (0.2, 0.9, 0.4))
    b.feed(b.bsdf(glass), {"Alpha": 0.5})
    scenes.stage(glass).modifiers.new("Dense", "SUBSURF").levels = 2
    judge(1, 0.98)
