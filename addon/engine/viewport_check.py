"""Finds the objects that a render shows otherwise than the viewport, and so than the export."""

from bpy.types import Depsgraph, Object

from ..scene.animation import animated_values
from ..scene.geometry.instances import instances_with_owners
from ..scene.geometry.render_detail import has_other_detail
from ..scene.geometry.visibility import shown_objects

_DRAWN_TYPES = {"MESH", "CURVE", "SURFACE", "FONT", "META", "LIGHT"}


def differing_from_viewport(depsgraph: Depsgraph, is_first_frame: bool) -> list[str]:
    """The names of those objects. After the first frame it looks only at those that changed."""
    blocks = depsgraph.ids if is_first_frame else [update.id for update in depsgraph.updates]
    evaluated = [block for block in blocks if isinstance(block, Object) and _is_drawn(block)]
    keyed = [member for member in evaluated if member.animation_data]
    # The originals have the keyed values of another frame.
    names = {member.name for member in keyed if member.hide_viewport != member.hide_render}
    if is_first_frame:
        rendered = {owner for _, owner, _ in instances_with_owners(depsgraph)}
        one_sided = rendered ^ set(shown_objects(depsgraph.view_layer).values())
        one_sided -= {member.original for member in keyed if _has_keyed_visibility(member)}
        names |= {member.name for member in one_sided if _is_drawn(member)}
    render = depsgraph.scene_eval.render
    for member in evaluated:
        if has_other_detail(member, render):
            names.add(member.name)
    return sorted(names)


def _is_drawn(member: Object) -> bool:
    return member.type in _DRAWN_TYPES or member.is_instancer


def _has_keyed_visibility(evaluated: Object) -> bool:
    return not {"hide_viewport", "hide_render"}.isdisjoint(animated_values(evaluated))
