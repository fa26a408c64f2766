"""Opens anybody's .blend file so that it can be judged. Call `wheel.install` before importing.

It uses none of the add-on's modules, so that it serves for any release.
"""

import json
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from . import building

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
        corners = _corners() or [Vector((-1, -1, -1)), Vector((1, 1, 1))]
        low, high = (Vector(end(np.array(corners), axis=0)) for end in (np.min, np.max))
        middle, size = (low + high) / 2, (high - low).length or 1
        render = scene.render
        eye = middle + Vector((0.5, -0.7, 0.5)) * 1.4 * size
        lens = {"lens": 25, "clip_start": size / 100, "clip_end": size * 10}
        building.camera(eye[:], middle[:], (render.resolution_x, render.resolution_y), **lens)


def link_as_library(folder: Path) -> None:
    """Go on in a new file, whose scene is this one with all its contents linked from a library."""
    name, layer = bpy.context.scene.name, bpy.context.view_layer.name
    library = str(folder / "library.blend")
    bpy.ops.wm.save_as_mainfile(filepath=library, copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    empty = bpy.context.scene
    libraries: Any = bpy.data.libraries
    with libraries.load(library, link=True) as (_, linked):
        linked.scenes = [name]
    window = bpy.context.window
    window.scene = linked.scenes[0].copy()
    window.view_layer = window.scene.view_layers[layer]
    bpy.data.batch_remove([empty, linked.scenes[0]])


def has_faces() -> bool:
    return bool(_corners())


def _corners() -> list[Vector]:
    """Those of the box around each visible mesh with faces."""
    return [
        each.matrix_world @ Vector(corner)
        for each in bpy.context.evaluated_depsgraph_get().object_instances
        if each.object.type == "MESH" and each.object.data.polygons
        if (each.parent if each.is_instance else each.object).original.visible_get()
        for corner in each.object.bound_box
    ]


def audit(folder: Path) -> list[dict[str, Any]]:
    operators: Any = bpy.ops
    operators.occt_preview.audit(filepath=str(folder / "audit.json"))
    return json.loads((folder / "audit.json").read_text("utf-8"))["findings"]
