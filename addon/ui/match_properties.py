"""`scene.occt_preview.eevee_match`: the adjustments of Match EEVEE, as a .blend stores them."""

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ..viewport import viewports

# A .blend stores the position, so new kinds go at the end.
_KINDS = "MATERIAL", "NO_MATERIAL", "LIGHT", "WORLD"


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
    remains: StringProperty()
