"""What the panel has to say about the bake and about broken input."""

from dataclasses import dataclass, field
from typing import Literal

import bpy

from ..core.findings import Finding
from ..core.model import OCCT
from ..scene.images import ImageWatch
from ..scene.world import read_world
from ..session.bake_cache import BakeRequest
from ..session.session import session
from ..session.settings import read_settings
from . import jobs, viewports


@dataclass
class Results:
    """Of the last operators run on this file."""

    problems: list[Finding] = field(default_factory=list)
    report_path: str = ""
    report_summary: str = ""
    gpu_check: str = ""

    def clear(self) -> None:
        vars(self).update(vars(Results()))


results = Results()


def current_request(context: bpy.types.Context, lights: bool = False) -> BakeRequest:
    """Needs no GPU, but looks at files: not for panels. With `lights`, it is always PBR's."""
    scene = context.scene
    layer = session().cached_layer(scene, context.view_layer)
    world = read_world(scene.world, layer.reader.images if layer else ImageWatch())
    settings = read_settings(scene)
    return settings.bake_request(
        context, world, OCCT if lights and settings.look.model.is_phong else None
    )


def bake_status(context: bpy.types.Context) -> Literal["BAKED", "BAKING", "OUT_OF_DATE"]:
    if jobs.state.job:
        return "BAKING"
    entries = session().bake_cache.entries
    return "BAKED" if entries and current_request(context) in entries else "OUT_OF_DATE"


def messages(context: bpy.types.Context) -> list[str]:
    """Only looks at what is known already, since panels call it while they draw."""
    layer = session().cached_layer(context.scene, context.view_layer)
    viewport = viewports.find(context.space_data)
    findings = list(layer.reader.problems if layer else results.problems)
    bake_result = (
        viewport.bake_result
        if viewport
        else next(reversed(session().bake_cache.entries.values()), None)
    )
    findings += bake_result.findings if bake_result else ()
    texts = [viewport.error if viewport else "", *(found.message for found in findings)]
    if jobs.state.stopped and (viewport is None or jobs.is_stopped(viewport.request)):
        texts.insert(0, jobs.state.stopped[1])
    return [text for text in dict.fromkeys(texts) if text]
