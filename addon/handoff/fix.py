"""Fix for OCCT: copies of the objects whose materials are plain textures on one UV map."""

from dataclasses import dataclass
from typing import Any

import bpy

from ..core.findings import FIXABLE
from ..core.steps import Steps, within
from ..scene.placement import visible_objects
from ..scene.scratch import Scratch
from .audit import audit_scene
from .texture_baking import bake_materials

_MAX_UV_MAPS = 8


@dataclass
class FixResult:
    fixed: list[str]
    skipped: list[str]  # each says why


def fix_scene(context: Any, size: int) -> Steps[FixResult]:
    """Nothing enters the scene until every bake is done, so a cancel leaves no trace."""
    originals, skipped = _candidates(context)
    with Scratch() as results:
        copies = []
        for index, original in enumerate(originals):
            copies.append(_frozen_copy(context, original, results))
            share = index / len(originals), (index + 1) / len(originals)
            yield from within(bake_materials(copies[-1], size, results), *share)
        results.keep_blocks()
    for original, copy in zip(originals, copies, strict=True):
        for collection in original.users_collection:
            collection.objects.link(copy)
        original.hide_viewport = original.hide_render = True
    return FixResult([copy.name for copy in copies], skipped)


def _candidates(context: Any) -> tuple[list[Any], list[str]]:
    findings = [entry.finding for entry in audit_scene(context) if entry.finding.code in FIXABLE]
    materials = {found.material for found in findings if found.material}
    objects = {found.object for found in findings if found.object}
    visible = visible_objects(context.view_layer)
    candidates: dict[Any, None] = {}
    skipped = {}
    for instance in context.evaluated_depsgraph_get().object_instances:
        shown, original = instance.object, instance.object.original
        owner = instance.parent.original if instance.is_instance else original
        if shown.type != "MESH" or owner.session_uid not in visible or not len(shown.data.polygons):
            continue
        if original.name not in objects and materials.isdisjoint(
            s.name for s in shown.material_slots
        ):
            continue
        if original.library or any(collection.library for collection in original.users_collection):
            skipped[original] = f"'{original.name}' is linked from a library; make it local"
        elif instance.is_instance and any(modifier.type == "NODES" for modifier in owner.modifiers):
            skipped[owner] = f"'{owner.name}' shows instances; add a Realize Instances node"
        elif len(shown.data.uv_layers) >= _MAX_UV_MAPS:
            skipped[original] = f"'{original.name}' has no room for another UV map; remove one"
        else:
            candidates[original] = None
    return [original for original in candidates if original not in skipped], list(skipped.values())


def _frozen_copy(context: Any, original: Any, results: Scratch) -> Any:
    """With its modifiers applied: a mirror or an array would repeat the new UVs."""
    depsgraph = context.evaluated_depsgraph_get()
    evaluated = original.evaluated_get(depsgraph)
    mesh = bpy.data.meshes.new_from_object(
        evaluated, preserve_all_data_layers=True, depsgraph=depsgraph
    )
    results.own(mesh)
    if original.type == "MESH":
        copy = results.own(original.copy())
        copy.modifiers.clear()
        copy.data = mesh
    else:
        copy = results.own(bpy.data.objects.new(original.name, mesh))
        copy.parent, copy.color = original.parent, original.color
        copy.matrix_world = evaluated.matrix_world
    copy.name = mesh.name = f"{original.name} (OCCT)"
    copy.hide_select = False
    for slot, source in zip(copy.material_slots, evaluated.material_slots, strict=False):
        slot.link = "DATA"
        slot.material = source.material.original if source.material else None
    return copy
