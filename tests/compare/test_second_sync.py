"""What speeds EEVEE up without a GPU changes neither its picture nor the scene."""

import bpy
import pytest
import scenes
import studio

from tools import building as b
from tools.plain_render import EEVEE, render_plainly


@pytest.mark.everywhere
@pytest.mark.accuracy
def test_eevee_gives_the_same_pixels(tmp_path):
    left, right, sun = studio.two_cubes()
    eevee = bpy.context.scene.eevee
    eevee.use_shadows, eevee.taa_render_samples, sun.data.use_shadow = True, 2, True
    eevee.shadow_pool_size = "256"  # from a full pool, EEVEE drops other shadows each time
    right.active_material.surface_render_method = "BLENDED"
    b.feed(b.bsdf(right.active_material), {"Alpha": 0.5})
    b.primitive("plane", left.active_material, size=9, location=(0, 2, 0), rotation=(1.2, 0, 0))
    b.lamp("AREA", (-2, -3, 3), 200)
    # This render compiles the scene's shaders, so that the plain one below syncs only once.
    studio.f12(tmp_path)
    before = scenes.snapshot()
    plain = render_plainly(EEVEE, tmp_path / "plain.png")
    assert (studio.f12(tmp_path) == plain).all() and plain.std() > 10
    assert scenes.snapshot() == before
