"""Opens anybody's .blend file so that it can be judged. Call `wheel.install` before importing."""

import json
from pathlib import Path
from typing import Any

import bpy

from . import building, wheel

MEAN_LIMIT, WITHIN_4_LIMIT = 1.0, 0.98
# The findings by which the audit says that OCCT puts a thing in the wrong place.
MISPLACED_IN_ANY_EXPORT = {"FAR_FROM_ORIGIN"}
MISPLACED_IN_THE_STOCK_EXPORT = MISPLACED_IN_ANY_EXPORT | {
    *("NON_UNIFORM_SCALE", "ROUNDED_SCALE", "DROPPED_SCALE", "ZERO_SCALE"),
    *("BONE_PARENT", "SKIN", "SHAPE_KEYS"),
}


def open_file(path: Path, longest_side: int) -> None:
    """Open it without its scripts, complete its scene, and make its picture small."""
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False)
    except RuntimeError:
        if Path(bpy.data.filepath) != path:  # if it did open, data was merely missing
            raise
    complete_scene()
    render: Any = bpy.context.scene.render
    size = render.resolution_x, render.resolution_y
    scale = min(1, longest_side / max(size))
    render.resolution_x, render.resolution_y = (round(side * scale) for side in size)
    render.resolution_percentage = 100


def complete_scene() -> None:
    """Add a camera and a world where the scene has none."""
    scene: Any = bpy.context.scene
    if scene.world is None:
        building.hdri_world()
    if scene.camera is None or getattr(scene.camera.data, "type", "") not in ("PERSP", "ORTHO"):
        size = wheel.addon("scene.cameras").render_size(scene)
        view = wheel.addon("core.camera").framing_camera(_description().box(), size)
        wheel.addon("scene.cameras").adopt_camera(scene, building.camera((0, 0, 1)), view)


def has_faces() -> bool:
    return len(_description().matrices) > 0


def audit(folder: Path) -> list[dict[str, Any]]:
    operators: Any = bpy.ops
    operators.occt_preview.audit(filepath=str(folder / "audit.json"))
    return json.loads((folder / "audit.json").read_text("utf-8"))["findings"]


def _description() -> Any:
    return wheel.addon("session.session").session().layer(bpy.context).reader.scene
