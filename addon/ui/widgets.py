"""Pieces of layout that several panels use."""

import textwrap

import bpy
from bpy.types import Context, UILayout

from ..compat.stub_types import Icon
from ..core.message import Message

_CHARACTER_WIDTH = 6.2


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


def form(layout: UILayout) -> UILayout:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column
