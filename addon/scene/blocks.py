"""Finds data-blocks by uid, and reads their custom properties."""

from collections.abc import Iterable
from typing import Any, TypeVar

from bpy.types import ID

Block = TypeVar("Block", bound=ID)
BlocksByUid = dict[int, Any]  # whoever has a uid knows its block's type


def uid_of(block: ID) -> int:
    """The number that names a block, or an evaluated copy's original, until Blender quits."""
    return block.original.session_uid


def find_by_uid(blocks: Iterable[Block], uid: int) -> Block | None:
    return next((block for block in blocks if block.session_uid == uid), None)


def numeric_properties(owner: ID) -> list[tuple[str, object]]:
    """The custom properties that an Attribute node can read: numbers, and arrays of them."""
    items = owner.items()
    return [(name, v) for name, v in items if isinstance(v, int | float) or hasattr(v, "to_list")]
