"""Walks a shader node tree backwards, through reroutes and groups, and never in circles."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy

from ..core.findings import Finding


class Plug(NamedTuple):
    """A socket, and the group nodes that were entered to reach it."""

    socket: Any
    groups: tuple[Any, ...] = ()

    @property
    def node(self) -> Any:
        return self.socket.node

    def input(self, key: str | int) -> "Plug":
        """An input of the same node, by index, identifier or name."""
        inputs = self.node.inputs
        by_identifier = (socket for socket in inputs if socket.identifier == key)
        return Plug(next(by_identifier, None) or inputs[key], self.groups)

    def inputs(self) -> list["Plug"]:
        return [Plug(socket, self.groups) for socket in self.node.inputs]


def _counterpart(sockets: Any, socket: Any) -> Any:
    return next((other for other in sockets if other.identifier == socket.identifier), None)


class Graph:
    """Like the glTF exporter, this follows links without asking whether they are muted."""

    def __init__(self, tree: Any) -> None:
        self.tree = tree
        self.problems: list[Finding] = []
        self._links: dict[Any, dict[Any, Any]] = {}

    def link_into(self, plug: Plug) -> Any:
        tree = plug.socket.id_data
        if tree not in self._links:
            self._links[tree] = {link.to_socket: link for link in tree.links}
        return self._links[tree].get(plug.socket)

    def trace(self, plug: Plug) -> Plug:
        """The node output that feeds an input, or else the unlinked input where the trail ends."""
        trail = set()
        while (link := self.link_into(plug)) is not None:
            if plug in trail:
                self.problems.append(Finding("NODE_CYCLE", plug.node.name))
                break
            trail.add(plug)
            node, groups = link.from_node, plug.groups
            if node.type == "REROUTE":
                socket = node.inputs[0]
            elif node.type == "GROUP":
                socket, groups = self._group_output(node, link.from_socket), (*groups, node)
            elif node.type == "GROUP_INPUT" and groups:
                socket, groups = _counterpart(groups[-1].inputs, link.from_socket), groups[:-1]
            else:
                return Plug(link.from_socket, groups)
            if socket is None or len(set(groups)) < len(groups):
                break
            plug = Plug(socket, groups)
        return plug

    def _group_output(self, group: Any, socket: Any) -> Any:
        nodes = group.node_tree.nodes if group.node_tree else ()
        output = next((node for node in nodes if node.type == "GROUP_OUTPUT"), None)
        if output is None:
            name = (group.node_tree or group).name
            self.problems.append(Finding("BROKEN_GROUP", name))
            return None
        return _counterpart(output.inputs, socket)

    def source(self, plug: Plug, *node_types: str) -> Plug | None:
        """The output that feeds an input, if there is one and its node is of these types."""
        end = self.trace(plug)
        matches = end.socket.is_output and (not node_types or end.node.type in node_types)
        return end if matches else None

    def upstream(self, plug: Plug, stop_at: str = "") -> Iterator[tuple[Plug, ...]]:
        """Depth first, the path of outputs from `plug` to each node that feeds it."""
        seen = set()
        stack: list[tuple[Plug, tuple[Plug, ...]]] = [(plug, ())]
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


def all_nodes(tree: Any, groups: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Unmuted nodes with their enclosing groups: the tree's own first, as the exporter looks."""
    nodes = [node for node in tree.nodes if not node.mute]
    yield from ((node, groups) for node in nodes)
    for node in nodes:
        if node.type == "GROUP" and node.node_tree and node not in groups:
            yield from all_nodes(node.node_tree, (*groups, node))


def all_trees(tree: Any) -> set[Any]:
    trees, pending = set(), [tree]
    while pending:
        current = pending.pop()
        if current is not None and current not in trees:
            trees.add(current)
            pending += [node.node_tree for node in current.nodes if node.type == "GROUP"]
    return trees


def uses_nodes(owner: Any) -> bool:
    # From 5.0 materials and worlds always use nodes, and asking is deprecated.
    return owner.node_tree is not None and (bpy.app.version >= (5, 0) or owner.use_nodes)
