"""Takes down a material or world as single facts, to tell later whether it has changed.

A fact is a checksum of a place, such as the way from the output to a socket, and one of the value
there. Each Blender adds and drops some places. So only the places that both sides have are
compared, which a digest of the whole could not do.
"""

import base64
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import cast

import bpy
import numpy as np
from bpy.types import ID, Image, Material, Node, NodeTree, ShaderNodeTree, World, bpy_struct

from ..compat import versions
from .digests import LAYOUT_PROPERTIES, image_content
from .images import ImageWatch
from .nodes import uses_nodes

_MATERIAL_SETTINGS = "use_backface_culling", "surface_render_method", "use_raytrace_refraction"
_WITHOUT_NODES = "diffuse_color", "metallic", "roughness", "color"
_DEEPEST_SETTING = 5  # a point of a curve lies four deep
# Blender 5 renames the method of subsurface scattering in every file that it opens.
_IGNORED = {"rna_type", "select", "name", "subsurface_method"}
_Fact = tuple[str, object]


def facts_of(block: Material | World | None, images: ImageWatch) -> np.ndarray:
    """The facts as rows of place and value."""
    facts: list[_Fact] = [("exists", block is not None)]
    if block:
        names = [*_MATERIAL_SETTINGS, *([] if uses_nodes(block) else _WITHOUT_NODES)]
        names += [] if versions.ALWAYS_USES_NODES else ["use_nodes"]
        for name in (name for name in names if hasattr(block, name)):
            facts += _setting_facts(name, getattr(block, name), images)
        if uses_nodes(block):
            output = cast(ShaderNodeTree, block.node_tree).get_output_node("EEVEE")
            facts += _node_facts(output, images)
    return _as_rows(facts)


def facts_in_place_of_a_block(values: object) -> np.ndarray:
    """The facts of something that is no data-block. They disagree with those of every block."""
    return _as_rows([("exists", values)])


def _as_rows(facts: Iterable[_Fact]) -> np.ndarray:
    return np.array([(_checksum(place), _checksum(value)) for place, value in facts], np.uint32)


def facts_agree(first: np.ndarray, second: np.ndarray) -> bool:
    """True unless a place has different values in the two."""
    _, here, there = np.intersect1d(first[:, 0], second[:, 0], return_indices=True)
    return bool((first[here, 1] == second[there, 1]).all())


def facts_as_text(facts: np.ndarray) -> str:
    """The form in which a property of the scene can hold them."""
    return base64.b64encode(facts.astype("<u4").tobytes()).decode()


@lru_cache(maxsize=4096)
def fact_texts_agree(first: str, second: str) -> bool:
    rows = (np.frombuffer(base64.b64decode(text), "<u4").reshape(-1, 2) for text in (first, second))
    return facts_agree(*rows)


def _checksum(value: object) -> int:
    return zlib.crc32(repr(value).encode())


def _node_facts(output: Node | None, images: ImageWatch) -> Iterator[_Fact]:
    """The facts of all nodes that feed an output. Where a node is drawn is none of them."""
    yield "output", output is not None
    places = {output: ""} if output else {}
    pending, links_of = (
        list(places),
        dict[NodeTree, dict[bpy.types.NodeSocket, bpy.types.NodeLink]](),
    )

    def reach(node: Node, way: str) -> str:
        if node not in places:
            places[node] = str(_checksum(way))
            pending.append(node)
        return places[node]

    for node in pending:
        place, tree = places[node], cast(NodeTree, node.id_data)
        if tree not in links_of:
            links_of[tree] = {link.to_socket: link for link in tree.links if not link.is_muted}
        yield f"{place}:type", node.bl_idname
        for name in {prop.identifier for prop in node.bl_rna.properties} - LAYOUT_PROPERTIES:
            if name not in _IGNORED:
                yield from _setting_facts(f"{place}.{name}", getattr(node, name), images)
        if node.type in ("RGB", "VALUE", "NORMAL"):
            value = node.outputs[0].default_value  # type: ignore[attr-defined]
            yield from _setting_facts(f"{place}:value", value, images)
        # In a fixed order, since the first way to a node names it, and Blender moves sockets.
        for socket in sorted(node.inputs, key=lambda socket: socket.identifier):
            way, link = f"{place}/{socket.identifier}", links_of[tree].get(socket)
            yield f"{way}:link", link and (reach(link.from_node, way), link.from_socket.identifier)
            if link is None and socket.enabled:
                yield from _setting_facts(way, getattr(socket, "default_value", None), images)
        for inner in getattr(getattr(node, "node_tree", None), "nodes", ()):
            if inner.type == "GROUP_OUTPUT" and inner.is_active_output:
                yield f"{place}:group", reach(inner, f"{place}:group")


def _setting_facts(
    place: str, value: object, images: ImageWatch, depth: int = 0
) -> Iterator[_Fact]:
    if isinstance(value, Image):
        yield place, image_content(value, images)
        if value.source in ("FILE", "TILED") and not value.original.is_dirty:
            yield f"{place}:bytes", images.file_checksum(value.original)
    elif isinstance(value, ID):
        yield place, value.id_type
    elif isinstance(value, bpy_struct):
        names = {prop.identifier for prop in value.bl_rna.properties} - _IGNORED
        for name in names if depth < _DEEPEST_SETTING else ():
            yield from _setting_facts(f"{place}.{name}", getattr(value, name), images, depth + 1)
    elif hasattr(value, "__len__") and not isinstance(value, str | set):
        items = cast(Sequence[object], value)
        yield f"{place}:length", len(items)
        for index, item in enumerate(items):
            yield from _setting_facts(f"{place}[{index}]", item, images, depth + 1)
    else:
        yield place, sorted(value) if isinstance(value, set) else value
