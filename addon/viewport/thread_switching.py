"""Keeps a render's thread from starting our engine in the middle of a panel's drawing.

Blender has one flag for "drawing, so no writes", which each callback saves and restores. If the
engine saved it while a panel had it set, it stays set, and no operator can be called any more.
"""

import sys

from bpy.app.handlers import persistent
from bpy.types import Scene

from ..session.app_handlers import set_handlers
from .viewports import ENGINE

_LONGER_THAN_ANY_DRAWING = 5.0  # seconds
_usual_interval: list[float] = []


@persistent
def _hold(scene: Scene, *_: object) -> None:
    if scene.render.engine == ENGINE and not _usual_interval:
        _usual_interval.append(sys.getswitchinterval())
        sys.setswitchinterval(_LONGER_THAN_ANY_DRAWING)


@persistent
def _release(scene: Scene | None, *_: object) -> None:
    if _usual_interval:
        sys.setswitchinterval(_usual_interval.pop())


def set_guarding(is_on: bool) -> None:
    handlers = {"render_init": _hold, "render_complete": _release, "render_cancel": _release}
    set_handlers(handlers, is_on)
    if not is_on:
        _release(None)
