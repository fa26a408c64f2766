"""Reads where each object stands in the Outliner: its collections, parents and instancers."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from bpy.types import Collection, Depsgraph, LayerCollection, Object

from ...core.description import Placement

_DEEPEST_INSTANCE = 8  # Blender's own limit


@dataclass(frozen=True, eq=False)
class Group:
    """A collection or an object, at one place in the tree."""

    name: str
    parent: "Group | None"
    matrix: np.ndarray | None = None  # in world space; a collection has none


class _Members:
    """The groups of one collection's objects, below `root` and moved by `matrix`."""

    def __init__(self, root: Group | None, matrix: np.ndarray, depsgraph: Depsgraph) -> None:
        self._root, self._matrix, self._depsgraph = root, matrix, depsgraph
        self.homes: dict[Object, Group | None] = {}  # the first collection of each
        self._groups: dict[Object, Group] = {}

    def add(self, source: Collection | LayerCollection, group: Group | None) -> None:
        collection = source if isinstance(source, Collection) else source.collection
        for member in collection.objects:
            self.homes.setdefault(member, group)
        children = (child for child in source.children if not getattr(child, "exclude", False))
        for child in sorted(children, key=lambda link: link.hide_viewport):
            self.add(child, Group(child.name, group))

    def group(self, member: Object) -> Group:
        """A child goes below its parent, whatever collections they are in."""
        chain = [member]
        while chain[-1] not in self._groups and chain[-1].parent in self.homes:
            chain.append(chain[-1].parent)
        for link in reversed(chain):
            if link not in self._groups:
                above = self._groups.get(link.parent) or self.homes.get(link, self._root)
                world = self._matrix @ np.array(link.evaluated_get(self._depsgraph).matrix_world)
                self._groups[link] = Group(link.name, above, world)
        return self._groups[member]


class Assembly:
    """The Outliner's tree of groups.

    It holds Blender's data, so it lasts only until the next edit.
    """

    def __init__(self, depsgraph: Depsgraph, objects: dict[int, Object]) -> None:
        self._depsgraph, self._objects = depsgraph, objects
        self._scene = _Members(None, np.eye(4), depsgraph)
        self._scene.add(depsgraph.view_layer.layer_collection, None)

    def groups_of(self, placement: Placement) -> list[Group]:
        """For each row, the object that it shows, or else the one whose nodes instance it."""
        owner = self._objects[placement.owner]
        owner_group, found = self._scene.group(owner), defaultdict[int, list[Group]](list)
        self._add_instanced(owner, owner_group, found, 0)
        groups = [owner_group] * len(placement.matrices)
        for row, source in enumerate(placement.source_of_row.tolist() if found else ()):
            if places := found.get(source):
                matrices = np.array([place.matrix for place in places])
                distances = np.abs(matrices - placement.matrices[row]).sum(axis=(1, 2))
                groups[row] = places[distances.argmin()]
        return groups

    def _add_instanced(
        self, instancer: Object, group: Group, found: dict[int, list[Group]], depth: int
    ) -> None:
        collection = instancer.instance_collection
        if instancer.instance_type != "COLLECTION" or not collection or depth > _DEEPEST_INSTANCE:
            return
        offset = np.eye(4)
        offset[:3, 3] = -np.array(collection.instance_offset)
        members = _Members(group, group.matrix @ offset, self._depsgraph)
        members.add(collection, group)
        for member in members.homes:
            found[member.session_uid].append(members.group(member))
            self._add_instanced(member, members.group(member), found, depth + 1)
