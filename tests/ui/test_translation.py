"""Messages come in the artist's language, and nothing goes by their wording."""

import ast
import json
import pickle
import re
import string

import bpy
import pytest
import scenes

from tools import building as b
from tools.paths import PROJECT
from tools.wheel import addon

# What stays in English: scripts, the report's page, the command line, logs and bug reports.
ENGLISH = (
    *("export/viewer/", "export/draw_script", "compare/report_page", "render/structs"),
    *("ui/command_line", "ui/assignments", "ui/bug_report", "gpu_check/"),
)
# Names of data-blocks, keys that are stored, and texts for developers.
NO_MESSAGES = (
    *(
        "(OCCT)",
        "OCCT Specular",
        "Specular {",
        "OCCT {",
        "Cubemap {",
        "} instance {",
        "} Instances",
    ),
    *("PHONG {", "PBR {", "OCCT Preview: ", "Exit code", "In the background Blender:"),
    *("Cycles failed on", "was not given its input", "is damaged", "cannot read back"),
)
TAKE_TEMPLATES = "Message", "PreviewError", "UnexplainedError"
TREES = {
    path.relative_to(PROJECT / "addon").as_posix(): ast.parse(path.read_text("utf-8"))
    for path in PROJECT.glob("addon/**/*.py")
}


def reworded(template):
    """The same placeholders among other words."""
    if not template:
        return ""
    parts = string.Formatter().parse(template)
    fields = [f"{{{name}:{form}}}" for _, name, form, _ in parts if name]
    return " ".join(["«", template.split("{")[0][::-1], *fields, "»"])


@pytest.fixture
def reword(monkeypatch):
    """Call it to reword every message. The wheel has no languages; the real window tests one."""
    translator = addon("core.message").Translator.current()
    return lambda: monkeypatch.setattr(translator, "translate", reworded)


def troubled_scene():
    """A finding for each remedy, and a material that Fix refuses."""
    cube = scenes.small_stage()
    surface = cube.active_material
    b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexChecker"), "IOR": 2})
    cube.scale = 1, 1, 0.5
    viewed = b.material("Viewed")
    b.feed(b.bsdf(viewed), {"Base Color": b.node(viewed.node_tree, "LayerWeight")})
    b.sphere(viewed, (2, 0, 0), segments=8)
    b.lamp("AREA", (0, -3, 3), 100)


def test_another_wording_changes_no_decision(reword, tmp_path):
    def decisions():
        bpy.ops.occt_preview.compare(directory=str(tmp_path / "report"))
        report = json.loads((tmp_path / "report" / "report.json").read_text("utf-8"))
        findings = [(f["code"], f["fixable"], f["matched"]) for f in scenes.findings(tmp_path)]
        order = [item.index for item in bpy.context.window_manager.occt_preview.findings]
        return findings, order, [(a["code"], a["button"]) for a in report["actions"]]

    troubled_scene()
    in_english = decisions()
    assert {fixable for _, fixable, _ in in_english[0]} == {False, True}
    assert "Fix for OCCT" in dict(in_english[2]).values()
    reword()
    assert decisions() == in_english
    assert all("«" in finding["cure"] for finding in scenes.findings(tmp_path))


def test_an_error_of_the_background_blender_arrives_translated(reword):
    reword()
    opening = addon("worker.calls").in_worker(addon("output.paths").resolve, "//{x}")
    with pytest.raises(addon("core.errors").PreviewError, match=r"^« ' //\{x\} »$"):
        addon("core.steps").finish(opening)


def test_a_translation_with_other_placeholders_falls_back_to_english(monkeypatch):
    messages = addon("core.message")
    monkeypatch.setattr(messages.Translator.current(), "translate", lambda _: "{nom} {")
    message = messages.Message("'{name}' is empty", name="{odd}")
    assert message == pickle.loads(pickle.dumps(message)) == "'{odd}' is empty"


def test_every_placeholder_is_filled_and_no_sentence_is_put_together_by_an_f_string():
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.JoinedStr) and not path.startswith(ENGLISH):
                parts = (p.value if isinstance(p, ast.Constant) else "0" for p in node.values)
                literal = "".join(parts)
                is_prose = re.search(r"[A-Za-z]{2}\S* | \S*[a-z]{2}", literal)
                code = ast.unparse(node)
                assert not is_prose or any(text in code for text in NO_MESSAGES), (path, code)
            is_message = isinstance(node, ast.Call) and ast.unparse(node.func) in TAKE_TEMPLATES
            if is_message and node.args and isinstance(node.args[0], ast.Constant):
                wanted = {name for _, name, _, _ in string.Formatter().parse(node.args[0].value)}
                given = {keyword.arg for keyword in node.keywords}
                assert wanted - {None} == given, (path, node.args[0].value)
