"""One piece of long work, from the press of its button to what it leaves in the panel."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import bpy
from bpy.types import Context, Scene, ViewLayer

from ..core.errors import PreviewError
from ..core.steps import Progress, Steps
from ..scene.blocks import find_by_uid


@dataclass(frozen=True)
class Outcome:
    """What a job has come to. Its panel shows that until the next job of its kind ends."""

    title: str  # a few words
    summary: str = ""  # whole sentences
    warnings: Sequence[str] = ()
    has_failed: bool = False
    path: str = ""  # of what it has written
    has_edited: bool = False  # it changed the scene, and so needs an undo step


@dataclass(frozen=True)
class Pending:
    """A result that has yet to go into Blender's data, which only an operator may change."""

    operator: str  # the one that calls `apply`, by its name under `bpy.ops.occt_preview`
    apply: Callable[[Context], Outcome]


JobSteps = Steps[Outcome | Pending]


@dataclass(eq=False)
class Job:
    """One piece of long work, and how far it has come.

    Its steps read the scene before their first yield, and hold none of Blender's data after it.
    So the artist may edit and undo meanwhile, and change mode, scene or window.
    """

    kind: str  # the id of the operator that starts it
    label: str
    steps: JobSteps
    scene_uid: int = 0
    view_layer: str = ""
    on_end: Callable[["Job"], None] = lambda _: None  # also after a cancel
    progress: Progress = field(default_factory=lambda: Progress(stage="Starting"))
    pending: Pending | None = None  # set once the steps are done
    delay: str = ""  # why `pending` has not been applied by itself
    outcome: Outcome | None = None  # set at its end, unless it is cancelled
    error: Exception | None = None
    started_at: float = field(default_factory=time.monotonic)

    def place(self, context: Context) -> tuple[Scene, ViewLayer]:
        """The scene and view layer that it was started in."""
        scene = find_by_uid(bpy.data.scenes, self.scene_uid)
        if scene is None:
            raise PreviewError("The scene was deleted while {job} ran.", job=self.label)
        if self.view_layer in scene.view_layers:
            return scene, scene.view_layers[self.view_layer]
        # A view layer has no uid. If it was renamed, it is most likely the one that is shown.
        return scene, context.view_layer if context.scene == scene else scene.view_layers[0]
