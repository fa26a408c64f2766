"""Runs steps on one file, and appends a line of JSON to `outcomes` as each ends."""

import contextlib
import io
import json
import os
import shutil
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import wheel

wheel.install()

import bpy  # noqa: E402

from .. import real_files  # noqa: E402
from ..gltf_validator import GltfValidator  # noqa: E402
from ..match_judge import judge_match  # noqa: E402
from ..oracle import Oracle, load_png, render_preview  # noqa: E402
from ..plain_render import (  # noqa: E402
    EEVEE,
    mean_difference,
    render_plainly,
    render_the_viewports_objects,
    use_standard_view,
)

_LONGEST_SIDE, _REPORT_PERCENTAGE, _TEXTURE_SIZE = 480, 25, 512
_VISIBLE_CHANGE = 3  # mean levels
_WORSE = 0.3  # CIEDE2000
operators: Any = bpy.ops


class Outcome(NamedTuple):
    result: str = "ok"  # or "refused", "declared", "no faces", "absent", or one of FAILURES
    figure: str = ""
    notes: tuple[str, ...] = ()
    errors: tuple[float, ...] = ()  # the figures that should not grow from release to release
    codes: tuple[str, ...] = ()  # of the audit's findings


def _preview(folder: Path) -> Outcome:
    render_preview(folder)
    return Outcome()


def _audit(folder: Path) -> Outcome:
    codes = [finding["code"] for finding in real_files.audit(folder)]
    return Outcome(figure=f"{len(codes)} findings", codes=tuple(sorted(set(codes))))


def _export(folder: Path) -> Outcome:
    """Real OCCT shows the export, and that picture is held to the preview."""
    if not real_files.has_faces():
        return Outcome("no faces")
    with Oracle() as oracle, GltfValidator() as validator:
        has_tree = "hierarchy" in operators.occt_preview.export.get_rna_type().properties
        verdict = oracle.judge(folder, our_export=True, **({"hierarchy": True} if has_tree else {}))
        invalid = validator.errors(folder / "scene.glb")
    figure, errors = f"{verdict.mean:.2f}", (verdict.mean,)
    if invalid:
        return Outcome("WRONG", figure, tuple(invalid[:3]))
    if verdict.passes(real_files.MEAN_LIMIT, real_files.WITHIN_4_LIMIT):
        return Outcome(figure=figure, errors=errors)
    codes = {finding["code"] for finding in real_files.audit(folder)}
    is_declared = codes & real_files.MISPLACED_IN_ANY_EXPORT
    return Outcome("declared" if is_declared else "WRONG", figure, (str(verdict),), errors)


def _report(folder: Path, plain_render: Path) -> Outcome:
    """Its picture of EEVEE is held to a plain render."""
    scene: Any = bpy.context.scene
    scene.render.resolution_percentage, scene.eevee.taa_samples = _REPORT_PERCENTAGE, 2
    operators.occt_preview.compare(directory=str(folder / "report"))
    report = json.loads((folder / "report" / "report.json").read_text("utf-8"))
    left_out = tuple(f"left out: {name}" for name in report.get("left_out", ()))
    if not plain_render.exists():
        render_the_viewports_objects()
        use_standard_view()
        render_plainly(EEVEE, folder / "plain.png")
        shutil.copy(folder / "plain.png", plain_render)
    error = mean_difference(load_png(folder / "report" / "eevee.png"), load_png(plain_render))
    result = "WRONG" if error > _VISIBLE_CHANGE and not left_out else "ok"
    return Outcome(result, f"score {report['score']:.1f}; {error:.2f}", left_out, (error,))


def _render(engine: str, path: Path) -> np.ndarray:
    use_standard_view()
    return render_plainly(engine, path)


def _engine(folder: Path) -> Outcome:
    """F12's distance from the preview, once it has the viewport's visibility and levels."""
    render_the_viewports_objects()
    error = np.abs(_render("OCCT_PREVIEW", folder / "engine.png") - render_preview(folder)).mean()
    return Outcome(figure=f"{error:.2f}", errors=(float(error),))


def _for_fix(folder: Path) -> bool:
    """True if there are findings that Fix should mend, also where it says that it cannot."""
    return any("Fix for OCCT" in finding["cure"] for finding in real_files.audit(folder))


