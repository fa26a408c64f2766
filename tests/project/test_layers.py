"""Imports run one way, as docs/architecture.md draws them."""

import ast

import pytest

from tools.paths import PROJECT

ROWS = (
    "core compat, scene render, output worker, session, jobs fix export gpu_check, audit, "
    "compare, match, viewport, engine, ui"
)
ROW_OF = {name: row for row, names in enumerate(ROWS.split(",")) for name in names.split()}
FORBIDDEN = {"core": {"bpy", "gpu", "mathutils"}, "render": {"bpy"}, "scene": {"gpu"}}
FOLDERS = sorted(path.parent for path in (PROJECT / "addon").glob("*/__init__.py"))


def imports(path):
    """Absolute names, the add-on's own starting with `addon`."""
    package = path.relative_to(PROJECT).parent.parts
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) + 1 - node.level]] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_folder_imports_only_from_rows_above(folder):
    for path in folder.rglob("*.py"):
        for top, *rest in imports(path):
            assert top not in FORBIDDEN.get(folder.name, ()), path
            if top == "addon" and rest[0] != folder.name:
                assert ROW_OF[rest[0]] < ROW_OF[folder.name], f"{path} imports {rest[0]}"


def test_versions_and_settings_are_each_read_in_one_place():
    def files_with(text):
        return {
            path.name for path in PROJECT.glob("addon/**/*.py") if text in path.read_text("utf-8")
        }

    assert files_with("evaluated_depsgraph_get") == {"depsgraph.py"}
    assert files_with("bpy.app.version\n") | files_with("bpy.app.version ") == {"versions.py"}
    assert files_with("scene.occt_preview  #") == {"settings.py"}
