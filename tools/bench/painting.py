"""Times Paint beside the EEVEE renders that it needs. The argument names the scene."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from .. import wheel
from .background import peak_mb_of_children


def _glb_mb(folder: str) -> float:
    import bpy

    operators: Any = bpy.ops
    operators.occt_preview.export(directory=folder)
    return Path(folder, "scene.glb").stat().st_size / 2**20


def time_painting(name: str) -> dict[str, float]:
    import bpy

    from . import scenes

    scenes.build(name)
    wheel.addon("ui.presets").apply_preset(bpy.context.scene, "MAYO")
    first, last = wheel.addon("match.paint.paint").RENDERING
    painter, seconds, peaks = wheel.addon("match.paint.paint"), [0.0, 0.0], [0.0, 0.0]
    with tempfile.TemporaryDirectory() as folder:
        plain = _glb_mb(folder)
        wheel.addon("worker.calls").Connection.current().close()
        before, is_rendering = time.perf_counter(), False

        def note(progress: Any) -> None:
            nonlocal before, is_rendering
            seconds[is_rendering] += (now := time.perf_counter()) - before
            before, is_rendering = now, first <= progress.share <= last
            peaks[is_rendering] = max(peaks[is_rendering], peak_mb_of_children(os.getpid()))

        steps = painter.find_paint(bpy.context, 2048, False)
        result = wheel.addon("core.steps").finish(steps, show_progress=note)
        wheel.addon("ui.match_properties").store_match(bpy.context.scene, result)
        atlases = wheel.addon("core.paint_file").unpack_paint(result.packed).atlases
        return {
            "rendering": seconds[True],
            "painting": seconds[False],
            "rendering_mb": peaks[True],
            "painting_mb": peaks[False],
            "plain_mb": plain,
            "painted_mb": _glb_mb(folder),
            "atlases_mb": sum(len(atlas.colors) for atlas in atlases) / 2**20,
        }


if __name__ == "__main__":
    wheel.install()
    print(f"\nfigures:{json.dumps(time_painting(sys.argv[1]))}", flush=True)
