"""Shows this folder's scene in the Open CASCADE viewer, as OCCT Preview previewed it.

pip install cadquery-ocp
python view.py                      drag to orbit, right-drag to pan, scroll to zoom
python view.py --screenshot FILE    without a screen, put `xvfb-run` in front
"""

import argparse
import ctypes
import importlib
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from OCP import Graphic3d, V3d
from OCP.AIS import AIS_InteractiveContext
from OCP.Aspect import (
    Aspect_DisplayConnection,
    Aspect_GradientFillMethod_Vertical,
    Aspect_TOL_SOLID,
    Aspect_Window,
)
from OCP.gp import gp_Dir, gp_Pnt
from OCP.Image import Image_AlienPixMap
from OCP.Message import Message_ProgressRange
from OCP.OpenGl import OpenGl_GraphicDriver
from OCP.Prs3d import Prs3d_LineAspect
from OCP.Quantity import Quantity_Color, Quantity_TOC_RGB
from OCP.RWGltf import RWGltf_CafReader
from OCP.RWMesh import RWMesh_CoordinateSystem_Zup
from OCP.TCollection import TCollection_AsciiString, TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFDoc import XCAFDoc_VisMaterialTool
from OCP.XCAFPrs import (
    XCAFPrs_AISObject,
    XCAFPrs_DocumentExplorer,
    XCAFPrs_DocumentExplorerFlags_OnlyLeafNodes,
    XCAFPrs_DocumentNode,
)

if TYPE_CHECKING:
    from tkinter import Event, Tk

Json = dict[str, Any]


def make_light(spec: Json) -> Graphic3d.Graphic3d_CLight:
    kind, color = spec["type"], Quantity_Color(*spec["color"], Quantity_TOC_RGB)
    if kind == "ambient":  # scales the light of the cubemap
        light = V3d.V3d_AmbientLight(color)
    elif kind == "headlight":
        light = V3d.V3d_DirectionalLight(gp_Dir(0, 0, -1), color, True)
    elif kind == "sun":
        light = V3d.V3d_DirectionalLight(gp_Dir(*spec["direction"]), color, False)
    elif kind == "point":
        light = V3d.V3d_PositionalLight(gp_Pnt(*spec["position"]), color)
    else:
        light = V3d.V3d_SpotLight(gp_Pnt(*spec["position"]), gp_Dir(*spec["direction"]), color)
        light.SetAngle(spec["angle"])
        light.SetConcentration(spec["blend"])
    light.SetIntensity(spec["intensity"])
    if spec.get("range"):
        light.SetRange(spec["range"])
    if spec.get("shadow"):
        light.SetCastShadows(True)
    return light


def has_own_material(node: XCAFPrs_DocumentNode) -> bool:
    """True if a node has a material apart from its mesh's.

    Where nodes share a mesh but not its material, the material is on the node's label.
    """
    return XCAFDoc_VisMaterialTool.GetShapeMaterial_s(node.Label) is not None


def show_model(context: AIS_InteractiveContext, path: Path, scene: Json) -> TDocStd_Document:
    document = TDocStd_Document(TCollection_ExtendedString("BinXCAF"))
    reader = RWGltf_CafReader()
    reader.SetDocument(document)
    reader.SetSystemLengthUnit(1.0)  # metres, as in Blender
    if scene.get("up_axis") != "Z":  # else the file has Z up already
        reader.SetSystemCoordinateSystem(RWMesh_CoordinateSystem_Zup)
    if not reader.Perform(TCollection_AsciiString(str(path)), Message_ProgressRange()):
        sys.exit(f"OCCT cannot read {path}. Export the scene again.")
    nodes = XCAFPrs_DocumentExplorer(document, XCAFPrs_DocumentExplorerFlags_OnlyLeafNodes)
    while nodes.More():
        node = nodes.Current()
        label, location = node.RefLabel, node.Location
        if has_own_material(node):
            label, location = node.Label, location.Divided(node.LocalTrsf)
        shown = XCAFPrs_AISObject(label)
        shown.SetLocalTransformation(location.Transformation())
        shown.Attributes().SetAutoTriangulation(False)
        shown.Attributes().SetFaceBoundaryDraw(scene["edges"])
        black = Quantity_Color(0, 0, 0, Quantity_TOC_RGB)
        shown.Attributes().SetFaceBoundaryAspect(Prs3d_LineAspect(black, Aspect_TOL_SOLID, 1))
        if scene["application"] == "MAYO":  # for meshes without a material
            shown.SetMaterial(Graphic3d.Graphic3d_MaterialAspect(Graphic3d.Graphic3d_NOM_PLASTER))
        context.Display(shown, 1, -1, False)  # shaded, not selectable
        nodes.Next()
    return document


