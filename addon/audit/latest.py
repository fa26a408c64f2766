"""The last audit's list, and whether the scene has changed since."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Scene

from ..core.errors import explain
from ..core.finding_types import Rank
from ..core.findings import Finding
from ..core.log import log
from ..core.message import Message
from ..core.model import Channel
from ..core.state import FileState
from ..scene.changes import Changes
from ..scene.geometry.visibility import visible_objects
from ..session.app_handlers import set_handlers
from ..session.settings import read_settings
from .audit import Entry, audit_scene


class LatestAudit(FileState):
    def __init__(self) -> None:
        self.entries: list[Entry] | None = None
        self.is_edited = False
        self._conditions: object = None
        self._fixed: set[str] = set()
        self._refused: dict[Finding, str] = {}
        self.visible: set[int] = set()  # the uids of the objects that it saw

    def run(self, context: Context, refused: dict[Finding, str] | None = None) -> list[Entry]:
        """Audit the scene, and show the list.

        `refused` is what Fix has just left. That is taken to hold until the next edit.
        """
        context.view_layer.update()
        if refused is not None or self.is_stale(context):
            self._refused = refused or {}
        self.entries = audit_scene(context, refused=self._refused)
        _fill_list(context, self.entries)
        self._conditions, self._fixed = _conditions(context), _fixed_objects()
        self.visible = set(visible_objects(context.view_layer))
        self.set_edited(False)
        set_handlers({"undo_post": _on_undo, "redo_post": _on_undo}, True)
        return self.entries

    def is_stale(self, context: Context) -> bool:
        return self.entries is not None and (
            self.is_edited or self._conditions != _conditions(context)
        )

    def set_edited(self, is_edited: bool) -> None:
        """Edits are watched only until the first, so that further ones cost nothing."""
        self.is_edited = is_edited
        watches = self.entries is not None and not is_edited
        set_handlers(
            {"depsgraph_update_post": _on_update, "frame_change_post": _on_update}, watches
        )

    @contextmanager
    def unaffected(self) -> Iterator[None]:
        """What happens inside counts as no edit. Blender reports a brief change of mode as one."""
        if self.entries is None:
            yield
            return
        bpy.context.view_layer.update()
        was_edited, entries = self.is_edited, self.entries
        try:
            yield
        finally:
            bpy.context.view_layer.update()
            if self.entries is entries:
                self.set_edited(was_edited)

    def follow_undo(self) -> None:
        """Mark the list as old. If the undo took back or brought back a Fix, audit again."""
        self.set_edited(True)
        if _fixed_objects() != self._fixed:
            self.run(bpy.context)

    def close(self) -> None:
        self.entries = None
        self.set_edited(False)
        set_handlers({"undo_post": _on_undo, "redo_post": _on_undo}, False)


def latest() -> LatestAudit:
    return LatestAudit.current()


def _fill_list(context: Context, entries: list[Entry]) -> None:
    """Blender's list widget needs a collection of its own to show."""
    view = context.window_manager.occt_preview  # type: ignore[attr-defined]
    kinds: dict[tuple[Rank, str], list[int]] = {}
    # Within a rank, the findings on more objects lead, and bring the others of their kind along.
    for index in sorted(
        range(len(entries)), key=lambda i: (entries[i].rank, -len(entries[i].objects))
    ):
        kinds.setdefault((entries[index].rank, entries[index].finding.code), []).append(index)
    view.findings.clear()
    view.finding_kinds.clear()
    view.finding = view.finding_kind = 0
    for number, indices in enumerate(kinds.values()):
        title, kind = Message(entries[indices[0]].finding.type.title), view.finding_kinds.add()
        kind.name, kind.first, kind.count = title, len(view.findings), len(indices)
        culprits = set[str]()
        for index in indices:
            finding, item = entries[index].finding, view.findings.add()
            words = title, finding.culprit
            item.index, item.kind, item.name = index, number, ": ".join(filter(None, words))
            culprits.update([finding.material] if finding.material else entries[index].objects)
        kind.culprits = len(culprits)


def _conditions(context: Context) -> object:
    settings, layer = read_settings(context.scene), context.view_layer
    look = replace(settings.look, channel=Channel.COMBINED)
    return context.scene.session_uid, layer.name, look, settings.match, settings.paint


def _fixed_objects() -> set[str]:
    return {member.name for member in bpy.data.objects if "(OCCT)" in member.name}


@persistent
def _on_update(_scene: Scene, depsgraph: Depsgraph | None) -> None:
    if depsgraph and depsgraph.mode == "VIEWPORT":
        changes = Changes()
        changes.record(depsgraph)
        if changes.are_edits or (
            changes.visibility and visible_objects(depsgraph.view_layer).keys() != latest().visible
        ):
            latest().set_edited(True)


@persistent
def _on_undo(*_: object) -> None:
    try:
        latest().follow_undo()
    except Exception as error:  # the list then stays marked as old
        log.warning("The audit could not follow an undo: %s", explain(error))
