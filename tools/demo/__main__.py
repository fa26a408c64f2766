"""Renders the demo scene, or the .blend given, with the installed zip."""

import sys
from pathlib import Path
from typing import Any

from .. import wheel
from ..paths import BUILD
from ..pictures import side_by_side


def main(blend: Path | None) -> None:
    if blend and not blend.is_file():
        sys.exit(f"There is no file '{blend}'. Give BLEND= the path of a .blend file.")
    wheel.install()
    import bpy

    from ..real_files import complete_scene
    from . import scene

    operators: Any = bpy.ops
    folder = BUILD / "demo"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        if blend:
            bpy.ops.wm.open_mainfile(filepath=str(blend.resolve()))
            complete_scene()
        else:
            bpy.ops.wm.read_homefile(use_empty=True)
            scene.build_product_shot()
            _prepare_to_open()
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"), copy=True, compress=True)
        operators.occt_preview.render(filepath=str(folder / "demo.png"))
        print("EEVEE renders the report and the paint. Without a GPU, that is slow.", flush=True)
        operators.occt_preview.compare(directory=str(folder / "report"), view_transform="SCENE")
        operators.occt_preview.preset(name="MAYO")
        operators.occt_preview.render(filepath=str(folder / "stock.png"))
        shown: Any = bpy.context.scene
        shown.occt_preview.visible_edges = "NONE"
        operators.occt_preview.match_eevee(method="PAINT")
        operators.occt_preview.render(filepath=str(folder / "painted.png"))
        operators.occt_preview.export(directory=str(folder / "export"), up_axis="Z")
    except RuntimeError as error:
        sys.exit(str(error))
    pictures = {
        "EEVEE": "report/eevee",
        "Stock export, in Mayo's look": "stock",
        "Our export, in Mayo's look": "painted",
    }
    strip = side_by_side({title: folder / f"{name}.png" for title, name in pictures.items()})
    strip.save(folder / "side_by_side.png")
    for title, name in (
        ("Pictures", "side_by_side.png"),
        ("Scene", "demo.blend"),
        ("Report", "report/report.html"),
        ("For Mayo", "export/scene.glb"),
    ):
        print(f"{title:8} {folder / name}")


def _prepare_to_open() -> None:
    import bpy

    bpy.ops.file.pack_all()
    bpy.ops.object.select_all(action="DESELECT")
    areas = (area for screen in bpy.data.screens for area in screen.areas if area.type == "VIEW_3D")
    for area in areas:
        space: Any = area.spaces.active
        space.region_3d.view_perspective, space.region_3d.view_camera_zoom = "CAMERA", 28


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