def aim_camera(camera: Graphic3d.Graphic3d_Camera, spec: Json) -> None:
    projection = type(camera.ProjectionType())  # named differently in OCCT 7.9 and 8.0
    camera.SetEyeAndCenter(gp_Pnt(*spec["eye"]), gp_Pnt(*spec["center"]))
    camera.SetUp(gp_Dir(*spec["up"]))
    camera.SetAspect(spec["aspect"])
    if "fov_degrees" in spec:
        camera.SetProjectionType(projection.Projection_Perspective)
        camera.SetFOVy(spec["fov_degrees"])
    else:
        camera.SetProjectionType(projection.Projection_Orthographic)
        camera.SetScale(spec["ortho_scale"])


def set_look(view: V3d.V3d_View, scene: Json, folder: Path) -> None:
    if scene["shading"] == "PBR":  # Phong is the default
        view.SetShadingModel(Graphic3d.Graphic3d_TOSM_PBR)
    params, bake = view.ChangeRenderingParams(), scene["bake"]
    params.NbMsaaSamples = scene["msaa_samples"]
    params.PbrEnvPow2Size = bake["size_power"]
    params.PbrEnvSpecMapNbLevels = bake["levels"]
    params.PbrEnvBakingDiffNbSamples = bake["diffuse_samples"]
    params.PbrEnvBakingSpecNbSamples = bake["specular_samples"]
    params.PbrEnvBakingProbability = bake["probability"]
    view.SetBackgroundColor(Quantity_Color(*scene["background_color"], Quantity_TOC_RGB))
    if scene["cubemap"]:
        path = TCollection_AsciiString(str(folder / scene["cubemap"]))
        cubemap = Graphic3d.Graphic3d_CubeMapPacked(path)
        if scene["cubemap_filter"] == "BILINEAR":
            cubemap.GetParams().SetFilter(Graphic3d.Graphic3d_TOTF_BILINEAR)
        view.SetBackgroundCubeMap(cubemap, True, False)
        if not scene["shows_environment"]:  # keeps the light, hides the picture
            view.View().SetBackgroundType(Graphic3d.Graphic3d_TOB_NONE)
    if scene["background_color_bottom"]:
        ends = scene["background_color"], scene["background_color_bottom"]
        top, bottom = (Quantity_Color(*color, Quantity_TOC_RGB) for color in ends)
        view.SetBgGradientColors(top, bottom, Aspect_GradientFillMethod_Vertical)
        view.View().SetBackgroundType(Graphic3d.Graphic3d_TOB_GRADIENT)


class Viewer:
    def __init__(
        self, scene: Json, folder: Path, driver: OpenGl_GraphicDriver, window: Aspect_Window
    ) -> None:
        self.viewer = V3d.V3d_Viewer(driver)
        # OCCT draws nothing but white if a light with shadows comes after one without.
        for light in map(make_light, sorted(scene["lights"], key=lambda s: not s.get("shadow"))):
            self.viewer.AddLight(light)
            self.viewer.SetLightOn(light)
        self.view = self.viewer.CreateView()
        self.view.SetImmediateUpdate(False)
        self.view.SetWindow(window)
        self.context = AIS_InteractiveContext(self.viewer)
        self.document = show_model(self.context, folder / scene["model"], scene)
        set_look(self.view, scene, folder)
        aim_camera(self.view.Camera(), scene["camera"])
        self.shift = scene["camera"].get("shift", (0, 0))

    def fit_depth(self) -> None:
        camera = self.view.Camera()
        camera.ResetCustomProjection()
        self.view.AutoZFit()
        if any(self.shift):  # OCCT has no lens shift, but takes a whole matrix
            matrix = camera.ProjectionMatrix()
            for row, share in enumerate(self.shift):
                matrix.SetValue(row, 2, 2 * share)
            camera.SetCustomMonoProjection(matrix)

    def redraw(self, event: object = None) -> None:
        self.fit_depth()
        self.view.Redraw()

    def picture(self, size: list[int]) -> Image_AlienPixMap:
        options, image = V3d.V3d_ImageDumpOptions(), Image_AlienPixMap()
        options.Width, options.Height = size
        options.ToAdjustAspect = False
        self.fit_depth()
        self.view.ToPixMap(image, options)
        return image


def hidden_window(display: Aspect_DisplayConnection, size: list[int]) -> Aspect_Window:
    if sys.platform != "linux":
        return native_window(display, open_tk(size))
    window = importlib.import_module("OCP.Xw").Xw_Window(display, "OCCT", 0, 0, *size)
    window.SetVirtual(True)
    return window


