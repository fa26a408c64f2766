"""Takes the manual's pictures from the demo scene, in a real window."""

from typing import Any, cast

import numpy as np
from PIL import Image

from .. import wheel
from ..browser import chromium
from ..paths import BUILD, PROJECT
from ..pictures import load_png, side_by_side
from ..window.driver import Window

_IMAGES = PROJECT / "docs" / "images"


def _save(picture: np.ndarray, name: str) -> None:
    Image.fromarray(picture.astype(np.uint8)).save(
        _IMAGES / f"{name}.jpg", quality=88, subsampling=0
    )


def _window_pictures() -> None:
    with Window() as window:
        window.run("""
            from tools.demo import scene as demo_scene
            bpy.data.batch_remove(bpy.data.objects)
            demo_scene.build()
            bpy.ops.object.select_all(action="DESELECT")
            bpy.context.view_layer.objects.active = bpy.data.objects["Outer race"]
            bpy.data.objects["Outer race"].select_set(True)
            space = bpy.context.space_data
            space.show_region_ui, space.show_region_toolbar = True, False
            space.overlay.show_extras = space.overlay.show_cursor = False
            view, camera = space.region_3d, bpy.context.scene.camera
            view.view_location, view.view_distance = (1.7, 0, 0.8), 9
            view.view_rotation, space.lens = camera.rotation_euler.to_quaternion(), 56
            bpy.ops.occt_preview.toggle()
        """)
        window.turn()
        window.run("""
            sidebar = next(r for r in bpy.context.area.regions if r.type == "UI")
            sidebar.active_panel_category = "OCCT"
            bpy.ops.screen.screen_full_area()
        """)
        window.run("""
            b.feed(b.bsdf(bpy.data.materials["Anodised blue"]), {"Coat Weight": 0.5})
            bpy.ops.occt_preview.audit()
        """)
        _save(window.settled(), "viewport")
        window.run("""
            b.feed(b.bsdf(bpy.data.materials["Anodised blue"]), {"Coat Weight": 0})
            bpy.context.space_data.overlay.show_overlays = False
            bpy.ops.occt_preview.wipe()
            bpy.context.window_manager.occt_preview.wipe = 0.599
        """)
        window.settled()
        window.run("bpy.ops.occt_preview.audit()")
        _save(window.settled(), "wipe")


def _report_picture() -> None:
    with chromium() as browser:
        browser.get((BUILD / "demo" / "report" / "report.html").as_uri())
        browser.set_window_size(1200, 1500)
        # Leaves the causes of the scene and of the first materials.
        browser.execute_script(
            "document.querySelectorAll('.pair, figure.large, h2:not(:last-of-type)')"
            ".forEach(part => part.remove())"
        )
        browser.save_screenshot(str(BUILD / "report.png"))
    with Image.open(BUILD / "report.png") as page:
        _save(np.array(page.convert("RGB")), "report")


def _demo_pictures() -> None:
    wheel.install()
    import bpy

    folder, operators = BUILD / "demo", cast(Any, bpy.ops)
    _save(load_png(folder / "side_by_side.png"), "match")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "demo.blend"))
    operators.occt_preview.preset(name="MAYO")
    operators.occt_preview.render(filepath=str(folder / "mayo.png"))
    files = {"EEVEE": "report/eevee", "OCCT in PBR": "demo", "Mayo, as previewed": "mayo"}
    strip = side_by_side({title: folder / f"{name}.png" for title, name in files.items()})
    _save(np.array(strip), "applications")


if __name__ == "__main__":
    _IMAGES.mkdir(exist_ok=True)
    _window_pictures()
    _report_picture()
    _demo_pictures()
