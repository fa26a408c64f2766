"""Replacements of materials that may be rewired, and the means to do that across node groups."""

from bpy.types import Material, NodeSocket, NodeTree, ShaderNodeOutputMaterial

from ..compat.stub_types import value_of
from ..making.blocks import NewBlocks
from ..making.nodes import feed, tree_of
from ..scene.nodes import SocketRef
from .shader_inputs import is_fed, shader_inputs, shown_graph

_SOCKET_TYPES = {"VALUE": "Float", "RGBA": "Color", "VECTOR": "Vector", "SHADER": "Shader"}


def rewirable_copy(original: Material, new: NewBlocks) -> Material:
    """A copy that has its own copy of each group around a shader.

    The output that the artist sees becomes the one that every exporter reads.
    """
    material = new.own(original.copy())
    material.name, material.use_fake_user = f"{original.name} (OCCT)", False
    if surface := shown_graph(material).surface:
        for_cycles = material.node_tree.get_output_node("CYCLES")
        if isinstance(for_cycles, ShaderNodeOutputMaterial):
            for_cycles.target = "CYCLES"  # so that Cycles keeps an output of its own
        surface.node.target, surface.node.is_active_output = "ALL", True
    copied: set[NodeTree] = set()
    while True:  # one group at a time, since a copy makes the nodes inside it new ones
        graph = shown_graph(material)
        refs = [output for output in graph.outputs_in_use if output.socket.type == "SHADER"]
        groups = (g for ref in (*refs, *shader_inputs(graph).values()) for g in ref.groups)
        group = next((node for node in groups if node.node_tree not in copied), None)
        if group is None:
            return material
        tree = new.own(group.node_tree.copy())
        tree.name, tree.use_fake_user = f"{group.node_tree.name} (OCCT)", False
        group.node_tree = tree
        copied.add(tree)


def unlink(socket: NodeSocket) -> None:
    for link in socket.links:
        tree_of(socket).links.remove(link)


def lift(output: SocketRef, socket_type: str) -> NodeSocket:
    """Lead an output through all groups around it. Gives the socket in the material's own tree."""
    signal: NodeSocket = output.socket
    for group in reversed(output.groups):
        tree = tree_of(signal)
        name = f"OCCT {len(group.outputs)}"
        kind = f"NodeSocket{_SOCKET_TYPES[socket_type]}"
        tree.interface.new_socket(name, in_out="OUTPUT", socket_type=kind)
        for node in tree.nodes:
            if node.type == "GROUP_OUTPUT":
                feed(node.inputs[name], signal)
        signal = group.outputs[name]
    return signal


def copy_feed(source: NodeSocket, target: NodeSocket) -> None:
    """Give an input the link or the value of another in the same tree."""
    if is_fed(source):
        feed(target, source.links[0].from_socket)
    elif source.type == "RGBA" and target.type == "VECTOR":
        feed(target, value_of(source)[:3])
    elif source.type != "SHADER":
        feed(target, value_of(source))


def remove_unused_nodes(tree: NodeTree) -> None:
    # Removing a node also removes its keys, from an action that the original may share.
    if tree.animation_data:
        return
    while True:
        used = {link.from_node for link in tree.links} | {node.parent for node in tree.nodes}
        loose = (node for node in tree.nodes if node not in used)
        unused = [node for node in loose if node.outputs or node.type == "FRAME"]
        unused = [node for node in unused if "Occlusion" not in node.inputs]  # glTF's own group
        if not unused:
            return
        for node in unused:
            tree.nodes.remove(node)
