"""What both methods of Match EEVEE read of the artist's scene, and how both are scored."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bpy.types import Context

from ..compat.depsgraph import evaluated_depsgraph
from ..core.camera import framing_camera
from ..core.errors import PreviewError
from ..core.model import OCCT, Channel
from ..core.steps import Steps
from ..eevee.labels import Labels, WorstPart
from ..eevee.score import differences_by_label
from ..scene.cameras import render_size, scene_camera
from ..scene.eevee_only import eevee_only_settings
from ..scene.geometry.visibility import shown_objects
from ..session.session import session
from ..session.settings import read_settings
from ..worker.calls import in_worker

MOST_SCORED_PIXELS = 2560 * 1440  # a larger picture is scored at this size


class Scores(NamedTuple):
    camera: float  # as the report would give it
    sides: float  # the mean of the other views


class PictureScores(NamedTuple):
    mean: float
    by_material: dict[int, float]  # by uid, for those that the picture shows
    worst: WorstPart | None


def score_picture(occt: np.ndarray, eevee: np.ndarray, labels: Labels) -> Steps[PictureScores]:
    """Has the worker give the figures that the report would."""
    scored, count = labels.scored, len(labels.materials) + 1
    pixels = occt[scored], eevee[scored], labels.pixels[scored]
    mean, means = yield from in_worker(differences_by_label, *pixels, count)
    rows = zip(labels.materials, means[1:].tolist(), strict=True)
    by_material = {uid: score for (uid, _), score in rows if math.isfinite(score)}
    return PictureScores(mean, by_material, labels.worst_part(means))


class MatchInputs:
    """Reads the artist's scene when it is made, so that later edits do not reach the work."""

    def __init__(self, context: Context) -> None:
        settings = read_settings(context.scene).unmatched
        self.layer = session().layer(context, settings)
        self.scene = self.layer.reader.scene
        self.look = replace(settings.look, channel=Channel.COMBINED)
        self.request = settings.bake_request(context, self.layer.reader.world)
        self.world = settings.bake_request(context, self.layer.reader.world, OCCT).world
        self.camera = (
            scene_camera(context)
            if context.scene.camera
            else framing_camera(self.scene.box(), render_size(context.scene))
        )
        # What EEVEE's camera does not see would cover, on OCCT's side, all that is to be matched.
        owners = set(shown_objects(context.view_layer).values())
        eevee_only = eevee_only_settings(evaluated_depsgraph(context), owners)
        unseen = [setting for setting in eevee_only if setting.hidden]
        self.unseen_names = list(dict.fromkeys(setting.finding.object for setting in unseen))
        self.unseen = {setting.hidden for setting in unseen}
        self.seen = self.scene.without(self.unseen)
        findings = *self.layer.reader.findings, *(setting.finding for setting in eevee_only)
        self.has_fog = any(finding.code in ("VOLUME", "WORLD_VOLUME") for finding in findings)

    def require_faces(self) -> None:
        if len(self.scene.matrices) == 0:
            raise PreviewError("The scene has no visible faces to match. Add or unhide a mesh.")
