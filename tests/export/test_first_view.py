"""The export in Mayo: upright, and with only the chosen lines."""

import json
import os
import subprocess
from dataclasses import replace

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools.oracle import Oracle, load_png
from tools.paths import PROJECT, occt_python
from tools.wheel import addon
from tools.x_server import virtual_display

operators = bpy.ops.occt_preview


def line_length(choice):
    """The length of all distinct lines of the scene's only shape."""
    (shape,) = scenes.current_layer().reader.scene.layout.shapes
    choice, lines = addon("core.model").VisibleEdges(choice), set()
    for part, _ in shape.parts:
        edges = part.boundary[addon("core.edges").is_visible(shape, part, choice)]
        lines |= {frozenset(map(tuple, ends)) for ends in part.positions[edges].tolist()}
    return sum(np.linalg.norm(np.subtract(*line)) for line in lines)


RIM = 32 * 2 * np.sin(np.pi / 32)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "kind, is_smooth, length",
    [
        ("cube", False, 24),
        ("cube", True, 0),
        ("grid", False, 8),
        ("cylinder", False, 2 * RIM),
        ("uv_sphere", False, 0),
        ("uv_sphere", True, 0),
    ],
)
def test_sharp_edges_are_creases_and_open_borders(kind, is_smooth, length, seed):
    """Whatever the UV seams are, and however materials are dealt to the faces."""
    mesh = b.primitive(kind, scenes.textured(), is_smooth).data
    mesh.materials.append(b.material())
    slots = np.random.default_rng(seed).integers(2, size=len(mesh.polygons), dtype=np.intc)
    mesh.polygons.foreach_set("material_index", slots)
    assert line_length("SHARP") == pytest.approx(length, abs=1e-3)
    assert line_length("NONE") == 0 < line_length("ALL")


def assembly():
    """Flat and smooth, open and closed, mirrored, instanced and see-through."""
    operators.preset(name="MAYO")
    b.primitive("uv_sphere", b.material("Flat", (0.9, 0.6, 0.2)), radius=0.8, location=(-2, 0, 1))
    b.primitive("monkey", scenes.textured(), True, location=(0, 0, 1)).scale = -0.8, 0.7, 0.9
    cylinder = b.primitive("cylinder", None, radius=0.5, depth=1, location=(2, 0, 1))
    cylinder.rotation_euler = 0.4, 0.3, 0
    glass = b.material("Glass", (0.2, 0.9, 0.4))
    b.feed(b.bsdf(glass), {"Alpha": 0.5})
    b.primitive("grid", glass, location=(1, -1, -0.6), rotation=(1.2, 0, 0.2))
    for index in range(3):
        b.place(cylinder.data, (index * 0.9 - 2.2, 0, -1), f"Pin {index}", scale=(0.6, 0.6, 1))
    bpy.data.objects["Pin 0"].parent = b.place(None, (0, 0, 0.2), rotation_euler=(0.2, 0.1, 0))
    b.camera((1, -8, 2))


@pytest.mark.parametrize("choice", ["SHARP", "NONE"])
@pytest.mark.parametrize("version", ["7.9", "8.0"])
@pytest.mark.linux
def test_occt_draws_only_the_previewed_lines(settings, preview, tmp_path, choice, version):
    assembly()
    with_all = preview()
    settings.visible_edges = choice
    with Oracle(version) as oracle:
        verdict = oracle.judge(tmp_path, our_export=True)
    assert verdict.mean <= 0.7 and verdict.background <= 0.5, verdict
    assert np.abs(with_all - verdict.occt)[verdict.covered].mean() > 5
    settings.edges = False
    assert (preview() == verdict.ours).all() == (choice == "NONE")


def test_the_lines_are_hidden_also_if_the_preview_shows_no_edges(oracle, settings, tmp_path):
    assembly()
    settings.visible_edges, settings.edges = "NONE", False
    plain = oracle.judge(tmp_path, our_export=True).occt
    index = json.loads((tmp_path / "scene.json").read_text())
    oracle.run(index | {"folder": str(tmp_path), "edges": True})
    assert np.abs(load_png(tmp_path / "occt.png") - plain).max() <= 1


def test_a_scripts_preset_keeps_all_edges_and_the_audit_names_the_cure(settings, tmp_path):
    assembly()
    seams = next(f for f in scenes.findings(tmp_path) if f["code"] == "SEAM_EDGES")
    assert settings.visible_edges == "ALL" and "Visible Edges" in seams["cure"]
    settings.visible_edges = "SHARP"
    seams = next(f for f in scenes.findings(tmp_path) if f["code"] == "SEAM_EDGES")
    assert "hides those lines" in seams["cure"]


@pytest.mark.linux
@pytest.mark.parametrize("hierarchy", [False, True])
def test_a_z_up_export_is_upright_in_mayos_calls_in_view_py_and_in_draw(
    oracle, settings, tmp_path, hierarchy
):
    assembly()
    settings.visible_edges = "NONE"  # since DRAW 7.6 draws its lines in white
    verdict = oracle.judge(tmp_path, our_export=True, hierarchy=hierarchy, up_axis="Z")
    mayo = [occt_python(), PROJECT / "tools" / "oracle" / "mayo.py", tmp_path / "scene.json"]
    with virtual_display() as display:
        variables = os.environ | {"DISPLAY": display, "SCREENSHOT": "draw.png"}
        for command in (mayo, ["occt-draw", "-v", "-f", "view.tcl"]):
            subprocess.run(
                command, cwd=tmp_path, env=variables, stdin=subprocess.DEVNULL, timeout=300
            )
    for name in ("occt.png", "mayo.png", "draw.png"):
        shown = replace(verdict, occt=load_png(tmp_path / name))
        assert shown.mean <= 0.7 and shown.background <= 0.5, (name, str(shown))


def test_the_command_line_takes_both(tmp_path, capfd):
    assembly()
    options = "--up-axis", "z", "--set", "visible_edges=sharp"
    assert scenes.command(capfd, "export", tmp_path, *options)[0] == 0
    index = json.loads((tmp_path / "scene.json").read_text())
    assert (index["up_axis"], index["visible_edges"]) == ("Z", "SHARP")
    nodes = {node["name"]: node for node in scenes.gltf_document(tmp_path / "scene.glb")["nodes"]}
    assert nodes["Sphere"]["translation"] == [-2, 0, 1]
