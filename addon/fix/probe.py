"""Rewires a copy of a material so that its surface gives off the value of one input."""

from typing import cast

from bpy.types import Material, NodeSocket, NodeTree

from ..compat.stub_types import add_node, set_value, value_of
from ..worker.scratch import Scratch
from .shader_inputs import EMISSION, STRENGTH, is_fed, shader_inputs


def is_normal(name: str) -> bool:
    return name.endswith("Normal")


def probe_material(original: Material, name: str, scratch: Scratch) -> tuple[Material, NodeSocket]:
    """The copy, and the shader socket in its top tree. Normals come out as 0.5 + n / 2."""
    material = scratch.own(original.copy())
    # Each enclosing group is copied first; every copy makes the nodes inside it new ones.
    for depth in range(len(shader_inputs(material)[name].groups)):
        group = shader_inputs(material)[name].groups[depth]
        group.node_tree = scratch.own(group.node_tree.copy())
    inputs = shader_inputs(material)
    socket = inputs[name].socket
    tree = socket.id_data
    emission = add_node(tree, "Emission")
    if name == EMISSION:
        _copy_feed(socket, emission.inputs["Color"])
        _copy_feed(inputs[STRENGTH].socket, emission.inputs["Strength"])
    else:
        tree.links.new(_converted(tree, socket, name), emission.inputs["Color"])

    signal = emission.outputs[0]
    for group in reversed(inputs[name].groups):
        tree.interface.new_socket("OCCT Bake", in_out="OUTPUT", socket_type="NodeSocketShader")
        for node in tree.nodes:
            if node.type == "GROUP_OUTPUT":
                tree.links.new(signal, node.inputs["OCCT Bake"])
        tree, signal = group.id_data, group.outputs["OCCT Bake"]
    return material, signal


def _converted(tree: NodeTree, socket: NodeSocket, name: str) -> NodeSocket:
    """What feeds `socket`, through an input of its type: that is what turns colors into grey."""
    is_scalar = socket.type == "VALUE"
    node = add_node(tree, "Math" if is_scalar else "VectorMath")
    node.inputs[1].default_value = 0 if is_scalar else (0, 0, 0)
    _copy_feed(socket, node.inputs[0])
    if not is_normal(name):
        return node.outputs[0]
    node.operation = "NORMALIZE"
    shifted = add_node(tree, "VectorMath")
    shifted.operation = "MULTIPLY_ADD"
    shifted.inputs[1].default_value = shifted.inputs[2].default_value = (0.5, 0.5, 0.5)
    tree.links.new(node.outputs[0], shifted.inputs[0])
    return shifted.outputs[0]


def _copy_feed(source: NodeSocket, target: NodeSocket) -> None:
    if is_fed(source):
        cast(NodeTree, source.id_data).links.new(source.links[0].from_socket, target)
    elif source.type == "RGBA" and target.type == "VECTOR":
        set_value(target, value_of(source)[:3])
    else:
        set_value(target, value_of(source))
