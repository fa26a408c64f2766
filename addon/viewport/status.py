"""What the panel has to say about the bake and about broken input."""

from dataclasses import dataclass, field
from typing import Literal

import bpy

from ..core.findings import Finding
from ..core.model import OCCT
from ..core.state import FileState
from ..jobs.runner import BAKE, runner
from ..scene.images import ImageWatch
from ..scene.world import read_world
from ..session.bake_cache import BakeRequest
from ..session.session import session
from ..session.settings import read_settings
from . import viewports
from .baking import bake_failure


@dataclass
class Results(FileState):
    """What the last operators on this file have left for the panels to show."""

    problems: list[Finding] = field(default_factory=list)
    old_adjustments: set[tuple[str, int]] = field(default_factory=set)
    gpu_check: str = ""


def results() -> Results:
    return Results.current()


def current_request(context: bpy.types.Context, lights: bool = False) -> BakeRequest:
    """The bake that the scene needs now; with `lights`, the one for PBR even in Phong.

    It needs no GPU, but looks at files, so panels must not call it.
    """
    scene = context.scene
    layer = session().cached_layer(scene, context.view_layer)
    world = read_world(scene.world, layer.reader.images if layer else ImageWatch())
    settings = read_settings(scene)
    return settings.bake_request(
        context, world, OCCT if lights and settings.look.model.is_phong else None
    )


def old_adjustments(context: bpy.types.Context) -> set[tuple[str, int]]:
    """The outdated adjustments, as `MatchedScene.old`. Without a preview, the last operator's."""
    layer = session().cached_layer(context.scene, context.view_layer)
    return layer.matched.old if layer else results().old_adjustments


def bake_status(context: bpy.types.Context) -> Literal["BAKED", "BAKING", "OUT_OF_DATE"]:
    if runner().find(BAKE):
        return "BAKING"
    entries = session().bake_cache.entries
    return "BAKED" if entries and current_request(context) in entries else "OUT_OF_DATE"


def messages(context: bpy.types.Context) -> list[str]:
    """The warnings and errors that are known already. It reads nothing, since panels call it."""
    layer = session().cached_layer(context.scene, context.view_layer)
    viewport = viewports.find(context.space_data)
    findings = list(layer.problems if layer else results().problems)
    if viewport is None:
        findings += last_bake_problems()
    elif viewport.bake_result:
        findings += viewport.bake_result.findings
    texts = [bake_failure(viewport), viewport.error if viewport else ""]
    texts += [found.message for found in findings]
    return [text for text in dict.fromkeys(texts) if text]


def has_failure(context: bpy.types.Context) -> bool:
    """True if one of the messages is about a bake or a redraw that has failed."""
    viewport = viewports.find(context.space_data)
    return bool(bake_failure(viewport) or (viewport and viewport.error))


def last_bake_problems() -> tuple[Finding, ...]:
    """What was wrong with the world of the bake that was used last."""
    bake_result = next(reversed(session().bake_cache.entries.values()), None)
    return bake_result.findings if bake_result else ()
