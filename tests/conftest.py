"""Every test runs against the installed zip, in a fresh file."""

import pytest

from tools import wheel

wheel.install()

import bpy  # noqa: E402

from tools.oracle import Oracle, render_preview  # noqa: E402


@pytest.fixture(autouse=True)
def settings():
    bpy.ops.wm.read_homefile(use_empty=True)
    settings = bpy.context.scene.occt_preview
    settings.bake_size_power = 6  # a full-size bake is for the tests that are about it
    return settings


@pytest.fixture(scope="session")
def oracle():
    with Oracle() as oracle:
        yield oracle


@pytest.fixture
def preview(tmp_path):
    """Call it for the picture that the render operator writes."""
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
