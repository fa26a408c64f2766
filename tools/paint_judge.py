"""Judges Paint on any files: against plain EEVEE renders, and its export against real OCCT.

    python -m tools.paint_judge FOLDER FILE...

For each file FOLDER gets look.png, to be looked at, and against_eevee.png.
"""

import argparse
import json
import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy.ndimage import binary_erosion  # type: ignore[import-untyped]
from skimage.color import deltaE_ciede2000, rgb2lab

from . import wheel
from .x_server import virtual_display

_LOOK_SIZE = 1280, 720
_UNPAINTED_TURNS = (50, 12), (-100, 5)  # degrees around and up; Paint uses and scores neither
_FOREIGN_HDRI = "forest"


def _covered(folder: Path) -> np.ndarray:
    """The pixels on which the preview shows a face, less those that mix in the background."""
    import bpy

    from .oracle import render_preview

    settings: Any = bpy.context.scene.occt_preview
    settings.channel = "NORMAL"
    covered = render_preview(folder).max(axis=2) > 0
    settings.channel = "COMBINED"
    return binary_erosion(covered, np.ones((3, 3)))


def scores_against(folder: Path, cameras: list[Any], eevee: list[np.ndarray]) -> list[float]:
    """The mean CIEDE2000 on object pixels from each camera. It saves the pictures side by side."""
    import bpy

    from .oracle import render_preview

    scene: Any = bpy.context.scene
    scores, rows = [], []
    for scene.camera, reference in zip(cameras, eevee, strict=True):
        covered, ours = _covered(folder), render_preview(folder)
        difference = deltaE_ciede2000(rgb2lab(reference / 255), rgb2lab(ours / 255)) * covered
        scores.append(round(float(difference.sum() / max(covered.sum(), 1)), 2))
        rows.append(np.hstack([reference, ours, np.dstack([difference * 25] * 3).clip(0, 255)]))
    scene.camera = cameras[0]
    Image.fromarray(np.vstack(rows).astype(np.uint8)).save(folder / "against_eevee.png")
    return scores


def _shown_box() -> np.ndarray:
    import bpy

    layer = wheel.addon("session.session").session().layer(bpy.context)
    settings = wheel.addon("session.settings").read_settings(bpy.context.scene)
    return layer.shown(bpy.context, settings)[0].box()


def _save_look(folder: Path) -> None:
    """From the camera, from behind, from below, and as Mayo first frames it."""
    import bpy

    from . import building
    from .match_judge import other_side
    from .oracle import render_preview

    scene: Any = bpy.context.scene
    camera, render = scene.camera, scene.render
    size = render.resolution_x, render.resolution_y
    box = _shown_box()
    cameras = [camera, other_side(150, 15, box)]
    middle, extent = box.mean(axis=0), float(np.linalg.norm(box[1] - box[0]))
    for direction in ((0.6, 0.7, -0.6), (1, -1, 1)):
        eye = middle + extent * np.array(direction)
        lens = {"type": "ORTHO", "ortho_scale": 1.7 * extent}
        cameras.append(building.camera(eye.tolist(), middle.tolist(), _LOOK_SIZE, **lens))
    pictures = [render_preview(folder) for scene.camera in cameras]
    sheet = np.vstack([np.hstack(pictures[:2]), np.hstack(pictures[2:])])
    Image.fromarray(sheet.astype(np.uint8)).save(folder / "look.png")
    scene.camera, (render.resolution_x, render.resolution_y) = camera, size


def _in_real_viewers(folder: Path) -> list[float]:
    """The export's mean error against its preview, in OCCT 8.0 and 7.9 and in DRAW."""
    from .oracle import Oracle, load_png

    verdicts = []
    for version in ("8.0", "7.9"):
        with Oracle(version) as oracle:
            verdicts.append(oracle.judge(folder, our_export=True, hierarchy=True, up_axis="Z"))
    with virtual_display() as display:
        variables = os.environ | {"DISPLAY": display, "SCREENSHOT": "draw.png"}
        draw = ["occt-draw", "-v", "-f", "view.tcl"]
        subprocess.run(draw, cwd=folder, env=variables, input=b"", capture_output=True, timeout=300)
    verdicts.append(replace(verdicts[0], occt=load_png(folder / "draw.png")))
    return [round(verdict.mean, 2) for verdict in verdicts]


def judge_file(path: Path, folder: Path, size: int, scored_side: int) -> dict[str, Any]:
    import bpy

    from . import building, plain_render, real_files
    from .match_judge import other_side

    real_files.open_file(path, scored_side)
    scene: Any = bpy.context.scene
    operators: Any = bpy.ops
    settings, start = scene.occt_preview, time.monotonic()
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    scene.timeline_markers.clear()
    operators.occt_preview.preset(name="MAYO")
    settings.visible_edges, settings.bake_size_power = "NONE", 7
    operators.occt_preview.match_eevee(method="PAINT", size=size, trim_backdrop=True)
    match = settings.eevee_match
    found = {"seconds": round(time.monotonic() - start), "notes": match.remains}
    found["reported"] = round(match.score_after, 2), round(match.sides_after, 2)
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "painted.blend"), copy=True)
    _save_look(folder)
    found["levels_off"] = _in_real_viewers(folder)
    cameras = [scene.camera, *(other_side(*turn, _shown_box()) for turn in _UNPAINTED_TURNS)]
    plain_render.render_the_viewports_objects()
    eevee = [
        plain_render.render_plainly(plain_render.EEVEE, folder / "eevee.png")
        for scene.camera in cameras
    ]
    operators.occt_preview.preset(name="PBR_VIEWER")
    settings.antialiasing, settings.bake_size_power = True, 7
    building.hdri_world(_FOREIGN_HDRI)
    found["pbr"] = scores_against(folder, cameras, eevee)
    operators.occt_preview.preset(name="MAYO")
    found["mayo"] = scores_against(folder, cameras, eevee)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--size", type=int, default=2048, help="of the paint")
    parser.add_argument("--scored-side", type=int, default=640, help="of the scored pictures")
    arguments = parser.parse_args()
    wheel.install()
    for path in arguments.files:
        folder = arguments.folder / path.stem
        folder.mkdir(parents=True, exist_ok=True)
        try:
            found = judge_file(path, folder, arguments.size, arguments.scored_side)
        except RuntimeError as error:
            found = {"error": str(error)}
        (folder / "scores.json").write_text(json.dumps(found))
        print(f"{path.stem}: {found}", flush=True)


if __name__ == "__main__":
    main()
