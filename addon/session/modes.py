"""Gets at the meshes that Blender's modes keep to themselves."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from ..compat.stub_types import choice


@contextmanager
def object_mode(from_any_mode: bool = False) -> Iterator[None]:
    """Leave Sculpt Mode for the duration, since it holds strokes and multires meshes back."""
    active = bpy.context.view_layer.objects.active
    mode = active.mode if active else "OBJECT"
    if mode == "OBJECT" or not (from_any_mode or mode == "SCULPT"):
        yield
        return
    set_mode_of_active("OBJECT")
    try:
        yield
    finally:
        set_mode_of_active(mode)


def set_mode_of_active(mode: str) -> None:
    active = bpy.context.view_layer.objects.active
    if active is None or active.mode == mode:
        return
    with bpy.context.temp_override(active_object=active, object=active):
        if bpy.ops.object.mode_set.poll():  # type: ignore[call-arg]
            bpy.ops.object.mode_set(mode=choice(mode))
