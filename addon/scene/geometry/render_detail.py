"""The settings through which a render can give an object another shape than the viewport does."""

from collections.abc import Iterator

import bpy
from bpy.types import Object, RenderSettings, bpy_struct

from ..nodes import all_trees

# A modifier's setting for renders, and the one for the viewport.
_MODIFIER_PAIRS = ("render_levels", "levels"), ("render_steps", "steps")


def render_detail(member: Object) -> Iterator[tuple[bpy_struct, str, object]]:
    """Each such setting's owner and name, and the value at which it matches the viewport."""
    if member.is_instancer:
        yield member, "show_instancer_for_render", member.show_instancer_for_viewport
    for modifier in member.modifiers:
        yield modifier, "show_render", modifier.show_viewport
        if not modifier.show_viewport:
            continue
        for for_renders, for_viewport in _MODIFIER_PAIRS:
            if hasattr(modifier, for_renders):
                yield modifier, for_renders, getattr(modifier, for_viewport)
        if isinstance(modifier, bpy.types.OceanModifier):
            yield modifier, "resolution", modifier.viewport_resolution
        elif isinstance(modifier, bpy.types.ParticleSystemModifier):
            particles = modifier.particle_system.settings
            if particles.child_type != "NONE":
                yield particles, "rendered_child_count", particles.child_percent
    data = member.original.data
    if isinstance(data, bpy.types.MetaBall):
        yield data, "render_resolution", data.resolution
    elif isinstance(data, bpy.types.Curve):
        for axis in "uv":  # 0 means the same as in the viewport
            if getattr(data, f"render_resolution_{axis}") != getattr(data, f"resolution_{axis}"):
                yield data, f"render_resolution_{axis}", 0


def has_other_detail(member: Object, render: RenderSettings) -> bool:
    """True if a render may give the object another shape than the viewport does."""
    return any(_detail_differences(member, render))


def _detail_differences(member: Object, render: RenderSettings) -> Iterator[bool]:
    for owner, for_renders, value in render_detail(member):
        yield getattr(owner, for_renders) != value
    for modifier in (modifier for modifier in member.modifiers if modifier.show_viewport):
        if isinstance(modifier, bpy.types.NodesModifier):
            nodes = (node for tree in all_trees(modifier.node_group) for node in tree.nodes)
            switches = (node for node in nodes if node.bl_idname == "GeometryNodeIsViewport")
            yield any(node.outputs[0].is_linked for node in switches)
        elif isinstance(modifier, bpy.types.SubsurfModifier) and render.use_simplify:
            limits = render.simplify_subdivision, render.simplify_subdivision_render
            yield min(modifier.levels, limits[0]) != min(modifier.levels, limits[1])
