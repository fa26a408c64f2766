import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tools.paths import PROJECT, ZIP

pytestmark = pytest.mark.everywhere
INSTALL = "repo='user_default', enable_on_install=True"
USE = """
import sys, bpy
bpy.ops.{}
bpy.context.scene.render.resolution_percentage = 5
bpy.ops.occt_preview.render(filepath=sys.argv[1] + "/cube.png")
bpy.ops.occt_preview.export(directory=sys.argv[1] + "/export")
"""


def top_level_of(path, depth=0):
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    assert not any("__pycache__" in name for name in names)
    return {name.split("/")[depth] for name in names} - {""}


@pytest.mark.linux
@pytest.mark.parametrize("prefix", ["", "occt-preview-main/"])
def test_an_archive_of_the_repository_installs_from_disk(tmp_path, prefix):
    """A forge's Download ZIP has the prefix."""
    path = tmp_path / "download.zip"
    command = ["git", "archive", "--worktree-attributes", f"--prefix={prefix}", "-o", path, "HEAD"]
    subprocess.run(command, cwd=PROJECT, check=True)
    assert top_level_of(path, prefix.count("/")) == top_level_of(ZIP)
    use(tmp_path, f"extensions.package_install_files(filepath='{path}', {INSTALL})")


def test_zip_holds_the_extension_and_nothing_else():
    top_level = top_level_of(ZIP)
    assert top_level == {
        "blender_manifest.toml",
        "__init__.py",
        "LICENSE",
        "README.md",
        "addon",
        "shaders",
    }


def test_a_clone_in_the_extensions_folder_works_and_blender_exits_cleanly(tmp_path):
    clone = tmp_path / "extensions" / "user_default" / "clone"
    shutil.copytree(
        PROJECT, clone, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__")
    )
    use(tmp_path, "preferences.addon_enable(module='bl_ext.user_default.clone')")


def use(tmp_path, enabling):
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path)}
    command = [sys.executable, "-c", USE.format(enabling), tmp_path]
    subprocess.run(command, env=environment, cwd=tmp_path, check=True, timeout=300)
    assert (tmp_path / "cube.png").stat().st_size > 200
    assert (tmp_path / "export" / "scene.glb").is_file()
