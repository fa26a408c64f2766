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
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label

sys.path.append(str(Path(__file__).parents[2] / "addon" / "export" / "viewer"))
view: Any = importlib.import_module("view")
_has_own_material = view.has_own_material


def _name(label: TDF_Label) -> str:
    name = TDataStd_Name()
    label.FindAttribute(TDataStd_Name.GetID_s(), name)
    return str(name.Get().ToExtString())


class _Server:
    def __init__(self) -> None:
        self.display = view.Aspect_DisplayConnection()
        self.driver = view.OpenGl_GraphicDriver(self.display)

    def draw(self, job: dict[str, Any]) -> dict[str, float]:
        folder, size = Path(job["folder"]), job["size"]
        # Many applications show only the shapes that nodes refer to.
        view.has_own_material = (
            (lambda node: False) if job.get("shapes_only") else _has_own_material
        )
        start = time.perf_counter()
        viewer = view.Viewer(job, folder, self.driver, view.hidden_window(self.display, size))
        picture = viewer.picture(size)
        first = time.perf_counter() - start
        picture.Save(TCollection_AsciiString(str(folder / "occt.png")))
        if job.get("stays_open"):
            self.job, self.viewer = job, viewer
        else:
            # Over magenta, every other colour belongs to an object.
            viewer.view.SetBackgroundColor(Quantity_Color(1, 0, 1, Quantity_TOC_RGB))
            viewer.view.View().SetBackgroundType(Graphic3d.Graphic3d_TOB_NONE)
            viewer.picture(size).Save(TCollection_AsciiString(str(folder / "coverage.png")))
            viewer.context.RemoveAll(False)
            viewer.view.Remove()
        return {
            "first": first,
            "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        }

    def parts(self, path: str) -> list[list[str]]:
        """For each part of a glTF file, its name after those of the assemblies above it."""
        context = view.AIS_InteractiveContext(view.V3d.V3d_Viewer(self.driver))
        document = view.show_model(context, Path(path), {"edges": False, "application": ""})
        nodes = view.XCAFPrs_DocumentExplorer(
            document, view.XCAFPrs_DocumentExplorerFlags_OnlyLeafNodes
        )
        parts = []
        while nodes.More():
            parts.append([_name(nodes.Current(i).Label) for i in range(nodes.CurrentDepth() + 1)])
            nodes.Next()
        return parts

    def time(self, work: str) -> dict[str, float]:
        """A frame of the job that stayed open, after a turn of the camera or a new cubemap."""
        turn = gp.gp_Trsf()
        turn.SetRotation(gp.gp_Ax1(gp.gp_Pnt(0, 0, 0), gp.gp_Dir(0, 0, 1)), 0.02)
        start = time.perf_counter()
        if work == "bake":
            view.set_look(self.viewer.view, self.job, Path(self.job["folder"]))
        else:
            self.viewer.view.Camera().Transform(turn)
        self.viewer.picture(self.job["size"])
        return {"seconds": time.perf_counter() - start}


def main() -> None:
    server = _Server()
    for job in map(json.loads, sys.stdin):
        try:
            if "parts_of" in job:
                reply: object = {"parts": server.parts(job["parts_of"])}
            else:
                reply = server.time(job["time"]) if "time" in job else server.draw(job)
        except (Exception, SystemExit) as error:
            reply = {"refused": repr(error)}
        print(f"\nreply:{json.dumps(reply)}", flush=True)


if __name__ == "__main__":
    main()
