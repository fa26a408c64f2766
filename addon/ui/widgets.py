"""Pieces of layout that several panels use."""

import textwrap

import bpy
from bpy.types import Context, UILayout

from ..compat.stub_types import Icon
from ..core.message import Message

_CHARACTER_WIDTH = 6.2
_NARROW_WIDTH = 275  # below this, rows that hold several things cut their words off


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "OCCT"


def paragraph(
    layout: UILayout, context: Context, text: str, icon: Icon = "NONE", width: int = 0
) -> None:
    """Translate text and wrap it, which a label cannot. A popover has to state its `width`."""
    margin = 60 if icon == "NONE" else 82
    room = (width or context.region.width / context.preferences.system.ui_scale) - margin
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in textwrap.wrap(Message(text), max(int(room / _CHARACTER_WIDTH), 12)):
        column.label(text=line, icon=icon, translate=False)
        icon = icon if icon == "NONE" else "BLANK1"


def is_narrow(context: Context) -> bool:
    return context.region.width < _NARROW_WIDTH * context.preferences.system.ui_scale


def counted_label(layout: UILayout, text: str, count: int, icon: Icon) -> None:
    """A row that ends in its count, if that is over 1. A long text cannot cut the count off."""
    row = layout.row(align=True)
    row.label(text=text, icon=icon, translate=False)
    if count > 1:
        end = row.row(align=True)
        end.alignment = "RIGHT"
        end.label(text=str(count), translate=False)


def form(layout: UILayout) -> UILayout:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column
