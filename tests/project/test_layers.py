"""Imports run one way, as docs/architecture.md draws them."""

import ast

import pytest

from tools.paths import PROJECT

ROWS = (
    "core compat, scene render, making, output worker hdri, session, jobs fix export gpu_check, "
    "audit eevee, compare match, viewport, engine, ui"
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


def files_using(*expressions):
    """The files that have a name, or a chain of attributes, that ends in one of these."""
    found = set()
    for path in PROJECT.glob("addon/**/*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        used = (ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute | ast.Name))
        if any(f".{text}".endswith(f".{end}") for text in used for end in expressions):
            found.add(path.relative_to(PROJECT / "addon").as_posix())
    return found


def test_versions_and_the_depsgraph_are_each_read_in_one_place():
    assert files_using("evaluated_depsgraph_get") == {"compat/depsgraph.py"}
    assert files_using("app.version") == {"compat/versions.py"}


def test_only_the_interface_and_one_file_touch_the_scenes_settings():
    users = files_using("scene_properties", "scene.occt_preview")
    assert {path for path in users if not path.startswith("ui/")} == {"session/settings.py"}
    assert "ui/panels.py" in users


def test_the_scene_folder_makes_only_temporary_data():
    makers = {path for path in files_using("new", "foreach_set") if path.startswith("scene/")}
    assert makers and makers <= files_using("temporary_data")
