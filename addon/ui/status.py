"""What the panel has to say about the bake and about broken input."""

from dataclasses import dataclass, field
from typing import Any

from ..bakery import Order
from ..core.findings import Finding
from ..handoff.audit import Entry
from ..scene.images import ImageWatch
from ..scene.world import read_world
from ..session import session
from ..settings import look_of, recipe_of, studio_of
from . import background, viewports


@dataclass
class Results:
    """Of the last operators run on this file."""

    audit: list[Entry] | None = None
    problems: list[Finding] = field(default_factory=list)
    report_path: str = ""
    report_summary: str = ""
    gpu_check: str = ""

    def clear(self) -> None:
        vars(self).update(vars(Results()))


results = Results()


def current_order(context: Any) -> Order:
    """Needs no GPU, and reads only the world."""
    scene = context.scene
    stage = session().known_stage(scene, context.view_layer)
    if scene.occt_preview.environment == "STUDIO":
        world = studio_of(context)
    else:
        world = read_world(scene.world, stage.reader.images if stage else ImageWatch())
    return Order(world, recipe_of(scene, look_of(scene).model))


def bake_status(context: Any) -> str:
    if background.state.job:
        return "BAKING"
    shelf = session().bakery.shelf
    return "BAKED" if shelf and current_order(context) in shelf else "OUT_OF_DATE"


def messages(context: Any) -> list[str]:
    stage = session().known_stage(context.scene, context.view_layer)
    viewport = viewports.find(context.space_data)
    findings = list(stage.reader.problems if stage else results.problems)
    baked = viewport.baked if viewport else next(reversed(session().bakery.shelf.values()), None)
    findings += baked.findings if baked else ()
    texts = [viewport.error if viewport else "", *(found.message for found in findings)]
    if background.state.stopped and background.is_stopped(current_order(context)):
        texts.insert(0, background.state.stopped[1])
    return [text for text in dict.fromkeys(texts) if text]
