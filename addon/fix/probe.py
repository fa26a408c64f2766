"""Rewires a copy of a material so that its surface gives off the value of one input."""

from bpy.types import Material, NodeSocket, NodeTree

from ..making.nodes import add_node, feed, node_output, tree_of
from ..scene.nodes import SocketRef
from ..worker.scratch import Scratch
from .rewiring import copy_feed, lift, rewirable_copy, unlink
from .shader_inputs import EMISSION, NORMAL, STRENGTH, is_fed, shader_inputs, shown_graph


def probe_material(
    original: Material, name: str, has_bump: bool, scratch: Scratch
) -> tuple[Material, NodeSocket]:
    """The copy, and the shader socket in its top tree. Normals come out as 0.5 + n / 2."""
    material = rewirable_copy(original, scratch)
    graph = shown_graph(material)
    inputs = shader_inputs(graph)
    socket = inputs[name].socket
    tree = tree_of(socket)
    emission = add_node(tree, "Emission")
    if name == EMISSION:
        copy_feed(socket, emission.inputs["Color"])
        copy_feed(inputs[STRENGTH].socket, emission.inputs["Strength"])
    else:
        feed(emission.inputs["Color"], _converted(tree, socket, name))

    # Leave one output, or Cycles might take another.
    output = graph.surface.node
    for node in graph.tree.nodes[:]:
        if node.type == "OUTPUT_MATERIAL" and node != output:
            graph.tree.nodes.remove(node)
    unlink(output.inputs["Volume"])
    if not has_bump:
        unlink(output.inputs["Displacement"])
    return material, lift(SocketRef(emission.outputs[0], inputs[name].groups), "SHADER")


def _converted(tree: NodeTree, socket: NodeSocket, name: str) -> NodeSocket:
    """What feeds `socket`, through an input of its type: that is what turns colors into grey."""
    is_scalar = socket.type == "VALUE"
    node = add_node(tree, "Math" if is_scalar else "VectorMath")
    node.inputs[1].default_value = 0 if is_scalar else (0, 0, 0)
    copy_feed(socket, node.inputs[0])
    if name != NORMAL:
        return node.outputs[0]
    if not is_fed(socket):
        feed(node.inputs[0], add_node(tree, "NewGeometry").outputs["Normal"])
    node.operation = "NORMALIZE"
    half = 0.5, 0.5, 0.5
    return node_output(tree, "VectorMath", node.outputs[0], half, half, operation="MULTIPLY_ADD")
