"""Follows a shader node tree backwards, through reroutes and groups, and never in circles."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, cast

import bpy
from bpy.types import NodeSocket, ShaderNodeGroup

from ..compat import versions
from ..core.findings import Finding

_CUSTOM_GROUP_BASES = "ShaderNodeCustomGroup", "GeometryNodeCustomGroup", "NodeCustomGroup"


class SocketRef(NamedTuple):
    """A socket, and the group nodes that were entered to reach it."""

    socket: Any  # each of the many types of socket and node has attributes of its own
    groups: tuple[ShaderNodeGroup, ...] = ()

    @property
    def node(self) -> Any:
        return self.socket.node

    def input(self, key: str | int) -> "SocketRef":
        """An input of the same node, by index, identifier or name."""
        inputs = self.node.inputs
        by_identifier = (socket for socket in inputs if socket.identifier == key)
        return SocketRef(next(by_identifier, None) or inputs[key], self.groups)

    def inputs(self) -> list["SocketRef"]:
        return [SocketRef(socket, self.groups) for socket in self.node.inputs]


def custom_group_base(node: bpy.types.Node) -> str:
    """For another add-on's group node, the name of Blender's class that it extends; else "".

    Blender makes those classes anew when an add-on is disabled, so `isinstance` would not hold.
    """
    bases = type(node).__mro__ if hasattr(node, "node_tree") else ()
    return next((base.__name__ for base in bases if base.__name__ in _CUSTOM_GROUP_BASES), "")


def _counterpart(sockets: Iterable[NodeSocket], socket: NodeSocket) -> NodeSocket | None:
    return next((other for other in sockets if other.identifier == socket.identifier), None)


class Graph:
    """The links of a node tree and its groups. Muted ones count, as for the glTF exporter."""

    enters_custom_groups = True

    def __init__(self, tree: bpy.types.NodeTree) -> None:
        self.tree = tree
        self.problems: list[Finding] = []
        self.loops: set[bpy.types.NodeLink] = set()  # the links that closed a circle
        self._links: dict[bpy.types.NodeTree, dict[NodeSocket, bpy.types.NodeLink]] = {}

    def link_into(self, ref: SocketRef) -> bpy.types.NodeLink | None:
        tree = ref.socket.id_data
        if tree not in self._links:
            self._links[tree] = {link.to_socket: link for link in tree.links}
        return self._links[tree].get(ref.socket)

    def trace(self, ref: SocketRef) -> SocketRef:
        """The node output that feeds an input, or else the unlinked input where the trail ends."""
        trail = set()
        while (link := self.link_into(ref)) is not None:
            if ref in trail:
                self.problems.append(Finding("NODE_CYCLE", ref.node.name))
                self.loops.add(link)
                break
            trail.add(ref)
            node, groups = link.from_node, ref.groups
            if node.type == "REROUTE":
                socket = node.inputs[0]
            elif node.type == "GROUP" or (self.enters_custom_groups and custom_group_base(node)):
                group = cast(ShaderNodeGroup, node)
                socket, groups = self._group_output(group, link.from_socket), (*groups, group)
            elif node.type == "GROUP_INPUT" and groups:
                socket, groups = _counterpart(groups[-1].inputs, link.from_socket), groups[:-1]
            else:
                return SocketRef(link.from_socket, groups)
            if socket is None or len(set(groups)) < len(groups):
                break
            ref = SocketRef(socket, groups)
        return ref

    def _group_output(self, group: ShaderNodeGroup, socket: NodeSocket) -> NodeSocket | None:
        nodes = group.node_tree.nodes if group.node_tree else ()
        output = next((node for node in nodes if node.type == "GROUP_OUTPUT"), None)
        if output is None:
            name = (group.node_tree or group).name
            self.problems.append(Finding("BROKEN_GROUP", name))
            return None
        return _counterpart(output.inputs, socket)

    def source(self, ref: SocketRef, *node_types: str) -> SocketRef | None:
        """The output that feeds an input, if there is one and its node is of these types."""
        end = self.trace(ref)
        matches = end.socket.is_output and (not node_types or end.node.type in node_types)
        return end if matches else None

    def upstream(self, ref: SocketRef, stop_at: str = "") -> Iterator[tuple[SocketRef, ...]]:
        """Depth first, the path of outputs from `ref` to each node that feeds it."""
        seen = set()
        stack: list[tuple[SocketRef, tuple[SocketRef, ...]]] = [(ref, ())]
        while stack:
            inlet, path = stack.pop()
            output = self.source(inlet)
            if output is None:
                continue
            if output not in seen:
                seen.add(output)
                path = (*path, output)
                yield path
                if output.node.type != stop_at:
                    stack += [(behind, path) for behind in reversed(output.inputs())]
            elif output in path:
                self.problems.append(Finding("NODE_CYCLE", output.node.name))
                self.loops.add(self.link_into(inlet))


def all_nodes(
    tree: bpy.types.NodeTree, groups: tuple[ShaderNodeGroup, ...] = ()
) -> Iterator[tuple[bpy.types.Node, tuple[ShaderNodeGroup, ...]]]:
    """Unmuted nodes with their enclosing groups: the tree's own first, as the exporter looks."""
    nodes = [node for node in tree.nodes if not node.mute]
    yield from ((node, groups) for node in nodes)
    for node in nodes:
        if isinstance(node, ShaderNodeGroup) and is_entered(node) and node not in groups:
            yield from all_nodes(node.node_tree, (*groups, node))


def is_entered(group: ShaderNodeGroup) -> bool:
    """Whether the exporter looks inside a group."""
    return group.node_tree is not None and group.node_tree.name != "glTF Metallic Roughness"


def all_trees(tree: bpy.types.NodeTree) -> set[bpy.types.NodeTree]:
    trees = set()
    pending: list[bpy.types.NodeTree | None] = [tree]
    while pending:
        current = pending.pop()
        if current is not None and current not in trees:
            trees.add(current)
            pending += [getattr(node, "node_tree", None) for node in current.nodes]
    return trees


def uses_nodes(owner: bpy.types.Material | bpy.types.World) -> bool:
    return owner.node_tree is not None and (versions.ALWAYS_USES_NODES or owner.use_nodes)
