"""The options of Match EEVEE, which the operator and the scene's settings both have."""

from typing import Literal

from bpy.props import BoolProperty, IntProperty
from bpy.types import Scene

from ..core.model import Lights
from ..core.paint import LARGEST_ATLAS, SMALLEST_ATLAS
from ..session.settings import scene_properties

DEFAULT_PAINT_SIZE = 2048
METHODS = {
    "FIT": ("Fit", "Fit keeps reflections alive, but needs our lights"),
    "PAINT": ("Paint", "Paint travels in the .glb, but freezes reflections"),
}


def size_property() -> object:
    return IntProperty(
        name="Size",
        description="The side of the paint's textures. Large scenes get several",
        default=DEFAULT_PAINT_SIZE,
        min=SMALLEST_ATLAS,
        max=LARGEST_ATLAS,
        subtype="PIXEL",
        options={"SKIP_SAVE"},
    )


def trim_property(default: bool) -> object:
    return BoolProperty(
        name="Trim Backdrop",
        description="Cut a floor or wall off around the subject and its shadow, since a "
        "viewer's first view frames everything",
        default=default,
        options={"SKIP_SAVE"},
    )


def chosen_method(scene: Scene) -> Literal["FIT", "PAINT"]:
    """The button's method. Left to us, it is Paint for an application with its own light."""
    stored = scene_properties(scene)
    if stored.match_method != "AUTO":
        return stored.match_method
    return "FIT" if stored.lights == Lights.SCENE else "PAINT"
