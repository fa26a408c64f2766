"""Makes a scratch scene render what the viewport shows."""

from collections.abc import Collection

import bpy
from bpy.types import Context, Object, Scene

from ..compat.depsgraph import evaluated_depsgraph
from .placement import is_helper
from .scratch import Scratch


def show_as_in_viewport(
    context: Context, scratch: Scratch, scene: Scene, shown: Collection[Object]
) -> None:
    """Link `shown` into `scene`, and give render settings the viewport's values meanwhile."""
    source = context.scene.render
    scene.render.use_simplify = source.use_simplify
    scene.render.simplify_subdivision_render = source.simplify_subdivision
    scene.render.simplify_child_particles_render = source.simplify_child_particles
    for member in shown:
        scene.collection.objects.link(member)
    depsgraph = evaluated_depsgraph(context)
    drawn = {i.object.original for i in depsgraph.object_instances if i.is_instance}.union(shown)
    helpers = set(filter(is_helper, drawn))
    for collection in bpy.data.collections:
        scratch.override(collection, hide_render=collection.hide_viewport)
    # Also what is hidden, but shapes or is instanced by something shown.
    evaluated = {block.original for block in depsgraph.ids if isinstance(block, Object)}
    members = (o for c in bpy.data.collections for o in c.objects if o.hide_viewport)
    for member in evaluated.union(drawn, members):
        scratch.override(
            member, hide_render=member in helpers or (member.hide_viewport and member not in drawn)
        )
        scratch.override(member, show_instancer_for_render=member.show_instancer_for_viewport)
        for modifier in member.modifiers if member in evaluated else ():
            scratch.override(modifier, show_render=modifier.show_viewport)
            if isinstance(modifier, bpy.types.SubsurfModifier | bpy.types.MultiresModifier):
                scratch.override(modifier, render_levels=modifier.levels)
            elif isinstance(modifier, bpy.types.ScrewModifier):
                scratch.override(modifier, render_steps=modifier.steps)
