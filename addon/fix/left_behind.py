"""Says what a copy cannot take over from its original, since it is made of one moment."""

from collections.abc import Iterator

import bpy
from bpy.types import Material, Object

from ..core.message import Message
from ..scene.animation import animated_values
from ..scene.geometry.render_detail import render_detail
from ..scene.nodes import all_trees
from .recipes import Recipe, baked_sockets
from .shader_inputs import STRENGTH, feeding, shown_graph

_MOVING_MODIFIERS = {"ARMATURE", "CLOTH", "SOFT_BODY", "FLUID", "DYNAMIC_PAINT", "WAVE", "BUILD"}
_MOVING_NODES = {"GeometryNodeInputSceneTime", "GeometryNodeSimulationOutput"}
_PARTICLES = bpy.types.ParticleSystemModifier, bpy.types.ParticleSettings


def material_losses(material: Material, recipe: Recipe) -> Iterator[str]:
    graph = shown_graph(material)
    if graph.surface and material.node_tree.get_output_node("CYCLES") is None:
        yield Message(
            "The material '{name}' had no output for Cycles. Its copy shows there too",
            name=material.name,
        )
    sockets = baked_sockets(graph, recipe)
    outputs = feeding(graph, sockets)
    # Keys stay on an input without a link, unless it is merged or folded into the emission.
    replaced = [o.node for o in outputs] + [
        g for r in sockets if r.socket.is_linked for g in r.groups
    ]
    replaced += [group for output in outputs for group in output.groups]
    if recipe.merges:
        replaced += [output.node for output in graph.outputs_in_use]
    elif any(ref.socket.is_linked and ref.socket.name.startswith("Emission") for ref in sockets):
        replaced += [ref.socket for ref in sockets if ref.socket.name in (STRENGTH, "Strength")]
    keyed = {tree: tuple(animated_values(tree)) for tree in all_trees(material.node_tree)}
    is_keyed = any(
        path.startswith(holder.path_from_id())
        for holder in replaced
        for path in keyed[holder.id_data]
    )
    images = filter(None, (getattr(output.node, "image", None) for output in outputs))
    if is_keyed or any(image.source in ("MOVIE", "SEQUENCE") for image in images):
        yield (
            Message(
                "The material '{name}' is animated, but its textures show only this frame. Its "
                "keys stay with the original",
                name=material.name,
            )
        )


def object_losses(original: Object, has_fixed_instances: bool) -> Iterator[str]:
    modifiers = [modifier for modifier in original.modifiers if modifier.show_viewport]
    trees = (
        tree for modifier in modifiers for tree in all_trees(getattr(modifier, "node_group", None))
    )
    nodes = {node.bl_idname for tree in trees for node in tree.nodes if not node.mute}
    applied = (
        (owner, name, value)
        for owner, name, value in render_detail(original)
        if has_fixed_instances or not (owner == original or isinstance(owner, _PARTICLES))
    )
    if "GeometryNodeIsViewport" in nodes or any(getattr(o, n) != v for o, n, v in applied):
        yield (
            Message(
                "'{name}' has other detail in renders, but its copy has the viewport's. To "
                "keep it, undo, and give the viewport the render's levels and modifiers",
                name=original.name,
            )
        )
    keys = getattr(original.data, "shape_keys", None)
    is_keyed = any(path.startswith("modifiers[") for path in animated_values(original))
    is_keyed |= any(animated_values(block) for block in (keys, original.data) if block)
    is_emitter = any(system.settings.type == "EMITTER" for system in original.particle_systems)
    is_moving = not _MOVING_MODIFIERS.isdisjoint(modifier.type for modifier in modifiers)
    if is_keyed or is_moving or nodes & _MOVING_NODES or (has_fixed_instances and is_emitter):
        yield Message(
            "'{name}' is animated, but its copy keeps the shape of this frame", name=original.name
        )
