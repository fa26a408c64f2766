"""Every test runs against the installed zip, in a fresh file. Those in core/ need no Blender."""

import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import pytest
from exports import ExportChecker

from tools import wheel

# numpy's threads spin while they wait, which takes a sixth of the processor time of a run.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Without a GPU, each render takes its buffers anew. Huge pages spare it most page faults.
os.environ.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
# Or else each start of the background Blender compiles the add-on again, which takes 0.4 s.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
install_once = cache(wheel.install)
if sys.platform == "win32":
    collect_ignore = ["project/test_setup.py"]  # which cannot even be imported there


def pytest_collection_modifyitems(config, items):
    """Under Wine, leave out the tests that need Linux. Real OCCT is a Linux program too."""
    if sys.platform == "win32":
        left_out = [x for x in items if "oracle" in x.fixturenames or x.get_closest_marker("linux")]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]


def pytest_pycollect_makemodule(module_path):
    """Test files import `bpy` at their top, so the zip is installed before the first is read."""
    if module_path.parent != Path(__file__).with_name("core"):
        install_once()


def pytest_pyfunc_call(pyfuncitem):
    """On 5.3, run a test marked `on_opengl` in a Blender that finds no Vulkan driver.

    Its ray tracing crashes on software Vulkan, also without the add-on. And that driver is a newer
    Mesa than real OCCT's, and filters textures a little differently.
    """
    no_vulkan = {"VK_ICD_FILENAMES": "none"}
    if (
        not pyfuncitem.get_closest_marker("on_opengl")
        or sys.modules["bpy"].app.version < (5, 3)
        or no_vulkan.items() <= os.environ.items()
    ):
        return None
    command = [sys.executable, "-m", "pytest", f"{pyfuncitem.path}::{pyfuncitem.name}"]
    command += ["--basetemp", pyfuncitem.funcargs["tmp_path"] / "on_opengl"]
    subprocess.run(command, env=os.environ | no_vulkan, check=True)
    return True


@pytest.fixture(scope="session")
def export_checker():
    with ExportChecker() as checker:
        yield checker


@pytest.fixture(autouse=True)
def settings(export_checker, tmp_path, monkeypatch):
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    settings = bpy.context.scene.occt_preview
    settings.bake_size_power = 6  # a full-size bake is for the tests that are about it
    # EEVEE clears its whole pool for each render, and small pictures fill little of it.
    bpy.context.scene.eevee.shadow_pool_size = "64"
    export = wheel.addon("export.export")
    write_index = export.write_index

    def write_and_validate(path, content):
        """An export's last step. A later export of the same test may replace its files."""
        write_index(path, content)
        export_checker.check(path.parent)

    monkeypatch.setattr(export, "write_index", write_and_validate)
    yield settings
    export_checker.check_all_under(tmp_path)


@pytest.fixture
def temporary(tmp_path_factory, monkeypatch):
    """No worker runs yet. Its files will go into this folder, which is named like a template."""
    folder = tmp_path_factory.mktemp("temporary") / "{x} #ü"
    folder.mkdir()
    wheel.addon("worker.calls").Connection.current().close()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    wheel.addon("worker.calls").Connection.current().close()


@pytest.fixture(scope="session")
def oracle():
    from tools.oracle import Oracle

    with Oracle() as oracle:
        yield oracle


@pytest.fixture
def preview(tmp_path):
    """Call it for the picture that the render operator writes."""
    from tools.oracle import render_preview

    return lambda: render_preview(tmp_path)


@pytest.fixture
def judge(oracle, tmp_path, record_property):
    """Call it to hold the scene's preview to real OCCT."""

    def judge(mean=0.5, within_4=0.99):
        verdict = oracle.judge(tmp_path)
        record_property("parity", str(verdict))
        assert verdict.covered.mean() > 0.02, "nothing to judge"
        assert verdict.passes(mean, within_4), f"{verdict}: {tmp_path / 'verdict.png'}"
        return verdict

    return judge


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("verbose") >= 0:
        for report in terminalreporter.stats.get("passed", ()):
            for name, value in report.user_properties:
                terminalreporter.write_line(f"{name} {report.head_line}: {value}")
