"""One walk over all that is visible: which mesh and lamp stands where."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import cast

import bpy
import numpy as np
from mathutils import Matrix

from ..compat import versions
from ..core.description import Lamp, Shape
from ..core.findings import Finding
from .lamps import read_lamp

UNSHOWN_TYPES = {
    "CURVES": "hair curve",
    "POINTCLOUD": "point cloud",
    "VOLUME": "volume",
    "GPENCIL": "Grease Pencil",
    "GREASEPENCIL": "Grease Pencil",
}


@dataclass
class Placement:
    shapes: list[Shape] = field(default_factory=list)  # one per row, like the next two
    owners: list[int] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    lamps: list[Lamp] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    # Instancers, what they show, and lamps that are left out: none has a row of its own to patch.
    needs_walk_if_moved: set[int] = field(default_factory=set)


def matrix_array(matrices: list[Matrix]) -> np.ndarray:
    # Several times as fast as handing numpy the nested matrices.
    values = chain.from_iterable(chain.from_iterable(cast(list[list[list[float]]], matrices)))
    return np.fromiter(values, np.float32, 16 * len(matrices)).reshape(-1, 4, 4)


def visible_objects(view_layer: bpy.types.ViewLayer) -> dict[int, bpy.types.Object]:
    return {
        o.session_uid: o for o in view_layer.objects if o and o.visible_get(view_layer=view_layer)
    }


def is_for_render(depsgraph: bpy.types.Depsgraph) -> bool:
    """A render is at a frame of its own, so only its evaluated blocks have the right values."""
    return depsgraph.mode == "RENDER"


def visible_in(depsgraph: bpy.types.Depsgraph) -> dict[int, bpy.types.Object]:
    """The originals of the objects that may be drawn, by uid."""
    if not is_for_render(depsgraph):
        return visible_objects(depsgraph.view_layer)
    objects = (block for block in depsgraph.ids if isinstance(block, bpy.types.Object))
    return {o.original.session_uid: o.original for o in objects if not o.hide_render}


def is_helper(original: bpy.types.Object) -> bool:
    """A boolean cutter or the like: an outline in the viewport, and absent from renders."""
    if original.display_type not in ("WIRE", "BOUNDS") or original.type == "LIGHT":
        return False
    return original.hide_render or _only_in_unrendered_collections(original)


def _only_in_unrendered_collections(original: bpy.types.Object) -> bool:
    unrendered = [each for each in bpy.data.collections if each.hide_render]
    unrendered += [child for each in unrendered for child in each.children_recursive]
    return bool(unrendered) and set(original.users_collection) <= set(unrendered)


def shown_objects(view_layer: bpy.types.ViewLayer) -> dict[int, bpy.types.Object]:
    return {uid: o for uid, o in visible_objects(view_layer).items() if not is_helper(o)}


def _name_order(named: bpy.types.Object) -> list[int | str]:
    pieces = re.split(r"(\d+)", named.name) if versions.EXPORTER_SORTS_BY_NAME else [named.name]
    return [int(piece) if index % 2 else piece.lower() for index, piece in enumerate(pieces)]


def export_order(scene: bpy.types.Scene) -> Iterator[bpy.types.Object]:
    """Objects as the glTF exporter lists them, which is the order that OCCT draws in."""
    objects = list(scene.objects)
    by_name = sorted(objects, key=_name_order)
    children = defaultdict(list)
    for child in by_name:
        children[child.parent].append(child)
    if versions.EXPORTER_SORTS_BY_NAME:
        objects = by_name
    present = set(objects)
    # Built backwards, since children come before their parent.
    backwards, pending = [], [o for o in objects if o.parent not in present]
    while pending:
        backwards.append(pending.pop())
        pending += children.get(backwards[-1], ())
    return reversed(backwards)


def walk(
    depsgraph: bpy.types.Depsgraph,
    visible: dict[int, bpy.types.Object],
    shape_of: Callable[[bpy.types.Object], Shape],
) -> Placement:
    found = Placement()
    shapes: dict[tuple[int, int, int], Shape] = {}
    helpers: dict[int, bool] = {}
    reported, has_helpers = set(), not is_for_render(depsgraph)
    for instance in depsgraph.object_instances:
        shown = instance.object
        source = owner = shown.original.session_uid
        if is_instance := instance.is_instance:
            owner = instance.parent.original.session_uid
        if owner not in visible or not (is_instance or instance.show_self):
            continue
        if is_instance:
            found.needs_walk_if_moved.update((owner, source))
        if source not in helpers:
            helpers[source] = has_helpers and is_helper(shown.original)
        if owner not in helpers:
            helpers[owner] = has_helpers and is_helper(visible[owner])
        if helpers[source] or helpers[owner]:
            found.needs_walk_if_moved.add(owner)
            if shown.type == "MESH" and (owner, source) not in reported:
                reported.add((owner, source))
                found.findings.append(Finding("HELPER", object=visible[owner].name))
        elif shown.type == "MESH":
            key = owner, source, shown.data.as_pointer()
            if key not in shapes:
                shapes[key] = shape_of(shown)
            if shapes[key].parts:
                found.shapes.append(shapes[key])
                found.owners.append(owner)
                found.matrices.append(instance.matrix_world.copy())
        elif shown.type == "LIGHT":
            lamp = read_lamp(shown, instance.matrix_world, owner, shown.name)
            if isinstance(lamp, Lamp):
                found.lamps.append(lamp)
            else:
                found.needs_walk_if_moved.add(owner)
                found.findings += [lamp] if lamp else []
        elif shown.type in UNSHOWN_TYPES and visible[owner].type not in ("CURVE", "FONT"):
            kind = UNSHOWN_TYPES[shown.type]
            found.findings.append(Finding("UNSUPPORTED_OBJECT", kind, visible[owner].name))
    return found
