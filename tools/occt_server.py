"""Draws jobs with the real OCCT viewer: a JSON line in, a JSON line out.

Runs in OCCT's own environment, under X. It drives OCCT through the exported view.py.
"""

import importlib
import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

from OCP import Graphic3d, gp
from OCP.Quantity import Quantity_Color, Quantity_TOC_RGB
from OCP.TCollection import TCollection_AsciiString

from .paths import PROJECT

sys.path.append(str(PROJECT / "addon" / "handoff" / "viewer"))
view: Any = importlib.import_module("view")
_has_own_material = view.has_own_material


def _timed_frame(viewer: Any, size: list[int]) -> float:
    start = time.perf_counter()
    viewer.picture(size)
    return time.perf_counter() - start


def _measure(viewer: Any, job: dict[str, Any]) -> dict[str, list[float]]:
    turn = gp.gp_Trsf()
    turn.SetRotation(gp.gp_Ax1(gp.gp_Pnt(0, 0, 0), gp.gp_Dir(0, 0, 1)), 0.02)
    frames, bakes = [], []
    for _ in range(job["frames"]):
        viewer.view.Camera().Transform(turn)
        frames.append(_timed_frame(viewer, job["size"]))
    for _ in range(job["bakes"]):
        start = time.perf_counter()
        view.set_look(viewer.view, job, Path(job["folder"]))
        viewer.picture(job["size"])
        bakes.append(time.perf_counter() - start - min(frames))
    return {"frames": frames, "bakes": bakes}


def _draw(job: dict[str, Any], display: Any, driver: Any) -> dict[str, Any]:
    folder, size = Path(job["folder"]), job["size"]
    # Many applications show only the shapes that nodes refer to.
    view.has_own_material = (lambda node: False) if job.get("shapes_only") else _has_own_material
    start = time.perf_counter()
    viewer = view.Viewer(job, folder, driver, view.hidden_window(display, size))
    viewer.picture(size).Save(TCollection_AsciiString(str(folder / "occt.png")))
    result: dict[str, Any] = {"first": time.perf_counter() - start}
    if "frames" in job:
        result |= _measure(viewer, job)
    # Over magenta, every other colour belongs to an object.
    viewer.view.SetBackgroundColor(Quantity_Color(1, 0, 1, Quantity_TOC_RGB))
    viewer.view.View().SetBackgroundType(Graphic3d.Graphic3d_TOB_NONE)
    viewer.picture(size).Save(TCollection_AsciiString(str(folder / "coverage.png")))
    viewer.context.RemoveAll(False)
    viewer.view.Remove()
    return result | {"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def main() -> None:
    display = view.Aspect_DisplayConnection()
    driver = view.OpenGl_GraphicDriver(display)
    for line in sys.stdin:
        print(f"\nreply:{json.dumps(_draw(json.loads(line), display, driver))}", flush=True)


if __name__ == "__main__":
    main()
