"""What a .blend stores must mean the same in every later release."""

import bpy
import numpy as np
import pytest

pytestmark = pytest.mark.everywhere
# Enums are stored by their position here.
STORED_ENUMS = {
    "model": "OCCT DOCUMENTED PHONG",
    "cubemap": "FLOAT SRGB8",
    "lights": "SCENE VIEWER NONE",
    "environment": "WORLD STUDIO",
    "background": "ENVIRONMENT COLOR GRADIENT",
    "cubemap_filter": "NEAREST BILINEAR",
    "visible_edges": "ALL SHARP NONE",
    "match_method": "AUTO FIT PAINT",
    "application": "GENERIC DRAW MAYO",
    "channel": "COMBINED BASE_COLOR METALLIC ROUGHNESS NORMAL OCCLUSION EMISSION ALPHA "
    "DIRECT_DIFFUSE DIRECT_SPECULAR ENVIRONMENT_DIFFUSE ENVIRONMENT_SPECULAR "
    "DISTRIBUTION GEOMETRY FRESNEL CLIPPED",
}
# A value left at its default is not stored, so defaults are part of the format.
DEFAULT_AND_OTHER = {
    "shadows": (False, True),
    "antialiasing": (False, True),
    "edges": (False, True),
    "background_color_bottom": ((0.5, 0.5, 0.5), (1, 0, 0)),
    "paint_size": (2048, 512),
    "trim_backdrop": (True, False),
    "auto_bake": (True, False),
    "bake_size_power": (9, 7),
    "bake_levels": (6, 4),
    "bake_diffuse_samples": (1024, 99),
    "bake_specular_samples": (256, 77),
    "bake_probability": (0.99, 0.5),
    "background_color": ((0, 0, 0), (0.25, 0.5, 1)),
}


@pytest.mark.parametrize("name", STORED_ENUMS)
def test_enum_numbers(settings, name):
    items, expected = settings.bl_rna.properties[name].enum_items, STORED_ENUMS[name].split()
    assert [items[identifier].value for identifier in expected] == list(range(len(expected)))
    assert getattr(settings, name) == expected[0]


def test_defaults_and_a_round_trip(settings, tmp_path):
    settings.property_unset("bake_size_power")
    for name, (default, other) in DEFAULT_AND_OTHER.items():
        assert np.allclose(getattr(settings, name), default)
        setattr(settings, name, other)
    settings.lights = "NONE"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    loaded = bpy.context.scene.occt_preview
    assert loaded.lights == "NONE"
    for name, (_, other) in DEFAULT_AND_OTHER.items():
        assert np.allclose(getattr(loaded, name), other)
