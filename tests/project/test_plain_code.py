"""Rules that keep the code plain, and within those of Blender's Extensions platform."""

import ast
import subprocess
import sys
from collections import Counter

import bpy

from tools.paths import PROJECT

# view.py, start.py and watchdog.py are scripts of their own.
TREES = {
    path: ast.parse(path.read_text("utf-8"))
    for path in PROJECT.glob("addon/**/*.py")
    if path.name not in ("view.py", "start.py", "watchdog.py")
}


def test_one_name_means_one_thing():
    names = Counter()
    for tree in TREES.values():
        names.update({n.name for n in tree.body if isinstance(n, ast.ClassDef | ast.FunctionDef)})
    public = {name: count for name, count in names.items() if not name.startswith("_")}
    assert [name for name, count in public.items() if count > 1] == []
    assert [name for name in public if hasattr(bpy.types, name)] == []


def test_no_module_has_an_empty_container_to_fill():
    """What changes belongs in a `State`, which is reset with the file or the add-on."""
    found = []
    for path, tree in TREES.items():
        for node in tree.body:
            is_assignment = isinstance(node, ast.Assign | ast.AnnAssign) and node.value
            if is_assignment and ast.unparse(node.value) in ("{}", "[]", "set()"):
                found.append(path.name)
        assert not any(isinstance(node, ast.Global) for node in ast.walk(tree)), path
    assert found == ["state.py"]


def test_nothing_starts_threads_or_changes_the_interpreter_or_other_add_ons():
    words = (
        "threading",
        "import _thread",
        "concurrent.futures",
        "multiprocessing",
        "setswitchinterval",
        "setrecursionlimit",
        "sys.path",
        "sys.modules",
        "addon_enable",
        "addon_utils",
    )
    kinds = ast.Import | ast.ImportFrom | ast.Attribute | ast.Call
    for path in PROJECT.glob("addon/**/*.py"):
        code = [
            node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, kinds)
        ]
        text = "".join(f"{ast.unparse(node)}\n" for node in code)
        assert [word for word in words if word in text] == [], path


def test_the_maths_tests_load_without_blender():
    """That they also run without it is seen to by their own `settings` fixture."""
    script = "import sys, pytest; sys.modules['bpy'] = None; sys.exit(pytest.main())"
    command = [sys.executable, "-c", script, "--collect-only", "tests/core"]
    subprocess.run(command, cwd=PROJECT, check=True)
