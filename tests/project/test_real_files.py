"""`make sweep` and `make parity`, on files that are unusual but no fault of ours."""

import os
import subprocess
import sys
import zipfile

import bpy
import pytest
import scenes

from tools import building as b
from tools.paths import PROJECT, ZIP


@pytest.fixture
def files(tmp_path):
    folder = tmp_path / "files"
    folder.mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "empty.blend"), copy=True)
    cube = scenes.small_stage()
    cube.scale = (0.5, 0.5, 0.5)
    scenes.morph(cube).value = 1
    b.world((0.01, 0.01, 0.01))
    b.lamp("SUN", (0, -4, 1), 3)
    surface = cube.active_material
    b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexChecker")})
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "morphed.blend"), copy=True)
    return folder


def run(tool, *arguments, build, **variables):
    script = f"import tools.paths as p, runpy; p.BUILD = p.Path({str(build)!r}); "
    script += f"runpy.run_module('tools.{tool}', run_name='__main__')"
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(
        command, cwd=PROJECT, env=os.environ | variables, capture_output=True, text=True
    )
    return done.returncode, done.stdout + done.stderr


@pytest.mark.linux
@pytest.mark.accuracy
def test_sweep(files, tmp_path):
    (files / "broken.blend").write_text("no blend")
    (files / "empty.blend").rename(tmp_path / "empty.blend")
    code, table = run("sweep", files, build=tmp_path)
    assert code == 0 and "| All |" + " 1 refused, 1 ok |" * 6 in table, table
    assert "Blender cannot open it" in table
    code, table = run("sweep", tmp_path / "empty.blend", "--steps", "export", build=tmp_path)
    assert code == 0 and "| All | 1 no faces |" in table, table


@pytest.mark.linux
@pytest.mark.accuracy
def test_sweep_lists_what_got_worse_also_as_a_library(files, tmp_path):
    """The two releases are this one, and a copy of it whose export loses linked materials."""
    worse = tmp_path / "worse.zip"
    with zipfile.ZipFile(ZIP) as source, zipfile.ZipFile(worse, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name.endswith("worker/data_copy.py"):
                content += b"\nlink_roots = lambda names: None\n"
            target.writestr(name, content)
    words = files / "morphed.blend", "--steps", "export", "--against", ZIP
    code, table = run("sweep", *words, build=tmp_path, OCCT_PREVIEW_ZIP=str(worse))
    assert code == 1 and f"Worse than {ZIP.name}: 1" in table, table
    assert "- 0-morphed-linked, export: was ok, is refused" in table


@pytest.mark.linux
def test_sweep_goes_on_after_a_step_that_takes_too_long(files, tmp_path):
    words = "--steps", "preview", "audit", "--limit", "0.1"
    code, table = run("sweep", files, *words, build=tmp_path)
    assert code == 1 and "| All | 2 TIMEOUT | 2 TIMEOUT |" in table, table


@pytest.mark.linux
def test_parity_does_not_fail_what_the_audit_declares(files, tmp_path):
    code, output = run("parity", *sorted(files.iterdir()), build=tmp_path)
    assert code == 0 and "no faces" in output and "SHAPE_KEYS" in output, output
