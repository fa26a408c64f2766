"""The panel and the report give a scene the same score, before the match and after it."""

import json

import bpy
import pytest
import scenes

from tools import building as b
from tools.wheel import addon


@pytest.mark.accuracy
@pytest.mark.parametrize("preset, transform", [("PBR", "AgX"), ("MAYO", "Standard")])
def test_the_match_gives_the_reports_score(settings, tmp_path, preset, transform):
    def reported():
        bpy.ops.occt_preview.compare(directory=str(tmp_path), view_transform="SCENE")
        return json.loads((tmp_path / "report.json").read_text())["score"]

    scene = bpy.context.scene
    addon("ui.presets").apply_preset(scene, preset)
    b.world((0.2, 0.25, 0.3))
    b.primitive("monkey", scenes.textured())
    b.lamp("AREA", (2, -3, 3), 300)
    b.camera((1, -5, 1), size=(240, 160))  # more pixels than the fit looks at
    settings.bake_size_power, scene.view_settings.view_transform = 6, transform
    scene.eevee.taa_samples, scene.eevee.use_shadows = 4, False
    before = reported()
    bpy.ops.occt_preview.match_eevee()
    match = settings.eevee_match
    assert match.adjustments
    assert [match.score_before, match.score_after] == pytest.approx([before, reported()], abs=0.02)
