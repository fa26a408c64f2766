"""Windows' own rules for files: those that another program holds, and names that it forbids."""

import os
import random
import stat
import subprocess
import sys
from contextlib import ExitStack

import bpy
import pytest
import scanner
import scenes
from scenes import contents
from workers import call, eventually, left_in, our_processes

from tools import building as b
from tools import wheel

operators = bpy.ops.occt_preview
pytestmark = pytest.mark.on_windows
CALLS = int(os.environ.get("OCCT_PREVIEW_CALLS", "100"))


@pytest.fixture
def count_holds(temporary, tmp_path, tmp_path_factory):
    """A scanner watches the temporary folders and `tmp_path`."""
    counter = tmp_path_factory.mktemp("scanner") / "holds"
    with scanner.scanning(counter, temporary, tmp_path, bpy.app.tempdir):
        yield lambda: counter.stat().st_size


def test_many_calls_on_a_busy_machine_under_a_scanner(
    count_holds, temporary, settings, monkeypatch, record_property
):
    monkeypatch.setattr(wheel.addon("worker.process"), "IDLE_SECONDS", 2)
    scenes.node_world()
    settings.bake_size_power, rng = 3, random.Random(0)
    with ExitStack() as stack:
        for _ in range(2):
            busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(busy.kill)
        for number in range(CALLS):
            payload = rng.randbytes(rng.choice((1, 1000, 300_000)))
            assert call(bytes.upper, payload) == payload.upper()
            if number % 250 == 50:  # now and then a real one, and one that is cancelled
                operators.bake(force=True)
                cancelled = wheel.addon("worker.calls").in_worker(abs, 1)
                next(cancelled, None)
                cancelled.close()
    eventually(lambda: not our_processes(os.getpid()) and not left_in(temporary))
    record_property("holds", count_holds())
    assert count_holds() > CALLS


def test_every_job_under_a_scanner(count_holds, temporary, tmp_path, preview):
    surface = scenes.small_stage().active_material
    painted = b.node(surface.node_tree, "TexImage", image=b.image("Paint", scenes.pattern()))
    noise = b.node(surface.node_tree, "TexNoise")
    b.feed(b.bsdf(surface), {"Base Color": painted, "Roughness": noise})
    scenes.node_world()
    assert operators.fix(size=32) == {"FINISHED"} and "Cube (OCCT)" in bpy.data.objects
    for _ in range(2):
        operators.export(directory=str(tmp_path / "export"), include_bake=True)
        operators.render(filepath=str(tmp_path / "picture.png"))
        operators.audit(filepath=str(tmp_path / "audit.json"))
    operators.compare(directory=str(tmp_path / "report"))
    wheel.addon("worker.calls").Connection.current().close()
    eventually(lambda: not our_processes(os.getpid()) and not left_in(temporary))
    assert not list(tmp_path.rglob("*occt-preview*")) and count_holds() > 50


@pytest.mark.parametrize("sharing", [scanner.SHARES_NOTHING, scanner.SHARES_READING])
@pytest.mark.parametrize("name", ["scene.glb", "scene.json", "picture.png", "audit.json"])
def test_a_file_that_a_viewer_has_open_is_named(tmp_path, monkeypatch, name, sharing):
    monkeypatch.setattr(wheel.addon("core.held_files"), "PATIENCE_SECONDS", 0.1)
    cube = scenes.small_stage()
    operator = {"picture.png": operators.render, "audit.json": operators.audit}.get(name)

    def write():
        if operator:
            return operator(filepath=str(tmp_path / name))
        return operators.export(directory=str(tmp_path))

    write()
    before, cube.location.x = contents(tmp_path), 1
    with (
        scanner.holding(tmp_path / name, sharing),
        pytest.raises(RuntimeError, match=f"{name}': another program holds it"),
    ):
        write()
    assert contents(tmp_path) == before and write() == {"FINISHED"}


def test_read_only_files(tmp_path, monkeypatch):
    monkeypatch.setattr(wheel.addon("core.held_files"), "PATIENCE_SECONDS", 0.1)
    scenes.small_stage()
    operators.export(directory=str(tmp_path))
    operators.render(filepath=str(tmp_path / "picture.png"))
    before = contents(tmp_path)
    for path in tmp_path.iterdir():
        path.chmod(stat.S_IREAD)
    operators.export(directory=str(tmp_path))
    # Windows refuses to replace a read-only file, but Wine does so only while it is held too.
    with (
        scanner.holding(tmp_path / "picture.png", scanner.SHARES_READING),
        pytest.raises(RuntimeError, match="picture.png': it is read-only"),
    ):
        operators.render(filepath=str(tmp_path / "picture.png"))
    assert contents(tmp_path).keys() == before.keys()


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("CON.png", "for a device"),
        ("nul", "for a device"),
        ("com1 .tar.png", "for a device"),
        ("Aux/a.png", "for a device"),
        ("what?.png", "allows no '\\?'"),
        ("12:30.png", "allows no ':'"),
        ("a" * 300 + ".png", "too long"),
        ("folder/" * 200 + "a.png", "too long"),
        ("folder/" * 6000 + "a.png", "too long"),
    ],
    ids=lambda text: f"{text[:12]}{len(text)}",
)
def test_a_name_that_windows_cannot_write_is_refused(tmp_path, name, reason):
    scenes.small_stage()
    path = f"{tmp_path}/{name}"
    for operator, argument in (
        ("render", "filepath"),
        ("audit", "filepath"),
        ("export", "directory"),
    ):
        with pytest.raises(RuntimeError, match=reason) as refusal:
            getattr(operators, operator)(**{argument: path})
        assert "Traceback" not in str(refusal.value) and os.listdir(tmp_path) == []


def test_names_that_only_resemble_a_device_are_written(tmp_path):
    scenes.small_stage()
    for name in ("console.png", "COM10.png", "a.con.png"):
        operators.render(filepath=str(tmp_path / name))
    assert len(os.listdir(tmp_path)) == 3