def open_tk(size: list[int]) -> "Tk":
    try:
        root = importlib.import_module("tkinter").Tk()
    except ImportError:
        sys.exit("A window needs Python's tkinter (Debian: python3-tk). Or use --screenshot FILE.")
    root.title("Open CASCADE")
    fit = min(
        1, 0.8 * root.winfo_screenwidth() / size[0], 0.8 * root.winfo_screenheight() / size[1]
    )
    root.geometry(f"{round(size[0] * fit)}x{round(size[1] * fit)}")
    root.configure(background="")  # OCCT paints it
    root.update()
    return root


def native_window(display: Aspect_DisplayConnection, root: "Tk") -> Aspect_Window:
    if sys.platform == "linux":
        return importlib.import_module("OCP.Xw").Xw_Window(display, root.winfo_id())
    wrap = ctypes.pythonapi.PyCapsule_New
    wrap.restype, wrap.argtypes = ctypes.py_object, [ctypes.c_void_p] * 3
    if sys.platform == "win32":
        return importlib.import_module("OCP.WNT").WNT_Window(wrap(root.winfo_id(), None, None))
    if sys.platform != "darwin":
        sys.exit("view.py runs on Linux, Windows and macOS.")
    return importlib.import_module("OCP.Cocoa").Cocoa_Window(wrap(cocoa_view(root), None, None))


def cocoa_view(root: "Tk") -> int:
    """The address of the NSView behind a Tk window on macOS. Only Tk's C library tells it."""
    library = ctypes.CDLL(getattr(importlib.import_module("_tkinter"), "__file__", None))
    for name in ("Tk_MacOSXGetNSViewForDrawable", "TkMacOSXGetRootControl"):  # Tk 9, Tk 8.6
        if function := getattr(library, name, None):
            function.restype, function.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
            if view := function(root.winfo_id()):
                return view
    sys.exit("This Python's tkinter cannot lend its window to OCCT. Try Python from python.org.")


def interact(root: "Tk", viewer: Viewer) -> None:
    view, grab = viewer.view, [0, 0]
    # Tk 8 on macOS counts the wheel in whole notches, and calls the right button 2.
    is_tk_8 = importlib.import_module("tkinter").TkVersion < 8.7
    notch = 1 if sys.platform == "darwin" and is_tk_8 else 120

    def press(event: "Event") -> None:
        grab[:] = event.x, event.y
        view.StartRotation(*grab)

    def pan(event: "Event") -> None:
        view.Pan(event.x - grab[0], grab[1] - event.y)
        grab[:] = event.x, event.y

    actions = {
        "<Button-1>": press,
        "<Button-2>": press,
        "<Button-3>": press,
        "<B1-Motion>": lambda event: view.Rotation(event.x, event.y),
        "<B2-Motion>": pan,
        "<B3-Motion>": pan,
        "<Button-4>": lambda event: view.SetZoom(1.1),
        "<Button-5>": lambda event: view.SetZoom(1 / 1.1),
        "<MouseWheel>": lambda event: view.SetZoom(1.1 ** (event.delta / notch)),
        "<Configure>": lambda event: view.MustBeResized(),
        "<Expose>": lambda event: view.Invalidate(),
    }
    for sequence, action in actions.items():
        root.bind(sequence, action)
        root.bind(sequence, viewer.redraw, add=True)
    viewer.redraw()
    root.mainloop()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--screenshot", metavar="FILE", help="write a picture instead of opening a window"
    )
    screenshot = parser.parse_args().screenshot
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        sys.exit("OCCT needs an X display. Without a screen, run: xvfb-run python view.py ...")
    folder = Path(__file__).resolve().parent
    scene = json.loads((folder / "scene.json").read_text("utf-8"))
    display = Aspect_DisplayConnection()
    driver = OpenGl_GraphicDriver(display)
    if sys.platform == "darwin":  # whose default, OpenGL 2.1, is too old for PBR
        driver.ChangeOptions().contextCompatible = False
    if screenshot:
        viewer = Viewer(scene, folder, driver, hidden_window(display, scene["size"]))
        Path(screenshot).parent.mkdir(parents=True, exist_ok=True)
        if not viewer.picture(scene["size"]).Save(TCollection_AsciiString(screenshot)):
            sys.exit(
                f"Cannot write {screenshot}. Give a .png file in a folder that can be written."
            )
    else:
        root = open_tk(scene["size"])
        viewer = Viewer(scene, folder, driver, native_window(display, root))
        interact(root, viewer)


if __name__ == "__main__":
    main()
