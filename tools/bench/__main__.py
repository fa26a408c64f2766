"""Times the add-on, real OCCT and EEVEE on the same scenes at 1280 x 720."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Any

from ..paths import CACHE, PROJECT
from .background import WORKS, time_work
from .edits import CASES as EDIT_CASES
from .strokes import time_strokes

Figures = dict[str, float]
SPARSE, DENSE = "100,000 triangles in 16 objects", "1 million triangles in 16 objects"
FEW, MANY, INSTANCES = "500 meshes", "5,000 meshes", "100,000 instances"
_PLATFORM_TURNS = 3


def _worker(task: str, scene: str) -> Figures:
    return _figures(sys.executable, "tools.bench.worker", task, scene)


def _figures(python: str | Path, module: str, *arguments: str) -> Figures:
    print(f"Timing {', '.join(arguments)}", file=sys.stderr, flush=True)
    # Without Mesa's disk cache, every first picture includes its shaders.
    environment = os.environ | {"MESA_SHADER_CACHE_DISABLE": "true"}
    command = [python, "-m", module, *arguments]
    done = subprocess.run(command, cwd=PROJECT, env=environment, capture_output=True, text=True)
    if "\nfigures:" not in done.stdout:
        sys.exit(done.stdout + done.stderr)
    return json.loads(done.stdout.split("\nfigures:")[1].splitlines()[0])


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def _table(*titles: str) -> None:
    print()
    _row(*titles)
    _row(*["---"] * len(titles))


def _ms(value: float | None) -> str:
    return "" if value is None else f"{1000 * value:,.{2 if value < 0.01 else 0}f} ms"


def _versus(title: str, ours: float, occt: float, eevee: float | None = None) -> None:
    _row(title, _ms(ours), _ms(occt), f"{ours / occt:.2f}", _ms(eevee))


def _edits() -> None:
    titles = "Blender's own", "Ours in `render`", "Measured against", "Ratio"
    _table("Scene", "Edit", *titles, "Window: Solid", "With the preview")
    for name in EDIT_CASES:
        figures: Any = _worker("edits", name)
        for title, own in figures["render"].items():
            against = ["", ""]
            if figures["yardstick"]:
                against = [
                    f"{figures['yardstick']}: {_ms(own['yardstick'])}",
                    f"{own['draw'] / own['yardstick']:.2f}",
                ]
            window = (figures[way][title] for way in ("solid", "preview"))
            whole = (_ms(each["blender"] + each["draw"]) for each in window)
            _row(name, title, _ms(own["blender"]), _ms(own["draw"]), *against, *whole)
    python = _worker("4k", MANY)["python"]
    print(f"\nPython per frame in the overlay at 3840 × 2160, {MANY}: {_ms(python)}.")


def _strokes() -> None:
    times = time_strokes()
    _table("A real stroke on a 4K texture", "Ours", "Measured against", "Ratio")
    for title, key, yardstick, other in (
        ("While the brush moves", "preview", "Solid shading", "solid"),
        ("The exact picture after it", "exact", "Reading the pixels once", "read"),
        ("That after the first stroke", "first exact", "Reading the pixels once", "read"),
    ):
        ratio = f"{times[key] / times[other]:.2f}"
        _row(title, _ms(times[key]), f"{yardstick}: {_ms(times[other])}", ratio)


def _platforms(cases: list[str]) -> None:
    """Each edit's time, and its ratio to the yardstick or else to Blender's own, on each wheel."""
    pythons = [CACHE / f"blender-{version}" / "bin" / "python" for version in ("4.5", "5.3")]
    pythons.append(PROJECT / "tools" / "wine.sh")
    titles = (f"{name}{word}" for name in ("5.3", "Wine") for word in ("", " against 4.5"))
    _table("Scene", "Edit", "4.5", *titles)
    for name in cases:
        # The wheels take turns, since a shared machine's speed drifts from minute to minute.
        turns = pythons * _PLATFORM_TURNS
        runs: Any = [_figures(python, "tools.bench.wheel_edits", name) for python in turns]
        for title in runs[0]:
            ratios, cells = [], []
            for first in range(len(pythons)):
                times = [run[title] for run in runs[first :: len(pythons)]]
                ratios.append(median(t["draw"] / (t["yardstick"] or t["blender"]) for t in times))
                cells.append(f"{_ms(median(t['draw'] for t in times))}, {ratios[-1]:.2f}")
            growth = [f"{ratio / ratios[0]:.2f}×" for ratio in ratios]
            _row(name, title, cells[0], cells[1], growth[1], cells[2], growth[2])


def _background() -> None:
    _table("Work", "Time", "Longest pause", "Pauses over 100 ms", "Background Blender's memory")
    for name in WORKS:
        figures = time_work(name)
        times = _ms(figures["seconds"]), _ms(figures["pause"])
        _row(name, *times, figures["long pauses"], f"{figures['worker_mb']:,.0f} MB")


def _painting() -> None:
    sizes = "EEVEE's memory", "That of all else", "Plain .glb", "Painted", "Its atlases"
    _table("Painted at 2048", "EEVEE's renders", "All else", "Ratio", *sizes)
    for scene in (SPARSE, DENSE):
        figures = _figures(sys.executable, "tools.bench.painting", scene)
        rendering, painting = figures["rendering"], figures["painting"]
        names = "rendering_mb", "painting_mb", "plain_mb", "painted_mb", "atlases_mb"
        megabytes = (f"{figures[name]:,.1f} MB" for name in names)
        _row(scene, _ms(rendering), _ms(painting), f"{painting / rendering:.2f}", *megabytes)


def _animation() -> None:
    titles = "`render` to a file", "Ratio", "`render` without a file", "Ratio"
    _table("Only the camera moves", "A frame of the engine", *titles)
    for scene in (SPARSE, DENSE, MANY, INSTANCES):
        figures = _worker("animation", scene)
        frame, peers = figures["engine"], (figures["saving render"], figures["render"])
        _row(scene, _ms(frame), *(cell for x in peers for cell in (_ms(x), f"{frame / x:.2f}")))


def _drawing(has_eevee: bool) -> None:
    ours = {scene: _worker("alone", scene) for scene in (SPARSE, DENSE, FEW, MANY, INSTANCES)}
    duels = {scene: _worker("occt", scene) for scene in (DENSE, MANY)}
    eevee = {scene: _worker("eevee", scene) if has_eevee else {} for scene in duels}
    off, huge = _worker("off", MANY), _worker("hdri", SPARSE)

    _table("Work", "Add-on", "OCCT", "Ratio", "EEVEE")
    _versus("Forced bake", duels[DENSE]["render bake"], duels[DENSE]["occt bake"])
    for title, work in (("Orbit", "orbit"), ("First picture", "first")):
        for scene, duel in duels.items():
            occt = duel[f"occt {work}"]
            for way, label in (("render", "`render`"), ("window", "window with the overlay")):
                key = f"{way} {work}"
                _versus(f"{title}, {scene}: {label}", duel[key], occt, eevee[scene].get(key))
            if work == "orbit":
                _versus(f"{title}, {scene}: engine, overlays off", duel["window bare engine"], occt)
                _versus(f"{title}, {scene}: engine, overlays on", duel["window engine"], occt)
                _versus(f"{title}, {scene}: Solid shading alone", duel["window solid"], occt)

    for scene in duels:
        presets = _worker("presets", scene)
        for name in ("DRAW", "DRAW_PBR", "MAYO"):
            _versus(
                f"Orbit, {scene}: `render` as {name}",
                presets[f"{name} ours"],
                presets[f"{name} occt"],
            )

    _table(f"After an edit, {MANY}", "`render`", "Against a frame", "Window", "Against a frame")
    timed = ours[MANY], {key.removeprefix("window "): value for key, value in duels[MANY].items()}
    for title, key in (
        ("Move one object", "move"),
        ("Drag a slider", "slide"),
        ("No change", "idle"),
    ):
        _row(
            title,
            *(cell for f in timed for cell in (_ms(f[key]), f"{f[key] / f['orbit'] - 1:+.0%}")),
        )

    _table(
        "Scene",
        "First picture",
        "Frame",
        "Python per frame",
        "Draw calls",
        "Peak memory",
        "OCCT's",
        "EEVEE's",
    )
    for scene, figures in ours.items():
        peaks = (
            figures["peak_mb"],
            duels.get(scene, {}).get("occt peak_mb"),
            eevee.get(scene, {}).get("peak_mb"),
        )
        times = (_ms(figures[key]) for key in ("first", "orbit", "python"))
        _row(
            scene,
            *times,
            figures["draw_calls"],
            *(f"{peak:,.0f} MB" if peak else "" for peak in peaks),
        )

    _table("Ten times the", "First picture", "Frame", "Peak memory")
    for title, small, big in (("triangles", SPARSE, DENSE), ("objects", FEW, MANY)):
        _row(
            title,
            *(f"{ours[big][key] / ours[small][key]:.1f}×" for key in ("first", "orbit", "peak_mb")),
        )
    print(
        f"\nAn edit with the preview off: {_ms(off['enabled'])}; "
        f"add-on disabled: {_ms(off['disabled'])}."
    )
    print(f"A 16K HDRI bakes in {_ms(huge['seconds'])}, with {huge['extra']:.2f}× its size extra.")
    export = _worker("export", INSTANCES)
    print(
        f"{INSTANCES} of uneven scale export in {_ms(export['ours'])}, bake included; "
        f"with the stock exporter in {_ms(export['stock'])}."
    )
    textures = _worker("textures", SPARSE)
    print(
        f"Forty 4K textures load in {_ms(textures['seconds'])}, "
        f"with {textures['extra']:.2f}× their 8-bit size extra."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-eevee", action="store_true", help="EEVEE takes most of the time")
    parser.add_argument(
        "--only",
        choices=("edits", "strokes", "platforms", "drawing", "animation", "background", "paint"),
    )
    parser.add_argument(
        "--scene", action="append", choices=EDIT_CASES, help="for the platforms, in place of all"
    )
    arguments = parser.parse_args()
    if arguments.only in (None, "edits"):
        _edits()
    if arguments.only in (None, "strokes"):
        _strokes()
    if arguments.only in (None, "platforms"):
        _platforms(arguments.scene or list(EDIT_CASES))
    if arguments.only in (None, "drawing"):
        _drawing(not arguments.no_eevee)
    if arguments.only in (None, "animation"):
        _animation()
    if arguments.only in (None, "background"):
        _background()
    if arguments.only in (None, "paint"):
        _painting()


if __name__ == "__main__":
    main()
