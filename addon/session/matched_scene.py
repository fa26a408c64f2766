"""Applies the stored match to a description, but not to what has changed since it was made."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, cast

from bpy.types import Depsgraph, Material, Scene

from ..core.adjustments import Adjustments, LightAdjustment, MaterialAdjustment
from ..core.description import OcctScene
from ..core.finding_types import PAINTED_CODES
from ..core.findings import Finding
from ..core.message import Message, listed_names
from ..core.model import MAX_LAMPS, MAX_SHADOW_MAPS
from ..scene.blocks import uid_of
from ..scene.materials.reading import MaterialReading
from ..scene.reader import SceneReader
from ..scene.world import WorldSource
from .painted_scene import PaintedScene
from .settings import Settings, stored_match
from .stored_match import MatchEntry, aims_at_view, name_of, read_paint, target_of


def adjustment_for(
    finding: Finding, entries: dict[tuple[str, str], MatchEntry]
) -> MatchEntry | None:
    """The adjustment that stands in for what a finding loses, if any."""
    return entries.get((finding.object, finding.material)) if finding.type.is_matchable else None


def _beyond_limits(plain: OcctScene, adjusted: OcctScene) -> Iterator[Finding]:
    """What the match's spots and suns push out of the picture."""
    if len(plain.lamps) <= MAX_LAMPS < len(adjusted.lamps):
        template = (
            "with the match's spots there are {count} lights, and only the first {most} shine"
        )
        yield Finding(
            "TOO_MANY_LAMPS", Message(template, count=len(adjusted.lamps), most=MAX_LAMPS)
        )
    if sum(lamp.casts_shadow and lamp.is_adjusted for lamp in adjusted.lamps) > MAX_SHADOW_MAPS:
        template = "only the first {count} shadow maps are previewed"
        yield Finding("TOO_MANY_LAMPS", Message(template, count=MAX_SHADOW_MAPS))


class _Check(NamedTuple):
    """Whether an adjustment was made for a material as it was last read."""

    reading: MaterialReading
    entry: MatchEntry
    applies: bool
    name: str


