"""Takes the manual's pictures in a real window, and from the demo."""

import subprocess
from pathlib import Path

import numpy as np
from PIL import Image

from ..browser import chromium
from ..paths import BUILD, CACHE, PROJECT
from ..pictures import load_png, side_by_side
from ..window.driver import Window

_IMAGES = PROJECT / "docs" / "images"


def _save(picture: np.ndarray, name: str) -> None:
    Image.fromarray(picture.astype(np.uint8)).save(
        _IMAGES / f"{name}.jpg", quality=88, subsampling=0
    )


_SET_UP = """
from tools.demo import report_scenes
bpy.data.batch_remove(bpy.data.objects)
report_scenes.product()
scene, space, operators = bpy.context.scene, bpy.context.space_data, bpy.ops.occt_preview
scene.eevee.taa_samples, scene.world.probe_resolution = 12, "256"
scene.render.resolution_x, scene.render.resolution_y = 1200, 800
bpy.ops.object.select_all(action="DESELECT")
space.show_region_ui, space.show_region_toolbar = True, False
space.overlay.show_overlays = space.show_gizmo_navigate = False
view = space.region_3d
view.view_location, view.view_distance = (1.3, 0, 0.5), 9
view.view_rotation, space.lens = scene.camera.rotation_euler.to_quaternion(), 62
"""
_SIDEBAR = "next(r for r in bpy.context.area.regions if r.type == 'UI')"


def _walk_pictures() -> None:
    """One for each step of the manual's walk."""
    with Window(size=(1440, 900), version="5.2") as window:
        window.run(_SET_UP)
        window.settled()
        window.run(f"{_SIDEBAR}.active_panel_category = 'OCCT'")

        def take(name: str, code: str = "") -> None:
            window.run(code)
            window.until_idle()
            _save(window.settled(window.box("bpy.context.area")), f"walk-{name}")

        take("look", "operators.toggle()")
        left, top, *_ = window.box(_SIDEBAR)
        window.click(left + 60, top + 185)  # the HDRI's thumbnail
        take("light")
        window.xdotool("key", "Escape")
        window.move(400, 200)
        take("compare", "operators.wipe()\nbpy.context.window_manager.occt_preview.wipe = 0.4")
        window.run("operators.audit()")
        take("fix", "operators.fix('INVOKE_DEFAULT')")
        window.xdotool("key", "Return")
        window.until_idle()
        take("match", "operators.match_eevee()")
        window.run("operators.wipe()\nbpy.ops.screen.screen_full_area()")
        take("export", f"operators.export(directory='{window.inside}/export')\noperators.audit()")
        _viewer_picture(window.folder / "export")


def _viewer_picture(export: Path) -> None:
    """The export, as real OCCT shows it."""
    python, picture = CACHE / "occt-8.0" / "bin" / "python", BUILD / "viewer.png"
    command = ["xvfb-run", "-a", str(python), str(export / "view.py"), "--screenshot", str(picture)]
    subprocess.run(command, check=True)
    _save(load_png(picture), "walk-viewer")


def _report_picture() -> None:
    with chromium() as browser:
        browser.get((BUILD / "demo" / "report" / "report.html").as_uri())
        browser.set_window_size(1200, 1300)
        browser.save_screenshot(str(BUILD / "report.png"))
    with Image.open(BUILD / "report.png") as page:
        _save(np.array(page.convert("RGB")), "report")


def _demo_pictures() -> None:
    folder = BUILD / "demo"
    _save(load_png(folder / "side_by_side.png"), "match")
    files = {"EEVEE": "report/eevee", "OCCT in PBR": "demo", "Mayo, as previewed": "stock"}
    strip = side_by_side({title: folder / f"{name}.png" for title, name in files.items()})
    _save(np.array(strip), "applications")


if __name__ == "__main__":
    _IMAGES.mkdir(exist_ok=True)
    _walk_pictures()
    _report_picture()
    _demo_pictures()
