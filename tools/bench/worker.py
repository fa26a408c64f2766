"""Times one scene, in a process of its own so that caches and memory start clean."""

import json
import statistics
import sys
import tempfile
import time
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from PIL import Image

from .. import wheel

wheel.install()

import bpy  # noqa: E402

from .. import building as b  # noqa: E402
from ..oracle.judge import Oracle, describe_job, export_stock  # noqa: E402
from . import edits, scenes  # noqa: E402
from .timing import ROUNDS, medians, peak_mb, seconds, take_out_draw_calls, time_edits  # noqa: E402
from .window import EditedWindow, TimedWindow  # noqa: E402

Figures = dict[str, float]
operators: Any = bpy.ops


def _alone(scene: str) -> Figures:
    figures = {"first": seconds(operators.occt_preview.render)}
    figures |= medians(lambda: time_edits(operators.occt_preview.render))
    return figures | {"peak_mb": peak_mb()} | _python_time()


def _python_time() -> Figures:
    """A viewport frame without its draw calls."""
    sessions = wheel.addon("session.session")
    session, times = sessions.session(), []
    take_out_draw_calls()
    for _ in range(5 * ROUNDS):
        scenes.orbit()
        camera = wheel.addon("scene.cameras").scene_camera(bpy.context)
        start = time.thread_time()
        settings = sessions.read_settings(bpy.context.scene)
        layer, look = session.layer(bpy.context, settings, is_exact=False), settings.look
        request = settings.bake_request(bpy.context, layer.reader.world)
        maps = session.bake_cache.find(request).environment
        job = sessions.RenderJob(layer.renderer, layer.reader.scene, camera, look, maps)
        job.draw(session.render_target)
        times.append(time.thread_time() - start)
    return {"python": statistics.median(times), "draw_calls": layer.renderer.draw_calls}


def _versus_occt(scene: str) -> Figures:
    """All take turns frame by frame, since a shared machine changes speed from minute to minute."""
    with (
        tempfile.TemporaryDirectory() as directory,
        Oracle() as oracle,
        TimedWindow(scene) as window,
    ):
        figures = {"render first": seconds(operators.occt_preview.render)}
        export = seconds(lambda: export_stock(Path(directory)))
        reply = oracle.run(describe_job(Path(directory)) | {"stays_open": True})
        figures |= {"occt first": export + reply["first"], "occt peak_mb": reply["peak_mb"]}
        figures["window first"] = window.first_picture()

        def one_round() -> Figures:
            frame = oracle.run({"time": "frame"})["seconds"]
            return {
                "occt orbit": frame,
                "render orbit": time_edits(operators.occt_preview.render, ("orbit",))["orbit"],
                **window.one_round(),
                "occt bake": oracle.run({"time": "bake"})["seconds"] - frame,
                "render bake": seconds(lambda: operators.occt_preview.bake(force=True)),
            }

        return figures | medians(one_round)


def _eevee(scene: str) -> Figures:
    current: Any = bpy.context.scene
    current.render.engine, current.eevee.taa_render_samples = (
        wheel.addon("compat.versions").EEVEE,
        1,
    )
    figures = {"render first": seconds(bpy.ops.render.render)}
    figures["render orbit"] = medians(lambda: time_edits(bpy.ops.render.render, ("orbit",)), 3)[
        "orbit"
    ]
    with TimedWindow(scene) as window:
        return figures | window.eevee() | {"peak_mb": peak_mb()}


def _switched_off(scene: str) -> Figures:
    def one_round() -> Figures:
        figures = {}
        for name, switch in (
            ("disabled", bpy.ops.preferences.addon_disable),
            ("enabled", bpy.ops.preferences.addon_enable),
        ):
            switch(module=wheel.MODULE)
            bpy.context.evaluated_depsgraph_get()
            figures[name] = medians(
                lambda: time_edits(bpy.context.evaluated_depsgraph_get, ("move",))
            )["move"]
        return figures

    return medians(one_round)


def _huge_hdri(scene: str) -> Figures:
    image: Any = bpy.data.images.new("Huge", 16384, 8192, float_buffer=True)
    image.generated_color = (0.5, 0.6, 0.7, 1)
    b.hdri_world(image)

    own_mb = image.size[0] * image.size[1] * 16 / 2**20
    before = peak_mb()
    return {"seconds": seconds(operators.occt_preview.bake), "extra": (peak_mb() - before) / own_mb}


