"""Adds nodes to a tree, and wires them."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import bpy
from bpy.types import NodeSocket, NodeTree


def tree_of(socket: NodeSocket) -> NodeTree:
    return cast(NodeTree, socket.id_data)


def feed(socket: NodeSocket, source: object) -> None:
    """Link an output into an input, or else set the input to a value."""
    if isinstance(source, NodeSocket):
        tree_of(socket).links.new(source, socket)
    else:
        socket.default_value = source  # type: ignore[attr-defined]


def add_node(
    tree: NodeTree,
    kind: str,
    inputs: Sequence[object] | Mapping[str, object] = (),
    **settings: object,
) -> Any:
    """Add a node with these settings, and `feed` its inputs: by name, or those in use in order.

    `kind` is Blender's name of its class, where "ShaderNode" may be left out. The stubs cannot
    tell the class from that.
    """
    node = tree.nodes.new(kind if "Node" in kind else f"ShaderNode{kind}")
    for name, value in settings.items():
        setattr(node, name, value)
    if isinstance(inputs, Mapping):
        for name, source in inputs.items():
            feed(node.inputs[name], source)
    else:
        in_use = [socket for socket in node.inputs if socket.enabled]
        for socket, source in zip(in_use, inputs, strict=False):
            feed(socket, source)
    return node


def node_output(tree: NodeTree, kind: str, *inputs: object, **settings: object) -> NodeSocket:
    """Add a node as `add_node` does, and give its first output in use."""
    node = add_node(tree, kind, inputs, **settings)
    return next(socket for socket in node.outputs if socket.enabled)


def set_surface(tree: NodeTree, shader: NodeSocket) -> None:
    """Link a shader into the tree's output."""
    feed(cast(bpy.types.ShaderNodeTree, tree).get_output_node("ALL").inputs["Surface"], shader)


def copy_settings(source: bpy.types.Node, target: bpy.types.Node) -> None:
    """Copy the choices of a node to another of its type. They decide which sockets it has."""
    common = bpy.types.Node.bl_rna.properties
    for prop in source.bl_rna.properties:
        is_choice = prop.type == "ENUM" and not prop.is_readonly and prop.identifier not in common
        # An old file may hold a choice that no longer has a name.
        if is_choice and (value := getattr(source, prop.identifier)):
            setattr(target, prop.identifier, value)
