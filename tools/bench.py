"""Times the add-on, real OCCT and EEVEE on the same scenes at 1280 x 720."""

import argparse
import json
import os
import subprocess
import sys
import time

from .paths import PROJECT
from .window import Window

Figures = dict[str, float]
SPARSE, DENSE = "100,000 triangles in 16 objects", "1 million triangles in 16 objects"
FEW, MANY, INSTANCES = "500 meshes", "5,000 meshes", "100,000 instances"
_WINDOW_FOR_720P = 1280, 773

_SET_UP = """
from tools import bench_scenes, bench_timing
bpy.data.batch_remove(bpy.data.objects)
bench_scenes.build({scene!r})
space = bpy.context.space_data
space.region_3d.view_perspective, space.region_3d.view_camera_zoom = "CAMERA", 50 * (2 - 2**0.5)
def redraw():
    bpy.context.evaluated_depsgraph_get()
    bpy.ops.wm.redraw_timer(type="DRAW_SWAP", iterations=1)
bpy.ops.screen.screen_full_area()
"""


def _worker(engine: str, scene: str) -> Figures:
    print(f"Timing {engine}: {scene}", file=sys.stderr, flush=True)
    # Without Mesa's disk cache, every first picture includes its shaders.
    environment = os.environ | {"MESA_SHADER_CACHE_DISABLE": "true"}
    command = [sys.executable, "-m", "tools.bench_worker", engine, scene]
    done = subprocess.run(command, cwd=PROJECT, env=environment, capture_output=True, text=True)
    if "\nfigures:" not in done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout.split("\nfigures:")[1].splitlines()[0])


def _in_window(scene: str, has_eevee: bool) -> dict[str, Figures]:
    print(f"Timing the viewport: {scene}", file=sys.stderr, flush=True)
    with Window(size=_WINDOW_FOR_720P, caches_shaders=False) as window:
        window.run(_SET_UP.format(scene=scene))
        window.settled()
        left, top, right, bottom = window.box()
        assert (right - left, bottom - top) == (1280, 720), window.box()
        figures = {"solid": window.value("bench_timing.time_edits(redraw)")}
        start = time.perf_counter()
        window.run("bpy.ops.occt_preview.toggle()")
        window.until(
            "any(stage.renderer.scene_passes for stage in addon('session').session().stages.values())"
        )
        first = time.perf_counter() - start
        figures["preview"] = window.value("bench_timing.time_edits(redraw)") | {"first": first}
        if has_eevee:
            window.run("bpy.ops.occt_preview.toggle()\nbpy.context.scene.eevee.taa_samples = 1")
            start = time.perf_counter()
            window.run("bpy.ops.occt_preview.match()\nredraw()")
            window.until("not bpy.app.is_job_running('SHADER_COMPILATION')")
            window.run("redraw()")
            first = time.perf_counter() - start
            figures["eevee"] = window.value("bench_timing.time_edits(redraw, ('orbit',), 3)") | {
                "first": first
            }
    return figures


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-eevee", action="store_true", help="EEVEE takes most of the time")
    has_eevee = not parser.parse_args().no_eevee
    large = DENSE, MANY
    ours = {scene: _worker("preview", scene) for scene in (SPARSE, DENSE, FEW, MANY, INSTANCES)}
    occt = {scene: _worker("occt", scene) for scene in large}
    eevee = {scene: _worker("eevee", scene) if has_eevee else {} for scene in large}
    window = {scene: _in_window(scene, has_eevee) for scene in large}
    off = _worker("off", MANY)

    _table("Work", "Add-on", "OCCT", "Ratio", "EEVEE")
    _versus("Forced bake", ours[DENSE]["bake"], occt[DENSE]["bake"])
    for scene in large:
        shown, solid, live = (
            window[scene]["preview"],
            window[scene]["solid"],
            window[scene].get("eevee", {}),
        )
        for title, key in (("Orbit", "orbit"), ("First picture", "first")):
            _versus(
                f"{title}, {scene}: `render`",
                ours[scene][key],
                occt[scene][key],
                eevee[scene].get(key),
            )
            _versus(f"{title}, {scene}: whole window", shown[key], occt[scene][key], live.get(key))
        _versus(
            f"Orbit, {scene}: window less Solid shading",
            shown["orbit"] - solid["orbit"],
            occt[scene]["orbit"],
        )

    _table(f"After an edit, {MANY}", "`render`", "Against a frame", "Window", "Against a frame")
    for title, key in (
        ("Move one object", "move"),
        ("Drag a slider", "slide"),
        ("No change", "idle"),
    ):
        timed = ours[MANY], window[MANY]["preview"]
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
        peaks = (engine.get(scene, {}).get("peak_mb") for engine in (ours, occt, eevee))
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
        f"\nAn edit with the preview off: {_ms(off['enabled'])}; add-on disabled: {_ms(off['disabled'])}."
    )


if __name__ == "__main__":
    main()
