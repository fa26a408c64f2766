"""Reads and writes `scene.occt_preview.eevee_match`, where a .blend keeps its adjustments."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Protocol

import bpy
from bpy.types import Image, Light, Material, Scene

from ..compat.versions import is_this_blender
from ..core.adjustments import LightAdjustment, MaterialAdjustment, Sun, WorldAdjustment
from ..core.difference import SEEN_BY_ALL
from ..core.json_files import Json
from ..core.message import Message
from ..core.model import Look
from ..core.paint import ScenePaint
from ..core.paint_file import unpack_paint
from ..scene.blocks import uid_of
from ..scene.digests import digest, material_digest
from ..scene.facts import fact_texts_agree, facts_as_text, facts_of
from ..scene.images import ImageWatch, file_path
from ..scene.plain_view import NEUTRAL_SETTINGS
from ..scene.world import WorldSource, read_world

# A release switches off a match whose format is later than those that it knows.
PAINT_FORMAT = 3
FIT_FORMAT = 4  # 2 has digests in place of facts, and no tints. 1 also lacks lights' thresholds
Adjustment = MaterialAdjustment | LightAdjustment | WorldAdjustment
Kind = Literal["MATERIAL", "NO_MATERIAL", "LIGHT", "WORLD"]
_TYPES = {"LIGHT": LightAdjustment, "WORLD": WorldAdjustment}


class StoredAdjustment(Protocol):
    """The Python types of what ui/match_properties.py registers."""

    kind: Kind
    material: Material | None
    light: Light | None
    enabled: bool
    summary: str
    score: float  # the difference that is left on its material, or on all; 0 in formats 1 and 2
    facts: str  # of the material or world that it was made for
    digest: str  # the same in formats 1 and 2
    values_json: str


class StoredMatch(Protocol):
    format: int
    adjustments: Any  # a collection of StoredAdjustment
    active_index: int
    look: str  # the settings that it was made for
    view: str  # a digest of the view transform that it aims at
    score_before: float
    score_after: float
    sides_before: float
    sides_after: float
    worst_name: str  # of the material that differs most among the large ones; "" if unknown
    worst_score: float
    remains: str
    paint: Image | None  # holds the bytes of core/paint_file.py
    paint_digest: str


@dataclass(frozen=True)
class MatchEntry:
    """One stored adjustment that is switched on."""

    kind: Kind
    uid: int  # of its material or light; else 0
    facts: str
    digest: str
    summary: str
    adjustment: Adjustment
    score: float

    @property
    def is_cure(self) -> bool:
        """True if it was measured to bring its material, or the light, near to EEVEE."""
        return self.score <= SEEN_BY_ALL

    def is_for_world(self, world: WorldSource) -> bool:
        if self.kind != "WORLD":
            return False
        if self.facts:
            return bool(world.facts) and fact_texts_agree(self.facts, world.facts)
        return self.digest == world.digest

    def is_for_material(self, material: Material, images: ImageWatch) -> bool:
        if self.facts:
            return fact_texts_agree(self.facts, facts_as_text(facts_of(material, images)))
        return self.digest == material_digest(material, images)


def look_key(look: Look, is_srgb8: bool) -> str:
    """The settings outside which adjustments make no sense."""
    if look.model.is_phong:
        return f"PHONG {look.lights}"
    return f"PBR {look.lights} {'SRGB8' if is_srgb8 else 'FLOAT'}"


def view_key(scene: Scene) -> str:
    return digest(_view_values(scene))


def aims_at_view(match: StoredMatch, scene: Scene) -> bool:
    """True if the match was made for the scene's view transform, in this Blender or another."""
    values = _view_values(scene)
    # White balance comes last, and Blender 4.2 has none. That is as if it were off.
    forms = [values, [*values, False], *([] if values[-1] else [values[:-1]])]
    return match.view in map(digest, forms)


def _view_values(scene: Scene) -> list[object]:
    view = scene.view_settings
    return [view.view_transform, *(getattr(view, name) for name in NEUTRAL_SETTINGS)]


def target_of(stored: StoredAdjustment) -> bpy.types.ID | None:
    return stored.material or stored.light


def name_of(stored: StoredAdjustment) -> str:
    plain = {"WORLD": "World", "NO_MATERIAL": "Without material"}.get(stored.kind, "Deleted")
    return target.name if (target := target_of(stored)) else Message(plain)


def read_entries(match: StoredMatch) -> Iterator[MatchEntry]:
    for stored in match.adjustments:
        kind, target = stored.kind, target_of(stored)
        if stored.enabled and (target or kind in ("WORLD", "NO_MATERIAL")):
            uid = uid_of(target) if target else 0
            adjustment = _parse(kind, stored.values_json)
            score = stored.score if match.format == FIT_FORMAT else match.score_after
            marks = stored.facts, stored.digest
            yield MatchEntry(kind, uid, *marks, stored.summary, adjustment, score)


def is_close_match(match: StoredMatch) -> bool:
    """True if no large part was measured to differ plainly, and all that was measured is on."""
    is_close = max(match.score_after, match.worst_score) <= SEEN_BY_ALL
    return is_close and all(stored.enabled for stored in match.adjustments)


def upgrade_match(scene: Scene, match: StoredMatch) -> None:
    """Give a match of format 1 or 2 the facts that any Blender can check. Call it on loading.

    Its digests hold only in the Blender that made them. In any other, what the file has counts as
    unchanged.
    """
    rows = [stored for stored in match.adjustments if stored.digest and not stored.facts]
    is_checkable, images = is_this_blender((scene.library or bpy.data).version[:]), ImageWatch()
    for stored in rows:
        if stored.kind == "WORLD":
            world = read_world(scene.world, images)
            # Only the digest of a world that is made of nodes differs between Blenders.
            if stored.digest == world.digest or (world.kind == "RENDERED" and not is_checkable):
                stored.facts = world.facts
        elif (material := stored.material) and (
            not is_checkable or stored.digest == material_digest(material, images)
        ):
            stored.facts = facts_as_text(facts_of(material, images))


def read_paint(match: StoredMatch) -> ScenePaint | None:
    """None if it is gone or damaged. Unpacking all resources moves it into a file."""
    image = match.paint and match.paint.original
    if image is None:
        return None
    try:
        packed = image.packed_file
        return unpack_paint(bytes(packed.data) if packed else Path(file_path(image)).read_bytes())
    except OSError:
        return None


def as_json(adjustment: Adjustment) -> str:
    return json.dumps(asdict(adjustment))


@lru_cache(maxsize=4096)
def _parse(kind: Kind, text: str) -> Adjustment:
    def with_tuples(values: Json) -> Json:
        return {name: tuple(v) if isinstance(v, list) else v for name, v in values.items()}

    values = json.loads(text, object_hook=with_tuples)
    if kind == "WORLD":
        values["suns"] = tuple(Sun(**sun) for sun in values["suns"])
    return _TYPES.get(kind, MaterialAdjustment)(**values)
