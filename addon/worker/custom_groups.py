"""Lets the worker evaluate the group nodes of add-ons that it does not run.

Such a node is an ordinary group with a class of its own. Without a class of that name, Blender
reads it as an undefined node, which gives nothing.
"""

from collections.abc import Iterable

import bpy
from bpy.types import ID

from ..scene.nodes import custom_group_base

CustomGroups = dict[str, str]  # the name of the base class, by the id of the node's type


def find_custom_groups(blocks: Iterable[ID]) -> CustomGroups:
    """Find other add-ons' group nodes in these node groups, materials, worlds and lights."""
    trees = (getattr(block, "node_tree", block) for block in blocks)
    nodes = (node for tree in trees if isinstance(tree, bpy.types.NodeTree) for node in tree.nodes)
    return {node.bl_idname: base for node in nodes if (base := custom_group_base(node))}


def register_custom_groups(groups: CustomGroups) -> None:
    """In the worker, before the copy is opened: give each an empty class."""
    for idname, base in groups.items():
        if bpy.types.Node.bl_rna_get_subclass_py(idname) is None:
            members = {"bl_idname": idname, "bl_label": idname}
            bpy.utils.register_class(type(idname, (getattr(bpy.types, base),), members))
