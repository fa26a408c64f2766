import bpy
import numpy as np
import pytest
import scenes

from tools import building as b

TERMS = (
    "EMISSION",
    "DIRECT_DIFFUSE",
    "DIRECT_SPECULAR",
    "ENVIRONMENT_DIFFUSE",
    "ENVIRONMENT_SPECULAR",
)


@pytest.mark.parametrize("model", ["OCCT", "DOCUMENTED"])
def test_lighting_terms_add_up_to_the_picture(settings, model):
    settings.model, settings.background, settings.shadows = model, "COLOR", True
    surface = scenes.bumpy()
    b.feed(
        b.bsdf(surface), {"Metallic": 0.3, "Emission Color": (0.1, 0, 0.05), "Emission Strength": 1}
    )
    scenes.occlude(surface, scenes.texture(surface))
    scenes.stage(surface)
    full = scenes.linear_picture()
    terms = [scenes.linear_picture() for settings.channel in TERMS]
    assert all(term.max() > 0.02 for term in terms)
    assert np.abs(sum(terms).clip(0, 1) - full).max() < 2e-3


ROUGH = (0.01 + 0.99 * 0.6) ** 2
PEAK = 1 / (np.pi * ROUGH**2)
HEAD_ON = {
    "BASE_COLOR": (231, 124, 0),
    "METALLIC": (63.75,) * 3,
    "ROUGHNESS": (153,) * 3,
    "NORMAL": (127.5, 127.5, 255),
    "OCCLUSION": (102,) * 3,
    "ALPHA": (255 * (1 - (1 - 0.23) * 0.75 * 0.5),) * 3,
    "DISTRIBUTION": (255 * PEAK / (1 + PEAK),) * 3,
    "GEOMETRY": (255,) * 3,
    "FRESNEL": 255 * (0.03 + 0.25 * np.array([0.8, 0.2, 0])),
}


@pytest.mark.parametrize("channel", HEAD_ON)
def test_channel_shows_its_value_whatever_the_view_transform(preview, settings, channel):
    surface = b.material("Flat", (0.8, 0.2, 0), 0.25, 0.6)
    b.feed(b.bsdf(surface), {"Alpha": 0.5})
    scenes.occlude(surface, scenes.texture(surface, b.image("Grey", np.full((4, 4, 3), 0.4))))
    b.primitive("plane", surface)
    b.camera((0, 0, 5), type="ORTHO")
    bpy.context.scene.view_settings.exposure = 3
    settings.channel = channel
    assert preview()[120, 160] == pytest.approx(HEAD_ON[channel], abs=1)


def test_clipped_marks_exactly_the_pixels_over_white(preview, settings):
    settings.background = "COLOR"
    b.lamp("SUN", (1, -2, 2), 6)
    scenes.chart()
    peak = scenes.linear_picture().max(axis=2)
    settings.channel = "CLIPPED"
    marked = (preview() == (255, 0, 0)).all(axis=2)
    assert (
        marked.mean() > 0.02 and (peak[marked] == 1).all() and (marked != (peak == 1)).mean() < 1e-3
    )
