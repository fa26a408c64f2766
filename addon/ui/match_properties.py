"""`scene.occt_preview.eevee_match`: the result of Match EEVEE, as a .blend stores it."""

import hashlib

import bpy
from bpy.app.handlers import persistent
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Scene

from ..match.match import MatchResult
from ..match.paint.paint import PaintResult
from ..session.settings import scene_properties
from ..session.stored_match import FIT_FORMAT, PAINT_FORMAT, StoredMatch, as_json, upgrade_match
from ..viewport import viewports

# A .blend stores the position, so new kinds go at the end.
_KINDS = "MATERIAL", "NO_MATERIAL", "LIGHT", "WORLD"
_PAINT_IMAGE = ".OCCT Paint"  # the dot keeps it out of Blender's lists of images


class AdjustmentSettings(bpy.types.PropertyGroup):
    kind: EnumProperty(items=[(kind, kind.title(), "") for kind in _KINDS])
    material: PointerProperty(type=bpy.types.Material)
    light: PointerProperty(type=bpy.types.Light)
    enabled: BoolProperty(
        name="Use",
        description="Apply this adjustment",
        default=True,
        options=set(),
        update=lambda _self, _context: viewports.redraw(),
    )
    summary: StringProperty()
    score: FloatProperty()
    facts: StringProperty()
    digest: StringProperty()
    values_json: StringProperty()


class MatchSettings(bpy.types.PropertyGroup):
    format: IntProperty()  # 0 until there is a match
    adjustments: CollectionProperty(type=AdjustmentSettings)
    active_index: IntProperty(name="Adjustment", options=set())
    look: StringProperty()
    view: StringProperty()
    score_before: FloatProperty()
    score_after: FloatProperty()
    sides_before: FloatProperty()
    sides_after: FloatProperty()
    worst_name: StringProperty()
    worst_score: FloatProperty()
    remains: StringProperty()
    paint: PointerProperty(type=bpy.types.Image)
    paint_digest: StringProperty()


def store_match(scene: Scene, result: MatchResult | PaintResult) -> None:
    """Replace the scene's match, and switch it on."""
    properties = scene_properties(scene)
    match, earlier = properties.eevee_match, properties.eevee_match.paint
    match.adjustments.clear()
    match.paint, match.paint_digest = None, ""
    if earlier and earlier.users == 0:
        bpy.data.images.remove(earlier)
    if isinstance(result, PaintResult):
        _store_paint(match, result)
    else:
        _store_adjustments(match, result)
    match.view, match.active_index = result.view_key, 0
    match.score_before, match.sides_before = result.before
    match.score_after, match.sides_after = result.after
    match.worst_name, match.worst_score = result.worst or ("", 0.0)
    properties.use_match = True


def _store_adjustments(match: StoredMatch, result: MatchResult) -> None:
    blocks = {block.session_uid: block for block in (*bpy.data.materials, *bpy.data.lights)}
    for row in (row for row in result.rows if not row.uid or row.uid in blocks):
        stored = match.adjustments.add()
        stored.kind, stored.summary, stored.facts = row.kind, row.summary, row.facts
        stored.values_json, stored.score = as_json(row.adjustment), row.score
        if row.uid:
            setattr(stored, row.kind.lower(), blocks[row.uid])
    match.format, match.look = FIT_FORMAT, result.look_key
    match.remains = "\n".join(result.unmeasured + result.remains)


def _store_paint(match: StoredMatch, result: PaintResult) -> None:
    """Pack it as an image. Bytes in the scene's own settings would be copied at many edits."""
    match.paint_digest = hashlib.sha256(result.packed).hexdigest()[:16]
    match.paint = image = bpy.data.images.new(_PAINT_IMAGE, 1, 1)
    image.filepath_raw = f"//occt_paint_{match.paint_digest}.png"  # for Unpack Resources
    image.pack(data=result.packed, data_len=len(result.packed))
    image.source = "FILE"
    match.format, match.look, match.remains = PAINT_FORMAT, "", "\n".join(result.notes)


@persistent
def upgrade_matches(*_: object) -> None:
    """The handler for a file that has just been loaded."""
    for scene in bpy.data.scenes:
        upgrade_match(scene, scene_properties(scene).eevee_match)


def has_match(scene: Scene) -> bool:
    """True if there is a match to switch on and off."""
    match = scene_properties(scene).eevee_match
    return bool(match.adjustments or match.paint_digest)
