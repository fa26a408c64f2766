"""The settings through which a render can give an object another shape than the viewport does."""

from collections.abc import Iterator

import bpy
from bpy.types import Object, bpy_struct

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
