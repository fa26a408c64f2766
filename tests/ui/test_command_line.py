import bpy
import numpy as np
import pytest
import scenes
from scenes import command

from tools import building as b


@pytest.fixture(autouse=True)
def cube(settings):
    return scenes.small_stage()


@pytest.mark.parametrize("name", ["render", "export", "compare"])
def test_every_warning_of_the_panel_is_printed(capfd, tmp_path, cube, name):
    cube.data.materials[0] = scenes.textured(
        image=scenes.saved_image(tmp_path / "wood.png", scenes.pattern())
    )
    b.hdri_world(scenes.saved_image(tmp_path / "sunset.png", scenes.pattern()))
    for file in ("wood.png", "sunset.png"):
        (tmp_path / file).unlink()
    for _ in range(12):
        b.primitive("circle")
    code, output = command(capfd, name, tmp_path / "out")
    assert code == 0 and len(scenes.messages()) == 14
    assert all(f"warning: {message}" in output for message in scenes.messages())


def test_warnings_of_the_bake_are_printed(capfd, tmp_path):
    b.hdri_world(b.image("Sky", np.full((4, 8, 3), np.nan), is_float=True))
    code, output = command(capfd, "render", tmp_path / "out.png")
    assert code == 0 and "32 NaN" in output


@pytest.mark.parametrize(
    ("assignment", "name", "value"),
    [
        *((f"shadows={word}", "shadows", True) for word in ("1", "Yes", "ON", "true", "y")),
        *((f"auto-bake={word}", "auto_bake", False) for word in ("0", "no", "Off", "False")),
        (" Cubemap = 8-bit ", "cubemap", "SRGB8"),
        ("background=colour", "background", "COLOR"),
        ("channel=base color", "channel", "BASE_COLOR"),
        ("bake_levels=4.0", "bake_levels", 4),
        ("bake_probability=0,5", "bake_probability", 0.5),
        ("background_color=(0, 0.5, 1)", "background_color", (0, 0.5, 1)),
        ("background_colour=#FF0000", "background_color", (1, 0, 0)),
        ("background_color=0.5", "background_color", (0.5, 0.5, 0.5)),
    ],
)
def test_ordinary_spellings(capfd, settings, assignment, name, value):
    code, output = command(capfd, "audit", "--set", assignment)
    assert code == 0 and "warning" not in output
    assert np.array_equal(getattr(settings, name), value)


@pytest.mark.parametrize(
    ("option", "used"),
    [
        ("--set=bake_levels=99", "so 12 is used"),
        ("--set=bake_levels=9", "so 7 is used"),
        ("--set=bake_diffuse_samples=-99999999999999", "so 1 is used"),
        ("--set=background_color=255,0,0", "so 1,0,0 is used"),
        ("--frame=99999999999", "so 1048574 is used"),
    ],
)
def test_what_is_clamped_is_said(capfd, option, used):
    code, output = command(capfd, "audit", option)
    assert code == 0 and used in output


@pytest.mark.parametrize(
    ("assignment", "what_works"),
    [
        ("shadows=maybe", "on or off"),
        ("shadows", "on or off"),
        ("cubemap=gif", "FLOAT, SRGB8"),
        ("bake_levels=2.5", "whole number from 2 to 12"),
        ("bake_probability=nan", "number from 0 to 1"),
        ("background_color=1,1", "R,G,B"),
        ("shadow=on", "shadows, "),
    ],
)
def test_a_refusal_says_what_works(capfd, assignment, what_works):
    code, output = command(capfd, "audit", "--set", assignment)
    assert code == 2 and what_works in output


def test_the_blend_file_given_by_mistake_stays(capfd, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "part.blend"))
    before = scenes.contents(tmp_path)
    for name in ("audit", "render", "export", "compare"):
        code, output = command(capfd, name, tmp_path / "part.blend")
        assert code == 2 and "part.blend" in output
    assert scenes.contents(tmp_path) == before