def _fix(folder: Path) -> Outcome:
    """Fix may change Cycles' picture only if it says so."""
    if not _for_fix(folder):
        return Outcome(figure="nothing to do")
    scene: Any = bpy.context.scene
    scene.render.resolution_percentage = 50
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.device = 16, False, "CPU"
    before = _render("CYCLES", folder / "before_fix.png")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        operators.occt_preview.fix(size=_TEXTURE_SIZE)
    lines = printed.getvalue().splitlines()
    warnings = tuple(line.removeprefix("Warning: ") for line in lines if line.startswith("Warning"))
    change = mean_difference(before, _render("CYCLES", folder / "after_fix.png"))
    left = _for_fix(folder)
    is_silent = all(each.startswith("Not fixed") or "is animated" in each for each in warnings)
    if change > _VISIBLE_CHANGE and is_silent:
        return Outcome("WRONG", f"{change:.2f}", ("Cycles' picture changed", *warnings))
    return Outcome("refused" if left else "ok", f"{change:.2f}", warnings, (change,))


def _match(folder: Path) -> Outcome:
    """It may not leave OCCT further from EEVEE, and real OCCT must show what it made."""
    if "match_eevee" not in dir(operators.occt_preview):
        return Outcome("absent")
    if not real_files.has_faces():
        return Outcome("no faces")
    scene: Any = bpy.context.scene
    scene.render.resolution_percentage = 50
    render_the_viewports_objects()
    use_standard_view()
    scores = judge_match(folder, samples=8)
    scene.render.resolution_percentage = 100
    exported = _export(folder / "matched")
    is_worse = any(after > before + _WORSE for before, after in zip(*scores, strict=True))
    notes = tuple(
        f"remains: {line}" for line in scene.occt_preview.eevee_match.remains.splitlines()
    )
    figure = f"{scores}; export {exported.figure}"
    result = "WRONG" if is_worse else exported.result
    return Outcome(result, figure, notes + exported.notes, (*scores.after, *exported.errors))


def _attempt(step: Callable[[Path], Outcome], folder: Path) -> Outcome:
    try:
        return step(folder)
    except Exception as error:
        # An operator that refuses raises its message. A fault brings a traceback with it.
        text = str(error).strip()
        is_fault = "Traceback" in text or "The preview failed" in text
        if text.startswith("Error: ") and not is_fault:
            return Outcome("refused", notes=(text.removeprefix("Error: "),))
        traceback.print_exc()
        lines = [line for line in text.splitlines() if "Error" in line] or [repr(error)]
        return Outcome("TRACEBACK", notes=(lines[-1],))


def main(path: Path, is_linked: bool, folder: Path, plain_render: Path, names: list[str]) -> None:
    def note(step: str, outcome: Outcome, seconds: float) -> None:
        with (folder / "outcomes").open("a") as file:
            print(json.dumps({"step": step, "seconds": seconds, **outcome._asdict()}), file=file)

    def open_file() -> None:
        real_files.open_file(path, _LONGEST_SIDE)
        # Blender's default takes most of the time without a GPU.
        bpy.context.scene.world.probe_resolution = "128"
        if is_linked:
            real_files.link_as_library(folder)

    steps: dict[str, Callable[[Path], Outcome]] = {
        "preview": _preview,
        "audit": _audit,
        "export": _export,
        "report": partial(_report, plain_render=plain_render),
        "engine": _engine,
        "fix": _fix,
        "match": _match,
    }
    try:
        open_file()
    except RuntimeError as error:
        for name in names:
            note(name, Outcome("refused", notes=(f"Blender cannot open it: {error}".strip(),)), 0)
        return
    for name in names:
        start = time.perf_counter()
        outcome = _attempt(steps[name], folder)
        note(name, outcome, time.perf_counter() - start)
        if name in ("report", "engine"):  # these have changed what renders show
            open_file()


if __name__ == "__main__":
    file, storage, output, plain, *step_names = sys.argv[1:]
    main(Path(file), storage == "linked", Path(output), Path(plain), step_names)
    bpy.ops.preferences.addon_disable(module=wheel.MODULE)
    sys.stdout.flush()
    os._exit(0)  # the wheels can hang or crash in an orderly exit
