"""What must hold on drivers that forgive less than ours."""

import shutil

import bpy
import pytest
import scenes
from gpu.types import GPUTexture

from tools import building as b
from tools.paths import ZIP
from tools.wheel import addon

programs, shaders, device = (addon(f"render.{name}") for name in ("programs", "shaders", "device"))


@pytest.fixture
def edit_shader(monkeypatch, tmp_path):
    shutil.copytree(shaders.SHADER_DIRECTORY, tmp_path / "shaders")
    shutil.copy(shaders.SHADER_DIRECTORY.parent / "blender_manifest.toml", tmp_path)
    monkeypatch.setattr(shaders, "SHADER_DIRECTORY", tmp_path / "shaders")

    def edit(name, old, new):
        path = next((tmp_path / "shaders").rglob(f"{name}.glsl"))
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        addon("core.state").reset(addon("render.per_thread").GpuResources)

    yield edit
    addon("core.state").reset(addon("render.per_thread").GpuResources)


def test_drawing_without_a_declared_input_is_an_error():
    addon("session.gpu_context").ensure_context()
    picture = GPUTexture((2, 2))
    inputs = {"picture": picture, "overlays": picture, "u_backdrop": (0,) * 4, "u_right_edge": 1}
    flag = addon("render.interface").Flag.OVERLAYS
    with device.drawing_into(GPUTexture((2, 2))):
        device.draw_pass(programs.COMPOSITE, picture=picture, u_right_edge=1)
        device.draw_pass(programs.COMPOSITE, flag, **inputs)
        for name in inputs:
            with pytest.raises(KeyError, match=name):
                device.draw_pass(programs.COMPOSITE, flag, **inputs | {name: None})


@pytest.mark.parametrize("name", ["record.frag", "resolve.frag"])
def test_rejected_deferred_shading_falls_back(settings, judge, edit_shader, name):
    settings.antialiasing = name == "record.frag"
    scenes.stage(b.material(), "monkey").modifiers.new("Dense", "SUBSURF").levels = 3
    edit_shader(name, "void main", "nonsense")
    judge()
    assert not scenes.current_layer().renderer.may_defer and scenes.messages() == []


def test_dense_intersecting_meshes(judge):
    """Before Blender 4.4, vertex normals stand in for the faces' in these meshes' depth offset."""
    scenes.stage(b.material(), "monkey").modifiers.new("Dense", "SUBSURF").levels = 3
    b.sphere(b.material("Red", (1, 0, 0)), (0.5, 0, 0), 0.7, segments=200)
    judge()


@pytest.mark.everywhere
def test_this_gpu_passes(capfd):
    code, text = scenes.command(capfd, "check-gpu")
    assert code == 0 and text.count("pass  ") == 15 and "Result: PASS" in text, text
    assert f"OCCT Preview {ZIP.stem.rpartition('-')[2]}," in text
    backend = "VULKAN" if bpy.app.version >= (5, 3) else "OPENGL"
    assert bpy.app.version_string in text and backend in text and "Mesa" in text


@pytest.mark.parametrize(
    ("fault", "line"),
    [
        (("brdf", "ratio * ratio / PI", "ratio * ratio"), "FAIL  Sunlight"),
        (("texture", "fract(uv)", "fract(uv.yx)"), "FAIL  Textures"),
        (("shadow", "lit / 16.0", "nonsense"), "FAIL  Shader variants"),
    ],
)
def test_a_faulty_gpu_fails(capfd, edit_shader, fault, line):
    edit_shader(*fault)
    code, text = scenes.command(capfd, "check-gpu")
    assert code == 1 and line in text and "Result: FAIL" in text, text


def test_degenerate_directions_give_numbers(settings):
    """A lamp opposite the eye, and one inside the surface."""
    b.primitive("plane", b.material("Clay", (0.7, 0.6, 0.5), 0, 0.35))
    b.camera((0, 0, 5), type="ORTHO", size=(33, 33))
    b.lamp("SUN", (0, 0, -1), 1)
    b.lamp("POINT", (0, 0, 0), 1e-6)
    # White light from all around, on a base colour of (0.7, 0.6, 0.5).
    assert scenes.linear_picture()[16, 16] == pytest.approx((0.71, 0.62, 0.52), abs=0.03)
