"""Arranges the file's nodes under their names: as a flat list, or as an assembly tree.

OCCT draws in the order of the tree, and that order shows where transparent parts overlap. Those
keep the preview's order, even if a collection must be listed twice for it.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Depsgraph
from mathutils import Matrix

from ..core.camera import OcctCamera
from ..core.description import OcctScene
from ..core.json_files import Json
from ..scene.geometry.assembly import Assembly, Group
from .axes import UpAxis, in_file_axes
from .nodes import GltfNode, NodeMesh, split_turns

_MOST_PAIRED = 2000  # transparent rows; of more, all are taken to overlap


class Outline(NamedTuple):
    """For each row of the scene's layout, its name and its place in the Outliner."""

    names: list[str]
    groups: list[Group] | None  # None for a flat list
    ordered: Collection[int] = ()  # the rows whose order shows


def read_outline(
    depsgraph: Depsgraph, scene: OcctScene, camera: OcctCamera, has_hierarchy: bool
) -> Outline:
    objects = {member.session_uid: member for member in bpy.data.objects}
    placements = [scene.placements[owner] for owner in scene.in_order(scene.placements)]
    sources = np.concatenate([placed.source_of_row for placed in placements]).tolist()
    name_of = {uid: objects[uid].name for uid in set(sources)}
    names = [name_of[uid] for uid in sources]
    if not has_hierarchy:
        return Outline(names, None)
    assembly = Assembly(depsgraph, objects)
    groups = [group for placed in placements for group in assembly.groups_of(placed)]
    return Outline(names, groups, _overlapping_blended_rows(scene, camera))


def _overlapping_blended_rows(scene: OcctScene, camera: OcctCamera) -> set[int]:
    layout, materials = scene.layout, scene.materials
    parts = (shape.parts for shape in layout.shapes)
    is_blended = [
        any(materials[key].alpha_mode == "BLEND" for _, key in meshes) for meshes in parts
    ]
    rows = np.flatnonzero(np.array(is_blended)[layout.shape_of_row])
    if len(rows) > _MOST_PAIRED:
        return set(rows.tolist())
    corners = np.ones((len(rows), 8, 4))
    corners[..., :3] = scene.world_boxes()[rows][:, list(np.ndindex(2, 2, 2)), (0, 1, 2)]
    clip = corners @ (camera.projection @ camera.view).T
    on_screen = clip[..., :2] / np.maximum(clip[..., 3:], 1e-9)
    low, high = on_screen.min(axis=1), on_screen.max(axis=1)
    overlaps = ((low[:, None] < high) & (high[:, None] > low)).all(axis=2).sum(axis=1) > 1
    return set(rows[overlaps].tolist())


@dataclass(eq=False)
class _Branch:
    group: Group | None
    children: list["_Branch | GltfNode"] = field(default_factory=list)
    _places: dict[Group, int] = field(default_factory=dict)  # in `children`
    _last_ordered: int = 0  # the child that holds the latest row whose order shows

    def add(self, node: GltfNode, path: list[Group], is_ordered: bool) -> None:
        """Add a part below these groups. An ordered one comes after all earlier ones."""
        branch = self
        for group in path:
            place = branch._places.get(group)
            if place is None or (is_ordered and place < branch._last_ordered):
                place = branch._places[group] = len(branch.children)
                branch.children.append(_Branch(group))
            if is_ordered:
                branch._last_ordered = place
            branch = cast(_Branch, branch.children[place])
        if is_ordered:
            branch._last_ordered = len(branch.children)
        branch.children.append(node)


class Tree(NamedTuple):
    nodes: list[Json]
    roots: list[int]


def arrange(
    nodes: list[GltfNode], outline: Outline, mesh_numbers: dict[NodeMesh, int], up_axis: UpAxis
) -> Tree:
    root = _Branch(None, list(nodes)) if outline.groups is None else _grow(nodes, outline)
    written: list[Json] = []
    roots: list[int] = []
    pending = [(child, roots, np.eye(4)) for child in reversed(root.children)]
    while pending:
        item, siblings, above = pending.pop()
        siblings.append(len(written))
        if isinstance(item, GltfNode):
            placement = _placement(above, item.turn, item.position, up_axis)[0]
            written.append({"name": outline.names[item.row], "mesh": mesh_numbers[item.mesh]})
        else:
            placement, world = {}, above
            if (matrix := item.group.matrix) is not None and np.isfinite(matrix).all():
                is_flat = np.linalg.det(matrix) == 0
                turn = np.eye(3) if is_flat else split_turns(matrix[None, :3, :3])[0][0]
                placement, world = _placement(above, turn, matrix[:3, 3], up_axis)
            written.append({"name": item.group.name, "children": []})
            pending += [
                (child, written[-1]["children"], world) for child in reversed(item.children)
            ]
        written[-1] |= placement
    return Tree(written, roots)


def _grow(nodes: list[GltfNode], outline: Outline) -> _Branch:
    groups = outline.groups
    # How many parts and groups each group holds. An object with only its own mesh is a part.
    sizes = Counter(groups[node.row] for node in nodes)
    pending = list(sizes)
    for group in pending:
        if group.parent:
            pending += [] if group.parent in sizes else [group.parent]
            sizes[group.parent] += 1
    root = _Branch(None)
    for node in nodes:
        above: Group | None = groups[node.row]
        if sizes[above] == 1 and above.name == outline.names[node.row]:
            above = above.parent
        path = []
        while above:
            path.append(above)
            above = above.parent
        root.add(node, path[::-1], node.row in outline.ordered)
    return root


def _placement(
    above: np.ndarray, turn: np.ndarray, position: np.ndarray, up_axis: UpAxis
) -> tuple[Json, np.ndarray]:
    """A node's place below a parent at `above`, and the world matrix that a reader gets from it."""
    local = np.eye(4)
    local[:3, 3] = (position - above[:3, 3]) @ above[:3, :3]
    quaternion = np.array(Matrix((above[:3, :3].T @ turn).tolist()).to_quaternion(), float)
    w, x, y, z = (quaternion / np.linalg.norm(quaternion)).tolist()
    cross = np.array([(0, -z, y), (z, 0, -x), (-y, x, 0)])
    local[:3, :3] += 2 * (w * cross + cross @ cross)
    axis, translation = in_file_axes(np.array([(x, y, z), local[:3, 3]]), up_axis).tolist()
    return {"rotation": [*axis, w], "translation": translation}, above @ local
