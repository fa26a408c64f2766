"""Mayo's calls, replayed on OCCT: `mayo.py JOB.json`, in OCCT's environment and under X.

Written from Mayo's source, and apart from view.py, so that it can judge the preset.
"""

import json
import sys
from pathlib import Path
from typing import Any

from OCP import Aspect, Graphic3d, V3d
from OCP.AIS import AIS_ConnectedInteractive, AIS_InteractiveContext
from OCP.gp import gp_Dir, gp_Pnt
from OCP.Image import Image_AlienPixMap
from OCP.Message import Message_ProgressRange
from OCP.OpenGl import OpenGl_GraphicDriver
from OCP.Prs3d import Prs3d_LineAspect
from OCP.Quantity import Quantity_Color, Quantity_TOC_sRGB
from OCP.RWGltf import RWGltf_CafReader
from OCP.TCollection import TCollection_AsciiString, TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFPrs import (
    XCAFPrs_AISObject,
    XCAFPrs_DocumentExplorer,
    XCAFPrs_DocumentExplorerFlags_OnlyLeafNodes,
)
from OCP.Xw import Xw_Window


def _grey(level: int) -> Quantity_Color:
    return Quantity_Color(*[level / 255] * 3, Quantity_TOC_sRGB)


def _show(context: AIS_InteractiveContext, document: TDocStd_Document) -> None:
    """Each node shows its mesh's label, without its own material or its scale."""
    nodes = XCAFPrs_DocumentExplorer(document, XCAFPrs_DocumentExplorerFlags_OnlyLeafNodes)
    while nodes.More():
        product = XCAFPrs_AISObject(nodes.Current().RefLabel)
        product.SetMaterial(Graphic3d.Graphic3d_MaterialAspect(Graphic3d.Graphic3d_NOM_PLASTER))
        product.SetDisplayMode(1)
        style = product.Attributes()
        style.SetAutoTriangulation(False)
        style.SetFaceBoundaryDraw(True)
        style.SetFaceBoundaryAspect(Prs3d_LineAspect(_grey(0), Aspect.Aspect_TOL_SOLID, 1))
        placement = nodes.Current().Location.Transformation()
        placement.SetScaleFactor(1)
        instance = AIS_ConnectedInteractive()
        instance.Connect(product, placement)
        context.Display(instance, 1, -1, False)
        nodes.Next()


def _aim(camera: Graphic3d.Graphic3d_Camera, spec: dict[str, Any], is_z_up: bool) -> None:
    eye, center, up = spec["eye"], spec["center"], spec["up"]
    if not is_z_up:  # the file stays Y-up, so the camera turns with it
        eye, center, up = ((x, z, -y) for x, y, z in (eye, center, up))
    camera.SetEyeAndCenter(gp_Pnt(*eye), gp_Pnt(*center))
    camera.SetUp(gp_Dir(*up))
    camera.SetAspect(spec["aspect"])
    if "fov_degrees" in spec:
        camera.SetProjectionType(type(camera.ProjectionType()).Projection_Perspective)
        camera.SetFOVy(spec["fov_degrees"])
    else:
        camera.SetScale(spec["ortho_scale"])


def main(path: Path) -> None:
    job = json.loads(path.read_text("utf-8"))
    document, reader = TDocStd_Document(TCollection_ExtendedString("BinXCAF")), RWGltf_CafReader()
    reader.SetDocument(document)
    reader.Perform(
        TCollection_AsciiString(str(path.with_name(job["model"]))), Message_ProgressRange()
    )
    display = Aspect.Aspect_DisplayConnection()
    viewer = V3d.V3d_Viewer(OpenGl_GraphicDriver(display))
    viewer.SetDefaultLights()
    viewer.SetLightOn()
    view, window = viewer.CreateView(), Xw_Window(display, "Mayo", 0, 0, *job["size"])
    window.SetVirtual(True)
    view.SetWindow(window)
    view.ChangeRenderingParams().NbMsaaSamples = 4
    view.SetBgGradientColors(_grey(100), _grey(200), Aspect.Aspect_GradientFillMethod_Vertical)
    context = AIS_InteractiveContext(viewer)
    _show(context, document)
    _aim(view.Camera(), job["camera"], job.get("up_axis") == "Z")
    view.AutoZFit()
    picture = Image_AlienPixMap()
    view.ToPixMap(picture, *job["size"], Graphic3d.Graphic3d_BT_RGB)
    picture.Save(TCollection_AsciiString(str(path.with_name("mayo.png"))))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