class MatchedScene:
    """Keeps its last result, so that an unchanged scene is not drawn again."""

    def __init__(self) -> None:
        self.adjustments = Adjustments()  # those that apply
        self.findings: list[Finding] = []  # of those that are out of date, or beyond a limit
        self.old: set[tuple[str, int]] = set()  # kinds and uids out of date; "" is the whole match
        self._entries: dict[int, MatchEntry] = {}  # of the lights and materials that are adjusted
        self._checked: dict[int, _Check] = {}  # by the material's uid
        self._plain: OcctScene | None = None
        self._result: OcctScene | None = None
        self.paint: PaintedScene | None = None  # if that is the match, and it is on
        self._paint_digest = ""

    def update(
        self,
        scene: Scene,
        settings: Settings,
        reader: SceneReader,
        world: WorldSource,
        depsgraph: Callable[[], Depsgraph],
    ) -> OcctScene:
        """The description to show. `world` is the one that lights it."""
        plain, before = reader.scene, self.adjustments
        self.findings, self.old, self._entries = [], set(), {}
        if settings.paint != self._paint_digest:
            paint = read_paint(stored_match(scene)) if settings.paint else None
            self.paint, self._paint_digest = PaintedScene(paint) if paint else None, settings.paint
        if settings.paint:
            self.adjustments, self._plain, self._result = Adjustments(), None, None
            return self._painted(scene, reader, depsgraph)
        self.adjustments = adjustments = self._valid(scene, settings, reader, world)
        if not adjustments:
            self._plain = self._result = None
            return plain
        if (
            self._plain is None
            or adjustments != before
            or plain.materials is not self._plain.materials
        ):
            self._result = adjustments.apply(plain)
        elif plain is not self._plain:
            kept = replace(plain, materials=self._result.materials)
            self._result = adjustments.apply_to_lights(kept)
        self._plain = plain
        self.findings += _beyond_limits(plain, self._result)
        return self._result

    def _painted(
        self, scene: Scene, reader: SceneReader, depsgraph: Callable[[], Depsgraph]
    ) -> OcctScene:
        if (paint := self.paint) is None:
            self._mark_old("", 0, "its paint cannot be read, so it is off")
            return reader.scene
        shown = paint.update(reader, depsgraph)
        if paint.edited:
            names = listed_names(reader.names[uid] for uid in paint.edited)
            self._mark_old(
                "", 0, Message("new or edited, and so without paint: {names}", names=names)
            )
        elif paint.lacks_owners:
            self._mark_old("", 0, "it was painted with objects that are now hidden or gone")
        if paint.has_other_lights:
            self._mark_old("", 0, "it was painted under other lights")
        if paint.has_other_world:
            self._mark_old("", 0, "it was painted under another world")
        self._check_view_transform(scene)
        return shown

    def _check_view_transform(self, scene: Scene) -> None:
        if not aims_at_view(stored_match(scene), scene):
            self._mark_old("", 0, "it aims at another view transform")

    @property
    def painted_owners(self) -> set[int]:
        return self.paint.painted if self.paint else set()

    def cured_by_paint(self, reader: SceneReader) -> Callable[[Finding], bool]:
        """A test of whether the paint shows what a finding says is lost, wherever that is."""
        scene, painted = reader.scene, self.painted_owners
        if not painted:
            return lambda _: False
        bare = [placed for uid, placed in scene.placements.items() if uid not in painted]
        objects = {reader.names[placed.owner] for placed in bare}
        keys = {key for placed in bare for shape in placed.shapes for _, key in shape.parts}
        materials = {scene.materials[key].name for key in keys}
        with_paint = {reader.names[uid] for uid in painted}

        def is_cured(finding: Finding) -> bool:
            if finding.code not in PAINTED_CODES or finding.object in objects:
                return False
            if finding.material:
                return finding.material not in materials
            # The rest are of the light, which has to be that of the paint, and on everything.
            return finding.object in with_paint or not (bare or self.old)

        return is_cured

    def describe(self, scene: Scene) -> list[str]:
        """A line for each adjustment that applies, or one for the paint."""
        if owners := self.painted_owners:
            return [Message("Objects painted with EEVEE's look: {count}", count=len(owners))]
        if not self.adjustments:
            return []
        lines = []
        for stored in stored_match(scene).adjustments:
            uid = uid_of(target) if (target := target_of(stored)) else 0
            if stored.kind == "WORLD":
                applies = self.adjustments.world is not None
            else:
                applies = uid in self._entries and (uid != 0 or stored.kind == "NO_MATERIAL")
            if applies:
                lines.append(f"{name_of(stored)}: {stored.summary}")
        return lines

    def entries_by_name(self, reader: SceneReader) -> dict[tuple[str, str], MatchEntry]:
        """Each adjustment by its object's and material's name, for `adjustment_for`."""
        scene, entries = reader.scene, self._entries
        if not entries:
            return {}
        named = {
            ("", material.name): key.uid for key, material in scene.materials.items() if key.uid
        }
        named |= {(light.name, ""): light.source for light in scene.area_lights}
        points = (
            lamp
            for lamp in scene.lamps
            if getattr(self.adjustments.lights.get(lamp.source), "aim", None)
        )
        named |= {(reader.names[lamp.owner], ""): lamp.source for lamp in points}
        return {names: entries[uid] for names, uid in named.items() if uid in entries}

    def _mark_old(self, kind: str, uid: int, why: str, material: str = "") -> None:
        self.old.add((kind, uid))
        self.findings.append(Finding("OLD_MATCH", Message(why), material=material))

    def _valid(
        self, scene: Scene, settings: Settings, reader: SceneReader, world: WorldSource
    ) -> Adjustments:
        if settings.match_problem:
            self._mark_old("", 0, settings.match_problem)
        if not settings.match:
            return Adjustments()
        self._check_view_transform(scene)
        valid = Adjustments(world=settings.world_adjustment(world))
        of_materials = [
            entry
            for entry in settings.match
            if entry.kind in ("MATERIAL", "NO_MATERIAL") and entry.uid in reader.shapes.materials
        ]
        self._check_materials(scene, of_materials, reader)
        for entry in settings.match:
            if entry.kind == "WORLD" and valid.world is None:
                self._mark_old("WORLD", 0, "the world has changed, so its adjustment is off")
            elif entry.kind == "LIGHT":
                valid.lights[entry.uid] = cast(LightAdjustment, entry.adjustment)
                self._entries[entry.uid] = entry
        for entry in of_materials:
            if (check := self._checked[entry.uid]).applies:
                valid.materials[entry.uid] = cast(MaterialAdjustment, entry.adjustment)
                self._entries[entry.uid] = entry
            else:
                why = "it has changed, so its adjustment is off"
                self._mark_old(entry.kind, entry.uid, why, check.name)
        return valid

    def _check_materials(
        self, scene: Scene, entries: list[MatchEntry], reader: SceneReader
    ) -> None:
        """Bring `_checked` up to date. Any edit gives a material a new reading."""
        blocks: dict[int, Material] = {}
        for entry in entries:
            reading, known = reader.shapes.materials[entry.uid], self._checked.get(entry.uid)
            if known and known.reading is reading and known.entry == entry:
                continue
            if not blocks:
                rows = stored_match(scene).adjustments
                blocks = {uid_of(row.material): row.material for row in rows if row.material}
            block = blocks.get(entry.uid)  # there is none for faces without a material
            applies = block is None or entry.is_for_material(block, reader.images)
            self._checked[entry.uid] = _Check(reading, entry, applies, block.name if block else "")
