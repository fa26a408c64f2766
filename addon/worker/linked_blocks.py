"""Gets linked blocks to the worker, which has to read them from their libraries again."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import ID, Light, Material, NodeTree

from ..compat.stub_types import value_of
from ..scene.digests import digest

# The kinds of block that can be the root of a copy, with their lists in `bpy.data`.
_ROOT_LISTS = {"MATERIAL": "materials", "WORLD": "worlds", "SCENE": "scenes"}
_VALUE_TYPES = "VALUE", "RGBA", "VECTOR"


class BlockName(NamedTuple):
    """Finds a block in another process, where its uid means nothing."""

    kind: str
    name: str
    library: str


def block_name(block: ID) -> BlockName:
    library = os.path.normpath(bpy.path.abspath(block.library.filepath)) if block.library else ""
    return BlockName(block.id_type, block.name, library)


def link_roots(names: Iterable[BlockName]) -> None:
    """In the worker: link these blocks. Blender writes no linked root into a copy."""
    by_library = defaultdict(list)
    for name in (entry for entry in names if entry.library):
        by_library[name.library].append(name)
    libraries: Any = bpy.data.libraries
    for library, from_library in by_library.items():
        # A library that cannot be read leaves its blocks out, and the caller names them.
        with suppress(OSError), libraries.load(library, link=True, relative=False) as (_, linked):
            for kind, list_name in _ROOT_LISTS.items():
                setattr(
                    linked, list_name, [entry.name for entry in from_library if entry.kind == kind]
                )


def look_digest(block: ID) -> str:
    """Sums up a block's shading, to tell whether its library has been saved anew since.

    Unlike a match's digests, it is quick, and reads nothing that differs between two processes.
    """
    parts: list[object] = []
    if isinstance(block, Material):
        parts += [block.diffuse_color[:], block.metallic, block.roughness]
    elif isinstance(block, Light):
        parts += [block.type, block.color[:], getattr(block, "energy", 0)]
    tree = getattr(block, "node_tree", block)
    if isinstance(tree, NodeTree) and tree.type == "SHADER":
        for node in tree.nodes:
            sockets = (
                socket for socket in (*node.inputs, *node.outputs) if socket.type in _VALUE_TYPES
            )
            values = [np.array(value_of(socket)).tolist() for socket in sockets]
            parts.append(
                (node.name, node.mute, getattr(getattr(node, "image", None), "name", ""), values)
            )
        parts += [(link.from_node.name, link.to_node.name) for link in tree.links]
    return digest(sorted(map(repr, parts)))
