"""Runs steps on one file, and appends a line of JSON to `outcomes` as each ends."""

import contextlib
import io
import json
import os
import sys
import time
import traceback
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

_LONGEST_SIDE, _REPORT_PERCENTAGE, _TEXTURE_SIZE = 480, 25, 512
_VISIBLE_CHANGE = 3  # mean levels
_WORSE = 0.3  # CIEDE2000
operators: Any = bpy.ops


class Outcome(NamedTuple):
    result: str = "ok"  # or "refused", "declared", "no faces", or one of FAILURES
    figure: str = ""
    notes: tuple[str, ...] = ()


def _preview(folder: Path) -> Outcome:
    render_preview(folder)
    return Outcome()


def _audit(folder: Path) -> Outcome:
    return Outcome(figure=f"{len(real_files.audit(folder))} findings")


def _export(folder: Path) -> Outcome:
    """Real OCCT shows the export, and that picture is held to the preview."""
    if not real_files.has_faces():
        return Outcome("no faces")
    with Oracle() as oracle, GltfValidator() as validator:
        verdict = oracle.judge(folder, our_export=True, hierarchy=True)
        invalid = validator.errors(folder / "scene.glb")
    figure = f"{verdict.mean:.2f}"
    if invalid:
        return Outcome("WRONG", figure, tuple(invalid[:3]))
    if verdict.passes(real_files.MEAN_LIMIT, real_files.WITHIN_4_LIMIT):
        return Outcome(figure=figure)
    codes = {finding["code"] for finding in real_files.audit(folder)}
    is_declared = codes & real_files.MISPLACED_IN_ANY_EXPORT
    return Outcome("declared" if is_declared else "WRONG", figure, (str(verdict),))


def _report(folder: Path) -> Outcome:
    scene: Any = bpy.context.scene
    scene.render.resolution_percentage, scene.eevee.taa_samples = _REPORT_PERCENTAGE, 2
    scene.world.probe_resolution = "128"  # Blender's default takes most of the time without a GPU
    try:
        operators.occt_preview.compare(directory=str(folder / "report"))
    finally:
        scene.render.resolution_percentage = 100
    report = json.loads((folder / "report" / "report.json").read_text("utf-8"))
    left_out = tuple(f"left out: {name}" for name in report["left_out"])
    return Outcome(figure=f"score {report['score']:.1f}", notes=left_out)


def _render(engine: str, path: Path) -> np.ndarray:
    """F12, without what a scene may add to its engine's picture."""
    scene: Any = bpy.context.scene
    render = scene.render
    render.engine = engine
    render.use_compositing = render.use_sequencer = render.use_border = False
    render.film_transparent = render.use_multiview = render.use_stamp = False
    operators.occt_preview.plain_colors()
    bpy.ops.render.render(layer=bpy.context.view_layer.name)
    if hasattr(render.image_settings, "media_type"):
        render.image_settings.media_type = "IMAGE"
    render.image_settings.file_format, render.image_settings.color_depth = "PNG", "8"
    bpy.data.images["Render Result"].save_render(str(path))
    return load_png(path)


def _engine(folder: Path) -> Outcome:
    """Its distance from the preview is no failure: a render has its own visibility and levels."""
    rendered = _render("OCCT_PREVIEW", folder / "engine.png")
    return Outcome(figure=f"{np.abs(rendered - render_preview(folder)).mean():.2f}")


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
    change = _mean_difference(before, _render("CYCLES", folder / "after_fix.png"))
    left = _for_fix(folder)
    is_silent = all(each.startswith("Not fixed") or "is animated" in each for each in warnings)
    if change > _VISIBLE_CHANGE and is_silent:
        return Outcome("WRONG", f"{change:.2f}", ("Cycles' picture changed", *warnings))
    return Outcome("refused" if left else "ok", f"{change:.2f}", warnings)


def _mean_difference(first: np.ndarray, second: np.ndarray) -> float:
    """In levels, between means over blocks of 4 x 4 pixels, which average Cycles' noise away."""
    rows, columns = first.shape[0] // 4, first.shape[1] // 4
    blocks = (first - second)[: 4 * rows, : 4 * columns].reshape(rows, 4, columns, 4, 3)
    return float(np.abs(blocks.mean(axis=(1, 3))).mean())


def _match(folder: Path) -> Outcome:
    """It may not leave OCCT further from EEVEE, and real OCCT must show what it made."""
    if not real_files.has_faces():
        return Outcome("no faces")
    scene: Any = bpy.context.scene
    scene.render.resolution_percentage, scene.world.probe_resolution = 50, "128"
    scores = judge_match(folder, samples=8)
    scene.render.resolution_percentage = 100
    exported = _export(folder / "matched")
    is_worse = any(after > before + _WORSE for before, after in zip(*scores, strict=True))
    notes = tuple(
        f"remains: {line}" for line in scene.occt_preview.eevee_match.remains.splitlines()
    )
    figure = f"{scores}; export {exported.figure}"
    return Outcome("WRONG" if is_worse else exported.result, figure, notes + exported.notes)


_STEPS = {
    "preview": _preview,
    "audit": _audit,
    "export": _export,
    "report": _report,
    "engine": _engine,
    "fix": _fix,
    "match": _match,
}


def _attempt(step: str, folder: Path) -> Outcome:
    try:
        return _STEPS[step](folder)
    except Exception as error:
        # An operator that refuses raises its message. A fault brings a traceback with it.
        text = str(error).strip()
        is_fault = "Traceback" in text or "The preview failed" in text
        if text.startswith("Error: ") and not is_fault:
            return Outcome("refused", notes=(text.removeprefix("Error: "),))
        traceback.print_exc()
        lines = [line for line in text.splitlines() if "Error" in line] or [repr(error)]
        return Outcome("TRACEBACK", notes=(lines[-1],))


def main(path: Path, folder: Path, steps: list[str]) -> None:
    def note(step: str, outcome: Outcome, seconds: float) -> None:
        with (folder / "outcomes").open("a") as file:
            print(json.dumps({"step": step, "seconds": seconds, **outcome._asdict()}), file=file)

    try:
        real_files.open_file(path, _LONGEST_SIDE)
    except RuntimeError as error:
        for step in steps:
            note(step, Outcome("refused", notes=(f"Blender cannot open it: {error}".strip(),)), 0)
        return
    for step in steps:
        start = time.perf_counter()
        outcome = _attempt(step, folder)
        note(step, outcome, time.perf_counter() - start)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
    bpy.ops.preferences.addon_disable(module=wheel.MODULE)
    sys.stdout.flush()
    os._exit(0)  # the wheels can hang or crash in an orderly exit
