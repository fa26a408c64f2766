"""Finds the objects that a render shows otherwise than the viewport, and so than the export."""

from collections.abc import Iterator

import bpy
from bpy.types import Depsgraph, Object, RenderSettings

from ..scene.animation import animated_values
from ..scene.nodes import all_trees
from ..scene.render_detail import render_detail
from ..scene.visibility import shown_objects

_DRAWN_TYPES = {"MESH", "CURVE", "SURFACE", "FONT", "META", "LIGHT"}


def differing_from_viewport(depsgraph: Depsgraph, is_first_frame: bool) -> list[str]:
    """The names of those objects. After the first frame it looks only at those that changed."""
    blocks = depsgraph.ids if is_first_frame else [update.id for update in depsgraph.updates]
    evaluated = [block for block in blocks if isinstance(block, Object) and _is_drawn(block)]
    keyed = [each for each in evaluated if each.animation_data]
    # The originals have the keyed values of another frame.
    names = {each.name for each in keyed if each.hide_viewport != each.hide_render}
    if is_first_frame:
        rendered = {
            (each.parent if each.is_instance else each.object).original
            for each in depsgraph.object_instances
        }
        one_sided = rendered ^ set(shown_objects(depsgraph.view_layer).values())
        one_sided -= {each.original for each in keyed if _has_keyed_visibility(each)}
        names |= {each.name for each in one_sided if _is_drawn(each)}
    render = depsgraph.scene_eval.render
    for each in evaluated:
        if any(_detail_differences(each, render)):
            names.add(each.name)
    return sorted(names)


def _is_drawn(member: Object) -> bool:
    return member.type in _DRAWN_TYPES or member.is_instancer


def _has_keyed_visibility(evaluated: Object) -> bool:
    return not {"hide_viewport", "hide_render"}.isdisjoint(animated_values(evaluated))


def _detail_differences(member: Object, render: RenderSettings) -> Iterator[bool]:
    for owner, for_renders, value in render_detail(member):
        yield getattr(owner, for_renders) != value
    for modifier in (each for each in member.modifiers if each.show_viewport):
        if isinstance(modifier, bpy.types.NodesModifier):
            nodes = (node for tree in all_trees(modifier.node_group) for node in tree.nodes)
            switches = (node for node in nodes if node.bl_idname == "GeometryNodeIsViewport")
            yield any(node.outputs[0].is_linked for node in switches)
        elif isinstance(modifier, bpy.types.SubsurfModifier) and render.use_simplify:
            limits = render.simplify_subdivision, render.simplify_subdivision_render
            yield min(modifier.levels, limits[0]) != min(modifier.levels, limits[1])
