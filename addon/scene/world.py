"""Tells what a world is made of, in a form that compares equal while it looks the same."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import bpy
import numpy as np
from mathutils import Euler, Matrix

from ..core.description import Vector3
from ..core.findings import Finding
from ..core.message import Message
from .blocks import uid_of
from .color_management import to_rec709
from .digests import digest, image_content, nodes_digest, session_digest
from .facts import facts_as_text, facts_in_place_of_a_block, facts_of
from .images import ImageWatch, Stamp, file_stamp, is_readable
from .nodes import Graph, SocketRef, all_trees, uses_nodes

_IDENTITY = tuple(np.eye(4).ravel().tolist())


@dataclass(frozen=True)
class WorldSource:
    """What a world's light is made of. Equal sources give equal bakes.

    NONE gives OCCT no cubemap. IMAGE is an HDRI in the .blend, and FILE a studio HDRI on disk.
    RENDERED is any other node world, which only Cycles can evaluate.
    """

    kind: Literal["NONE", "COLOR", "IMAGE", "FILE", "RENDERED"] = "NONE"
    tint: Vector3 = (1.0, 1.0, 1.0)
    mapping: tuple[float, ...] = _IDENTITY
    content: Stamp = ()
    uid: int = field(default=0, compare=False)
    path: str = field(default="", compare=False)
    tree_uids: frozenset[int] = field(default=frozenset(), compare=False)
    image_uids: frozenset[int] = field(default=frozenset(), compare=False)
    findings: tuple[Finding, ...] = field(default=(), compare=False)
    facts: str = field(default="", compare=False)  # by which a stored match knows this world
    # Stands for `content` in `digest`, in a way that outlasts saving the file.
    lasting_content: object = field(default=None, compare=False)

    @property
    def is_broken(self) -> bool:
        return self.kind == "NONE" and bool(self.findings)

    @property
    def is_one_color(self) -> bool:
        """True if its light is the same from all sides, as OCCT's is without a world."""
        return self.kind in ("NONE", "COLOR")

    @cached_property
    def digest(self) -> str:
        """What matches of formats 1 and 2 know it by."""
        return digest((self.kind, self.tint, self.mapping, self.lasting_content))


def studio_source(path: str, rotation: float, strength: float) -> WorldSource:
    """One of the HDRIs that Material Preview offers."""
    mapping = _flat(Matrix.Rotation(rotation, 4, "Z"))
    source = WorldSource("FILE", (strength,) * 3, mapping, file_stamp(path), path=path)
    name = os.path.basename(path)
    facts = facts_as_text(facts_in_place_of_a_block((name, rotation, strength)))
    return replace(source, facts=facts, lasting_content=name)


def read_world(world: bpy.types.World, images: ImageWatch) -> WorldSource:
    return replace(_read_source(world, images), facts=facts_as_text(facts_of(world, images)))


def _read_source(world: bpy.types.World, images: ImageWatch) -> WorldSource:
    if world is None:
        return WorldSource()
    if world.is_missing:
        return WorldSource(uid=uid_of(world), findings=(Finding("BROKEN_LINK", world.name),))
    if not uses_nodes(world):
        return replace(_one_color(world.color[:], 1), uid=uid_of(world))
    graph, trees = Graph(world.node_tree), all_trees(world.node_tree)
    output = world.node_tree.get_output_node("EEVEE")
    surface = SocketRef(output.inputs["Surface"]) if output else None
    nodes = [path[-1].node for path in graph.upstream(surface)] if surface else []
    textures = [node for node in nodes if hasattr(node, "image") and not node.mute]
    used = {node.image for node in textures if node.image}
    for image in used:
        images.stamp(image)

    # Only the light counts: a backplate that is missing or not chosen yet changes nothing.
    lighting = [node for node in _lighting_nodes(graph, surface) if node in textures]
    missing = [node.image for node in lighting if node.image and not is_readable(node.image)]
    if not any(node.image for node in lighting):
        missing += [node for node in lighting if node.type == "TEX_ENVIRONMENT"]
    for block in missing:
        why = Message(
            "the world's image '{name}' cannot be read, so the world counts as plain white",
            name=block.name,
        )
        graph.problems.append(Finding("BAD_WORLD", why))
    if missing:
        source = WorldSource()
    elif surface is None or not nodes:
        source = WorldSource("COLOR", (0.0, 0.0, 0.0))
    else:
        is_muted = any(
            member.mute
            for tree in trees
            for member in tree.nodes
            if member in nodes or hasattr(member, "node_tree")
        )
        is_muted |= any(link.is_muted for tree in trees for link in tree.links)
        direct = None if is_muted or graph.problems else _read_directly(graph, surface, images)
        source = direct or WorldSource(
            "RENDERED",
            content=(session_digest(trees, images),),
            lasting_content=nodes_digest(world.node_tree, images),
        )
    return replace(
        source,
        uid=uid_of(world),
        tree_uids=frozenset(uid_of(tree) for tree in trees),
        image_uids=frozenset(image.session_uid for image in used),
        findings=tuple(graph.problems),
    )


