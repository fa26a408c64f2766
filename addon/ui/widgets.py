"""Pieces of layout that several panels use."""

import textwrap

import bpy
from bpy.types import Context, OperatorProperties, UILayout

from ..compat.stub_types import Icon
from .task import running

_CHARACTER_WIDTH = 6.2


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "OCCT"


def paragraph(layout: UILayout, context: Context, text: str, icon: Icon = "NONE") -> None:
    """Draw text that wraps at the panel's width, which a label does not."""
    margin = 60 if icon == "NONE" else 82
    room = context.region.width / context.preferences.system.ui_scale - margin
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in textwrap.wrap(text, max(int(room / _CHARACTER_WIDTH), 12)):
        column.label(text=line, icon=icon, translate=False)
        icon = icon if icon == "NONE" else "BLANK1"


def form(layout: UILayout) -> UILayout:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


def task_progress(layout: UILayout, operator: str) -> bool:
    """Draw the task's progress, if it is running. Gives whether it is."""
    own = [run for run in running() if run.operator == operator]
    for run in own:
        layout.progress(factor=run.progress, text=f"{run.label} {run.progress:.0%}. Esc cancels")
    return bool(own)


def task_button(layout: UILayout, operator: str, icon: Icon) -> OperatorProperties | None:
    """A task's button. While the task runs, its progress stands in the button's place."""
    return None if task_progress(layout, operator) else layout.operator(operator, icon=icon)
