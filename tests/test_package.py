import os
import shutil
import subprocess
import sys
import zipfile

from tools.paths import PROJECT, ZIP

USE_THE_CLONE = """
import sys, bpy
bpy.ops.preferences.addon_enable(module="bl_ext.user_default.clone")
bpy.context.scene.render.resolution_percentage = 5
bpy.ops.occt_preview.render(filepath=sys.argv[1] + "/cube.png")
bpy.ops.occt_preview.export(directory=sys.argv[1] + "/export")
"""


def test_zip_holds_the_extension_and_nothing_else():
    with zipfile.ZipFile(ZIP) as archive:
        names = archive.namelist()
    top_level = {name.split("/")[0] for name in names}
    assert top_level == {
        "blender_manifest.toml",
        "__init__.py",
        "LICENSE",
        "README.md",
        "addon",
        "shaders",
    }
    assert not any("__pycache__" in name for name in names)


def test_a_clone_in_the_extensions_folder_works_and_blender_exits_cleanly(tmp_path):
    clone = tmp_path / "extensions" / "user_default" / "clone"
    shutil.copytree(
        PROJECT, clone, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__")
    )
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path)}
    command = [sys.executable, "-c", USE_THE_CLONE, tmp_path]
    subprocess.run(command, env=environment, cwd=tmp_path, check=True, timeout=300)
    assert (tmp_path / "cube.png").stat().st_size > 200
    assert (tmp_path / "export" / "scene.glb").is_file()
