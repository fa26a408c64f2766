"""In the worker: changes the copy so that a render shows what the viewport does."""

from collections.abc import Collection

import bpy
from bpy.types import Depsgraph, NodeSocket, NodeTree, Object

from ..making.nodes import feed
from ..scene.geometry.render_detail import render_detail
from ..scene.geometry.visibility import is_helper


def render_as_viewport(depsgraph: Depsgraph, shown: Collection[Object]) -> None:
    """Give renders the visibility and detail of `depsgraph`, whose visible objects are `shown`."""
    drawn = {i.object.original for i in depsgraph.object_instances if i.is_instance}.union(shown)
    helpers = set(filter(is_helper, drawn))
    for collection in bpy.data.collections:
        collection.hide_render = collection.hide_viewport
    for member in bpy.data.objects:
        member.hide_render = member in helpers or (member.hide_viewport and member not in drawn)
        for owner, name, value in render_detail(member):
            setattr(owner, name, value)
    for particles in bpy.data.particles:
        particles.render_step = particles.display_step


def fix_context_nodes(camera: Object | None) -> None:
    """Replace the Geometry Nodes that would answer otherwise in a render of a scratch scene."""
    answers = {"GeometryNodeIsViewport": True, "GeometryNodeInputActiveCamera": camera}
    for tree in bpy.data.node_groups:
        for node in tree.nodes:
            if node.bl_idname in answers and not node.mute:
                _replace_by_value(tree, node.outputs[0], answers[node.bl_idname])


def _replace_by_value(tree: NodeTree, output: NodeSocket, value: object) -> None:
    for link in [link for link in output.links if not link.is_muted]:
        target = link.to_socket
        if target.node.type == "REROUTE":
            _replace_by_value(tree, target.node.outputs[0], value)
        elif target.type == output.type or target.type in ("VALUE", "INT"):
            tree.links.remove(link)
            feed(target, value)
