"""Applies the stored adjustments to a description, but none whose material or world has changed."""

from dataclasses import replace
from typing import cast

from bpy.types import Scene

from ..core.adjustments import Adjustments, LightAdjustment, MaterialAdjustment
from ..core.description import OcctScene
from ..core.findings import Finding
from ..scene.blocks import uid_of
from ..scene.digests import material_digest
from ..scene.materials.reading import MaterialReading
from ..scene.reader import SceneReader
from ..scene.world import WorldSource
from .settings import Settings, scene_properties
from .stored_match import name_of, target_of, view_key

_MATCHED_CODES = {
    *("AREA_LIGHT", "POINT_SHADOW", "UNSUPPORTED_SHADER", "UNLIT", "DEFAULT_MATERIAL"),
    *("COAT", "SHEEN", "TRANSMISSION", "SUBSURFACE", "ANISOTROPY", "THIN_FILM", "SPECULAR"),
    *("IOR", "EMISSION_STRENGTH"),
}


def stands_in_for(finding: Finding, stand_ins: dict[tuple[str, str], str]) -> str:
    """The summary of the adjustment that stands in for what a finding loses, or ""."""
    names = finding.object, finding.material
    return stand_ins.get(names, "") if finding.code in _MATCHED_CODES else ""


class MatchedScene:
    """Keeps its last result, so that an unchanged scene is not drawn again."""

    def __init__(self) -> None:
        self.adjustments = Adjustments()  # those that apply
        self.findings: list[Finding] = []  # of those that are out of date
        self.old: set[tuple[str, int]] = set()  # their kinds and uids; kind "" is the whole match
        self._summaries: dict[int, str] = {}  # of the lights and materials that are adjusted
        self._digests: dict[int, tuple[MaterialReading, str, str]] = {}  # with the material's name
        self._plain: OcctScene | None = None
        self._result: OcctScene | None = None

    def update(
        self, scene: Scene, settings: Settings, reader: SceneReader, world: WorldSource
    ) -> OcctScene:
        """The description to show. `world` is the one that lights it."""
        plain, before = reader.scene, self.adjustments
        self.findings, self.old, self._summaries = [], set(), {}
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
        return self._result

    def describe(self, scene: Scene) -> list[str]:
        """A line for each adjustment that applies."""
        lines = []
        for stored in scene_properties(scene).eevee_match.adjustments if self.adjustments else ():
            uid = uid_of(target) if (target := target_of(stored)) else 0
            if stored.kind == "WORLD":
                applies = self.adjustments.world is not None
            else:
                applies = uid in self._summaries and (uid != 0 or stored.kind == "NO_MATERIAL")
            if applies:
                lines.append(f"{name_of(stored)}: {stored.summary}")
        return lines

    def stand_ins(self, reader: SceneReader) -> dict[tuple[str, str], str]:
        """For `stands_in_for`: the summary of each adjustment, by object's and material's name."""
        scene, words = reader.scene, self._summaries
        if not words:
            return {}
        named = {("", each.name): key.uid for key, each in scene.materials.items() if key.uid}
        named |= {(light.name, ""): light.source for light in scene.area_lights}
        points = (
            x for x in scene.lamps if getattr(self.adjustments.lights.get(x.source), "aim", None)
        )
        named |= {(reader.names[lamp.owner], ""): lamp.source for lamp in points}
        return {names: words[uid] for names, uid in named.items() if uid in words}

    def _mark_old(self, kind: str, uid: int, why: str, material: str = "") -> None:
        self.old.add((kind, uid))
        self.findings.append(Finding("OLD_MATCH", why, material=material))

    def _valid(
        self, scene: Scene, settings: Settings, reader: SceneReader, world: WorldSource
    ) -> Adjustments:
        if settings.match_problem:
            self._mark_old("", 0, settings.match_problem)
        if not settings.match:
            return Adjustments()
        if scene_properties(scene).eevee_match.view != view_key(scene):
            self._mark_old("", 0, "it aims at another view transform")
        valid = Adjustments(world=settings.world_adjustment(world))
        for entry in settings.match:
            if entry.kind == "WORLD" and valid.world is None:
                self._mark_old("WORLD", 0, "the world has changed, so its adjustment is off")
            elif entry.kind == "LIGHT":
                valid.lights[entry.uid] = cast(LightAdjustment, entry.adjustment)
                self._summaries[entry.uid] = entry.summary
            elif entry.kind != "WORLD" and entry.uid in reader.shapes.materials:
                digest, name = self._digest(scene, reader, entry.uid)
                if digest == entry.digest:
                    valid.materials[entry.uid] = cast(MaterialAdjustment, entry.adjustment)
                    self._summaries[entry.uid] = entry.summary
                else:
                    why = "it has changed, so its adjustment is off"
                    self._mark_old(entry.kind, entry.uid, why, name)
        return valid

    def _digest(self, scene: Scene, reader: SceneReader, uid: int) -> tuple[str, str]:
        """A material's digest and name. Any edit gives it a new reading."""
        if uid == 0:
            return "", ""
        reading = reader.shapes.materials[uid]
        if uid not in self._digests or self._digests[uid][0] is not reading:
            for stored in scene_properties(scene).eevee_match.adjustments:
                own = stored.material and reader.shapes.materials.get(uid_of(stored.material))
                known = self._digests.get(uid_of(stored.material)) if own else None
                if own and (known is None or known[0] is not own):
                    digest = material_digest(stored.material, reader.images)
                    self._digests[uid_of(stored.material)] = own, digest, stored.material.name
        return self._digests[uid][1:]
