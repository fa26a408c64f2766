"""How near Match EEVEE comes to EEVEE renders that it never saw, and that OCCT shows the result."""

from functools import partial

import bpy
import pytest
import studio

from tools import building as b
from tools.demo import report_scenes, scene
from tools.match_judge import judge_match, render_eevee

pytestmark = pytest.mark.accuracy


def demo():
    scene.build()
    bpy.context.scene.render.resolution_percentage = 20


def spheres_in_the_sun():
    report_scenes.spheres_under_an_hdri()
    b.detailed_hdri_world("sunrise")
    b.primitive("plane", b.material("Floor", (0.4, 0.4, 0.4)), size=14, location=(0, 0, -2.05))


def fixed_product():
    report_scenes.product()
    bpy.ops.occt_preview.fix(size=512)


LIMITS = {
    demo: 2.7,
    report_scenes.spheres_under_lamps: 2.7,
    spheres_in_the_sun: 2.7,
    report_scenes.spheres_under_an_hdri: 4.5,
    fixed_product: 5.5,
}


@pytest.mark.parametrize(
    "build",
    [pytest.param(x, marks=pytest.mark.on_opengl if x is fixed_product else ()) for x in LIMITS],
)
def test_it_comes_near_and_occt_shows_it(oracle, settings, tmp_path, record_property, build):
    settings.bake_size_power = 8
    build()
    bpy.context.scene.world.probe_resolution = "256"
    bpy.context.scene.view_settings.view_transform = "Standard"
    bpy.context.scene.eevee.taa_samples = 2  # only the match's own score takes these
    scores = judge_match(tmp_path, 8, partial(studio.quickly, render_eevee))
    verdict = oracle.judge(tmp_path / "export", our_export=True)
    record_property("match", f"{scores}; export {verdict.mean:.2f}")
    assert max(scores.after) <= LIMITS[build], str(scores)
    assert verdict.mean <= 0.5 and verdict.background <= 2, str(verdict)
