"""Reads and writes `scene.occt_preview.eevee_match`, where a .blend keeps its adjustments."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, Literal, Protocol

import bpy
from bpy.types import Light, Material, Scene

from ..core.adjustments import LightAdjustment, MaterialAdjustment, Sun, WorldAdjustment
from ..core.model import Look
from ..scene.blocks import uid_of
from ..scene.digests import digest
from ..scene.plain_view import NEUTRAL_SETTINGS

FORMAT = 2  # 1 lacks the threshold of lights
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
    digest: str  # of the material or world that it was made for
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
    remains: str


@dataclass(frozen=True)
class MatchEntry:
    """One stored adjustment that is switched on."""

    kind: Kind
    uid: int  # of its material or light; else 0
    digest: str
    summary: str
    adjustment: Adjustment


def look_key(look: Look, is_srgb8: bool) -> str:
    """The settings outside which adjustments make no sense."""
    if look.model.is_phong:
        return f"PHONG {look.lights}"
    return f"PBR {look.lights} {'SRGB8' if is_srgb8 else 'FLOAT'}"


def view_key(scene: Scene) -> str:
    view = scene.view_settings
    return digest([view.view_transform, *(getattr(view, name) for name in NEUTRAL_SETTINGS)])


def target_of(stored: StoredAdjustment) -> bpy.types.ID | None:
    return stored.material or stored.light


def name_of(stored: StoredAdjustment) -> str:
    plain = {"WORLD": "World", "NO_MATERIAL": "Without material"}.get(stored.kind, "Deleted")
    return target.name if (target := target_of(stored)) else plain


def read_entries(match: StoredMatch) -> Iterator[MatchEntry]:
    for stored in match.adjustments:
        kind, target = stored.kind, target_of(stored)
        if stored.enabled and (target or kind in ("WORLD", "NO_MATERIAL")):
            uid = uid_of(target) if target else 0
            yield MatchEntry(
                kind, uid, stored.digest, stored.summary, _parse(kind, stored.values_json)
            )


def as_json(adjustment: Adjustment) -> str:
    return json.dumps(asdict(adjustment))


@lru_cache(maxsize=4096)
def _parse(kind: Kind, text: str) -> Adjustment:
    def with_tuples(values: dict[str, Any]) -> dict[str, Any]:
        return {name: tuple(v) if isinstance(v, list) else v for name, v in values.items()}

    values = json.loads(text, object_hook=with_tuples)
    if kind == "WORLD":
        values["suns"] = tuple(Sun(**each) for each in values["suns"])
    return _TYPES.get(kind, MaterialAdjustment)(**values)
