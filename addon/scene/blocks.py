"""Finds data-blocks, and makes new ones that are removed again unless they are kept."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import TypeVar

import bpy
from bpy.types import ID, Material, World

Block = TypeVar("Block", bound=ID)
Shaded = TypeVar("Shaded", Material, World)
NAME = "OCCT Preview"


def uid_of(block: ID) -> int:
    """The number that names a block, or an evaluated copy's original, until Blender quits."""
    return block.original.session_uid


def find_by_uid(blocks: Iterable[Block], uid: int) -> Block | None:
    return next((block for block in blocks if block.session_uid == uid), None)


def numeric_properties(owner: ID) -> list[tuple[str, object]]:
    """The custom properties that an Attribute node can read: numbers, and arrays of them."""
    items = owner.items()
    return [(name, v) for name, v in items if isinstance(v, int | float) or hasattr(v, "to_list")]


def with_nodes(block: Shaded) -> Shaded:
    """Give a new material or world its node tree, which it lacks before Blender 5.0."""
    if block.node_tree is None:
        block.use_nodes = True
    return block


class NewBlocks(ExitStack):
    """On leaving, removes the blocks that it owns, so that an error leaves nothing half made."""

    def __init__(self) -> None:
        super().__init__()
        self._blocks: list[ID] = []
        self.callback(self._remove_blocks)

    def _remove_blocks(self) -> None:
        if self._blocks:  # even removing nothing would count as an edit to the scene
            bpy.data.batch_remove(self._blocks)

    def own(self, block: Block) -> Block:
        self._blocks.append(block)
        return block

    def keep(self, blocks: Iterable[ID]) -> None:
        kept = set(blocks)
        self._blocks = [block for block in self._blocks if block not in kept]

    def material(self) -> Material:
        return self.own(with_nodes(bpy.data.materials.new(NAME)))