def _presets(scene: str) -> Figures:
    """Each against OCCT with the same settings."""
    figures: Figures = {}
    with tempfile.TemporaryDirectory() as directory, Oracle() as oracle:
        export_stock(Path(directory))

        def one_round() -> Figures:
            ours = time_edits(operators.occt_preview.render, ("orbit",))["orbit"]
            return {"ours": ours, "occt": oracle.run({"time": "frame"})["seconds"]}

        for name in ("DRAW", "DRAW_PBR", "MAYO"):
            operators.occt_preview.preset(name=name)
            operators.occt_preview.render()
            oracle.run(describe_job(Path(directory)) | {"stays_open": True})
            figures |= {f"{name} {who}": value for who, value in medians(one_round).items()}
    return figures


def _animation(scene: str) -> Figures:
    """A frame of an animation in which only the camera moves, against `render`."""
    current: Any = bpy.context.scene
    current.frame_end, current.render.engine = ROUNDS + 1, "OCCT_PREVIEW"
    current.render.image_settings.file_format = "BMP"  # so that no compression is timed
    for frame in range(1, current.frame_end + 1):
        scenes.orbit()
        for name in ("location", "rotation_euler"):
            current.camera.keyframe_insert(name, frame=frame)
    operators.occt_preview.plain_colors()
    operators.occt_preview.render()
    ends: list[float] = []
    bpy.app.handlers.render_post.append(lambda *_: ends.append(time.perf_counter()))

    def still(frame: int, path: str) -> None:
        current.frame_set(frame)
        operators.occt_preview.render(filepath=path)

    def one_round() -> Figures:
        ends.clear()
        bpy.ops.render.render(animation=True)
        times = {"engine": [after - before for before, after in pairwise(ends)]}
        for name, path in (("render", ""), ("saving render", f"{directory}/still.bmp")):
            times[name] = [seconds(partial(still, frame, path)) for frame in range(1, ROUNDS + 1)]
        return {name: statistics.median(values) for name, values in times.items()}

    with tempfile.TemporaryDirectory() as directory:
        current.render.filepath = f"{directory}/"
        figures = medians(one_round, 3)
    bpy.app.handlers.render_post.pop()  # or the wheel hangs at its exit
    return figures


def _overlay_in_4k(scene: str) -> Figures:
    with TimedWindow(scene, (3840, 2160)) as window:
        return {"python": window.python_per_frame()}


def _export_instances(scene: str) -> Figures:
    tree = bpy.data.node_groups["Scatter"]
    b.feed(tree.nodes["Instance on Points"], {"Scale": tree.nodes["Random Value"]})
    with tempfile.TemporaryDirectory() as directory:
        ours = seconds(lambda: operators.occt_preview.export(directory=directory))
        return {"ours": ours, "stock": seconds(lambda: export_stock(Path(directory)))}


def _many_textures(scene: str) -> Figures:
    """Forty 4K files, once Blender has loaded its own copies."""
    count, side = 40, 4096
    operators.occt_preview.render()
    with tempfile.TemporaryDirectory() as directory:
        for index in range(count):
            path = str(Path(directory, f"{index}.png"))
            Image.new("RGB", (side, side), (index, 99, 200)).save(path, compress_level=1)
            surface, image = b.material(), bpy.data.images.load(path)
            texture = b.node(surface.node_tree, "TexImage", image=image)
            b.feed(b.bsdf(surface), {"Base Color": texture})
            b.primitive("cube", surface, size=0.2, location=(index / 5 - 4, 0, 2))
            assert image.size[0] == side  # which loads it
        before = peak_mb()
        time_taken = seconds(operators.occt_preview.render)
    return {"seconds": time_taken, "extra": (peak_mb() - before) / (count * side**2 * 4 / 2**20)}


def _edits(name: str) -> None:
    case = edits.build(name)
    figures = {
        "yardstick": case.yardstick,
        "render": edits.time_case(case, operators.occt_preview.render),
    }
    with EditedWindow(name) as window:
        print(f"\nfigures:{json.dumps(figures | window.time_edits())}", flush=True)


def main(task: str, scene: str) -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    if task == "edits":
        _edits(scene)
        return
    scenes.build(scene)
    tasks = {
        "alone": _alone,
        "occt": _versus_occt,
        "eevee": _eevee,
        "off": _switched_off,
        "hdri": _huge_hdri,
        "presets": _presets,
        "animation": _animation,
        "4k": _overlay_in_4k,
        "export": _export_instances,
        "textures": _many_textures,
    }
    print(f"\nfigures:{json.dumps(tasks[task](scene))}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
