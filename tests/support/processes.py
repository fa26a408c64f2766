"""Runs code in a second Blender: another release of the add-on, or another environment."""

import os
import subprocess
import sys
import tarfile
import tempfile
import textwrap
from functools import cache
from pathlib import Path

import bpy

from tools.paths import MODULE, PROJECT

# The add-on of commit 29b4f22, from `git archive`. A shallow clone lacks that commit.
FIRST_RELEASE = PROJECT / "tests" / "data" / "first_release.tar.xz"


@cache
def _first_profile():
    profile = Path(tempfile.mkdtemp(dir=os.environ["BLENDER_USER_RESOURCES"]))
    folder = profile / "extensions" / "user_default" / MODULE.rpartition(".")[2]
    folder.mkdir(parents=True)
    with tarfile.open(FIRST_RELEASE) as archive:
        archive.extractall(folder, filter="data")
    return profile, folder


def first_release_folder():
    return _first_profile()[1]


def run_blender(folder, code, opens_scene=True, **variables):
    """In `folder`, on a copy of the open file. Gives what it printed."""
    script = f"import bpy\nbpy.ops.preferences.addon_enable(module={MODULE!r})\n"
    if opens_scene:
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "sent.blend"), copy=True)
        script += "bpy.ops.wm.open_mainfile(filepath='sent.blend')\n"
    script += textwrap.dedent(code) + "\nprint('reached the end', flush=True)"
    paths = os.pathsep.join([str(PROJECT), str(PROJECT / "tests" / "support")])
    environment = os.environ | {"PWD": str(folder), "PYTHONPATH": paths} | variables
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    output = done.stdout + done.stderr
    assert "reached the end" in output and "Traceback" not in output, output[-3000:]
    return output


def run_first_release(folder, code):
    return run_blender(folder, code, BLENDER_USER_RESOURCES=str(_first_profile()[0]))
