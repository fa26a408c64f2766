"""Makes data-blocks that are removed again unless they are kept."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import TypeVar

import bpy
from bpy.types import ID, Material, World

from ..scene.blocks import Block

Shaded = TypeVar("Shaded", Material, World)
NAME = "OCCT Preview"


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
