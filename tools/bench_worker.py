"""Times one engine on one scene, in a process of its own so that caches and memory start clean."""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from . import wheel

Figures = dict[str, float]


def _preview() -> Figures:
    import bpy

    from .bench_timing import peak_mb, seconds, time_edits

    operators: Any = bpy.ops
    figures = {"first": seconds(operators.occt_preview.render)}
    figures |= time_edits(operators.occt_preview.render)
    figures["peak_mb"] = peak_mb()
    figures["bake"] = statistics.median(
        seconds(lambda: operators.occt_preview.bake(force=True)) for _ in range(3)
    )
    return figures | _python_time()


def _python_time() -> Figures:
    """A frame without its meshes' draw calls, inside which the software rasteriser works."""
    import bpy

    from .bench_scenes import orbit
    from .bench_timing import ROUNDS

    session, finish = wheel.addon("session").session(), wheel.addon("core.steps").finish
    renderer, canvas, times = session.stage(bpy.context).renderer, session.render_canvas, []
    for mesh in renderer.meshes.values():
        mesh.batch = SimpleNamespace(draw_instanced=lambda shader, instance_count: None)

    def frame() -> None:
        depsgraph = bpy.context.evaluated_depsgraph_get()
        camera = wheel.addon("scene.cameras").scene_camera(bpy.context.scene, depsgraph)
        finish(session.shot(bpy.context, camera)).draw(canvas)

    for _ in range(ROUNDS):
        orbit()
        bpy.context.evaluated_depsgraph_get()
        start = time.thread_time()
        frame()
        times.append(time.thread_time() - start)
        canvas.srgb8()
    return {"python": statistics.median(times), "draw_calls": renderer.draw_calls}


def _occt() -> Figures:
    from .bench_timing import ROUNDS, seconds
    from .oracle import Oracle, describe_job, export_stock

    with tempfile.TemporaryDirectory() as directory, Oracle() as oracle:
        export = seconds(lambda: export_stock(Path(directory)))
        reply = oracle.run(describe_job(Path(directory)) | {"frames": ROUNDS, "bakes": 3})
    return {
        "first": export + reply["first"],
        "orbit": statistics.median(reply["frames"]),
        "bake": statistics.median(reply["bakes"]),
        "peak_mb": reply["peak_mb"],
    }


def _eevee() -> Figures:
    import bpy

    from .bench_timing import peak_mb, seconds, time_edits

    scene: Any = bpy.context.scene
    scene.render.engine, scene.eevee.taa_render_samples = wheel.addon("handoff.eevee").EEVEE, 1
    first = seconds(bpy.ops.render.render)
    return {
        "first": first,
        **time_edits(bpy.ops.render.render, ("orbit",), 3),
        "peak_mb": peak_mb(),
    }


def _switched_off() -> Figures:
    import bpy

    from .bench_timing import time_edits

    def edit_time() -> float:
        return time_edits(bpy.context.evaluated_depsgraph_get, ("move",), 200)["move"]

    enabled = edit_time()
    bpy.ops.preferences.addon_disable(module=wheel.MODULE)
    return {"enabled": enabled, "disabled": edit_time()}


def main(engine: str, scene: str) -> None:
    wheel.install()
    import bpy

    from .bench_scenes import build

    bpy.ops.wm.read_homefile(use_empty=True)
    build(scene)
    figures = {"preview": _preview, "occt": _occt, "eevee": _eevee, "off": _switched_off}[engine]()
    print(f"\nfigures:{json.dumps(figures)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
