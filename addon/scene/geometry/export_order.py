"""The order in which the glTF exporter lists objects, which is the order that OCCT draws in."""

import re
from collections import defaultdict
from functools import lru_cache

import bpy

from ...compat import versions


@lru_cache(maxsize=2**17)
def _name_order(name: str) -> tuple[int | str, ...]:
    pieces = re.split(r"(\d+)", name) if versions.EXPORTER_SORTS_BY_NAME else [name]
    return tuple(int(piece) if index % 2 else piece.lower() for index, piece in enumerate(pieces))


def export_order(scene: bpy.types.Scene) -> dict[int, str]:
    """The names of the scene's objects by uid, in that order. Children come before their parent."""
    members = scene.objects.values()
    names = {member.session_uid: member.name for member in members}

    def by_name(uid: int) -> tuple[int | str, ...]:
        return _name_order(names[uid])

    children = defaultdict(list)
    for child in [member for member in members if member.parent is not None]:
        if child.parent.session_uid in names:
            children[child.parent.session_uid].append(child.session_uid)
    if not (children or versions.EXPORTER_SORTS_BY_NAME):
        return names
    nested = {uid for siblings in children.values() for uid in siblings}
    pending = [uid for uid in names if uid not in nested]
    if versions.EXPORTER_SORTS_BY_NAME:
        pending.sort(key=by_name)
    backwards = []
    while pending:
        backwards.append(uid := pending.pop())
        if uid in children:
            pending += sorted(children[uid], key=by_name)
    backwards.reverse()
    return dict(zip(backwards, map(names.__getitem__, backwards), strict=True))