def _lighting_nodes(graph: Graph, surface: SocketRef | None) -> list[Any]:
    """All nodes that feed the surface, but for the branches that only the camera sees."""
    seen: dict[SocketRef, None] = {}
    pending = [surface] if surface else []
    while pending:
        output = graph.source(pending.pop())
        if output is None or output in seen:
            continue
        seen[output] = None
        inputs = [inlet for inlet in output.inputs() if inlet.socket.enabled]
        is_mix = output.node.type in ("MIX_SHADER", "MIX", "MIX_RGB") and not output.node.mute
        factor = graph.source(inputs[0], "LIGHT_PATH") if is_mix else None
        if factor and factor.socket.name == "Is Camera Ray":
            inputs = inputs[1:2]  # what the mix gives all other rays
        pending += inputs
    return [output.node for output in seen]


def _one_color(color: Sequence[float], strength: float) -> WorldSource:
    red, green, blue = (strength * to_rec709(np.array(color[:3]))).tolist()
    return WorldSource("COLOR", (red, green, blue))


def _flat(matrix: Matrix) -> tuple[float, ...]:
    return tuple(np.array(matrix).ravel().tolist())


def _constant(graph: Graph, ref: SocketRef) -> Any:
    end = graph.trace(ref)
    is_constant = not end.socket.is_output or end.node.type in ("RGB", "VALUE")
    return end.socket.default_value if is_constant and end.socket.type == ref.socket.type else None


def _read_directly(graph: Graph, surface: SocketRef, images: ImageWatch) -> WorldSource | None:
    """A color or one panorama, times a strength; None for anything else."""
    background = graph.source(surface, "BACKGROUND")
    strength = _constant(graph, background.input("Strength")) if background else None
    if background is None or strength is None:
        return None
    if (color := _constant(graph, background.input("Color"))) is not None:
        return _one_color(color, strength)
    texture = graph.source(background.input("Color"), "TEX_ENVIRONMENT")
    if texture is None or texture.node.projection != "EQUIRECTANGULAR":
        return None
    image, node_mapping = texture.node.image, texture.node.texture_mapping
    if image.type == "MULTILAYER":
        return None
    # Cycles decodes any other 8-bit image, as it does sRGB under another configuration's name.
    space = image.colorspace_settings
    is_known_space = image.is_float or space.is_data or space.name == "sRGB"
    has_own_mapping = (
        any(node_mapping.translation)
        or any(node_mapping.rotation)
        or node_mapping.scale[:] != (1, 1, 1)
    )
    mapping = _mapping(graph, texture.input("Vector"))
    if mapping is None or has_own_mapping or not is_known_space:
        return None
    source = WorldSource("IMAGE", (strength,) * 3, _flat(mapping), images.stamp(image))
    return replace(source, lasting_content=image_content(image, images))


def _mapping(graph: Graph, vector: SocketRef) -> Matrix | None:
    if graph.link_into(vector) is None:
        return Matrix.Identity(4)
    matrix = Matrix.Identity(4)
    while feed := graph.source(vector, "MAPPING"):
        location, rotation, scale = (_constant(graph, ref) for ref in feed.inputs()[1:])
        kind = feed.node.vector_type
        if any(value is None for value in (location, rotation, scale)) or kind == "NORMAL":
            return None
        step = Matrix.LocRotScale(None if kind == "VECTOR" else location, Euler(rotation), scale)
        matrix = matrix @ (step.inverted_safe() if kind == "TEXTURE" else step)
        vector = feed.input("Vector")
    feed = graph.source(vector, "TEX_COORD")
    return matrix if feed and feed.socket.name == "Generated" else None
