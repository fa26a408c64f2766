"""Check This GPU on other drivers of Debian 13's Mesa, in the wheel of Blender 5.2."""

import os
import re
import subprocess

import pytest

from tools.paths import CACHE, PROJECT

LIBRARIES = CACHE / "mesa" / "usr" / "lib" / f"{os.uname().machine}-linux-gnu"
CHECK = """
import sys
from tools import wheel
wheel.install()
wheel.addon("ui.command_line").run(["check-gpu", *sys.argv[1:]])
"""


def check_gpu(*options, preload="", **variables):
    """That Mesa needs the C library that it came with, so its own loader starts Python."""
    loader = [next(LIBRARIES.glob("ld-linux*")), "--library-path", LIBRARIES]
    loader += ["--preload", LIBRARIES / preload] if preload else []
    vendor = CACHE / "mesa" / "usr" / "share" / "glvnd" / "egl_vendor.d" / "50_mesa.json"
    variables |= {"__EGL_VENDOR_LIBRARY_FILENAMES": str(vendor), "EGL_PLATFORM": "surfaceless"}
    done = subprocess.run(
        [*loader, CACHE / "blender-5.2" / "bin" / "python", "-c", CHECK, *options],
        cwd=PROJECT,
        env=os.environ | variables | {"MESA_SHADER_CACHE_DISABLE": "true"},
        capture_output=True,
        text=True,
    )
    return done.stdout + done.stderr


@pytest.mark.parametrize(("driver", "gpu"), [("amdgpu", "AMD Radeon"), ("nouveau", "NV")])
def test_every_variant_compiles_for_hardware(driver, gpu, record_property):
    """A shim stands in for the kernel's driver. It draws nothing, so the trials do not count."""
    text = check_gpu("--all", preload=f"lib{driver}_noop_drm_shim.so")
    assert re.search(f"^GPU: .*, {gpu}", text, re.MULTILINE), text
    counts = re.search(
        r"pass  Shader variants: (\d+) of \1 compile, out of \1$", text, re.MULTILINE
    )
    assert counts, text
    record_property("variants", counts[1])


def test_a_second_rasteriser_passes():
    text = check_gpu(
        GALLIUM_DRIVER="softpipe",
        LIBGL_ALWAYS_SOFTWARE="1",
        MESA_GL_VERSION_OVERRIDE="4.5",  # it has all that we use, but claims only 3.3
        MESA_GLSL_VERSION_OVERRIDE="450",
    )
    assert "softpipe" in text and "Result: PASS" in text, text
