"""Chooses the views to paint from. Each is the one that shows most of what is still unseen."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.camera import OcctCamera
from ...core.steps import Steps
from ...eevee.views import small_camera
from ...render.surface_pictures import SurfaceDrawer
from .candidates import Candidates
from .canvas import lengths_of
from .pieces import Layer
from .samples import CanvasSamples
from .sights import Sight, project

_TRIAL_PIXELS = 200 * 200
_MOST_VIEWS = {False: 13, True: 5}  # of opaque surfaces, and of those that can be seen through
_SEEN_AT_ALL = 0.5  # of the worth of seeing a place in all its detail
_LEAST_GAIN = 0.004  # the share of the samples of its kind that a view must add
_BLOCKED = 0.1  # a view that sees less of the subject looks through the backdrop instead
_CLOSE_UPS = 16
_CAMERA_VOTE, _INDOOR_VOTE, _BACK_VOTE = 8.0, 2.0, 0.7


@dataclass(frozen=True, eq=False)
class PaintView:
    camera: OcctCamera
    hidden: Layer
    # For each sample the share of its wanted detail that the view gives; negative for its back.
    quality: np.ndarray
    vote: float  # its say in which side of a sheet is painted

    @property
    def is_camera(self) -> bool:
        return self.vote == _CAMERA_VOTE


class ViewChooser:
    def __init__(
        self, drawer: SurfaceDrawer, samples: CanvasSamples, candidates: Candidates
    ) -> None:
        self._drawer, self._samples, self._candidates = drawer, samples, candidates
        self._is_see_through = samples.is_in(Layer.SEE_THROUGH)
        self._tried: list[PaintView] = []

    def choose(self) -> Steps[list[PaintView]]:
        """The views, of which the artist's camera is the first."""
        candidates, samples = self._candidates, self._samples
        outside = candidates.around_subject(samples.position, samples.is_in(Layer.BACKDROP))
        cameras = [(candidates.cropped_camera(samples.position), _CAMERA_VOTE)]
        cameras += [(camera, _INDOOR_VOTE) for camera in candidates.from_camera()]
        cameras += [(camera, 0.0) for camera in (*outside, *candidates.like_camera())]
        for number, (camera, vote) in enumerate(cameras):
            yield 0.7 * number / len(cameras)
            self._try(camera, vote, may_look_through=not vote)
        for camera in list(self._close_ups(self._best())):
            yield 0.8
            self._try(camera, 0.0, may_look_through=False)
        return self._best()

    def votes(self, views: list[PaintView] | None = None) -> np.ndarray:
        """For each sample how strongly its front is seen; negative if its back is seen more."""
        front, back = np.zeros((2, len(self._samples.piece)))
        for view in views or self._tried:
            front = np.maximum(front, (view.quality > 0) * (view.vote + view.quality))
            back = np.maximum(back, (view.quality < 0) * (view.vote - view.quality))
        return np.where(front >= _BACK_VOTE * back, front, -back)

    def _try(self, camera: OcctCamera, vote: float, may_look_through: bool) -> None:
        """Add a camera: without the see-through surfaces for the opaque ones, and with them."""
        is_subject = ~self._samples.is_in(Layer.BACKDROP)
        for is_see_through in np.unique(self._is_see_through).tolist():
            hidden = Layer.NONE if is_see_through else Layer.SEE_THROUGH
            quality = self._quality(camera, hidden)
            is_blocked = (quality[is_subject] != 0).mean() < _BLOCKED
            if may_look_through and is_blocked and not is_subject.all():
                through = self._quality(camera, hidden | Layer.BACKDROP)
                if np.count_nonzero(through[is_subject]) > 2 * np.count_nonzero(
                    quality[is_subject]
                ):
                    hidden, quality = hidden | Layer.BACKDROP, through
            quality[self._is_see_through != is_see_through] = 0
            self._tried.append(PaintView(camera, hidden, quality, vote))

    def _quality(self, camera: OcctCamera, hidden: Layer) -> np.ndarray:
        samples = self._samples
        sight = Sight.of(self._drawer, small_camera(camera, _TRIAL_PIXELS), hidden)
        cosines = sight.cosines(samples.position, samples.normal) * ~samples.is_in(hidden)
        pixels = np.sqrt(np.abs(cosines)) / project(camera, samples.position)[2]
        # A surface at a slant shows more of the sky than of itself, however many pixels it gets.
        quality = np.minimum(pixels / samples.detail, 1) * np.minimum(np.abs(cosines) / 0.5, 1)
        return (np.sign(cosines) * quality).astype(np.float32)

    def _best(self) -> list[PaintView]:
        sides = np.sign(self.votes()).astype(np.float32)
        worth = np.maximum([view.quality * sides for view in self._tried], 0)
        worth = np.where(worth > 0, _SEEN_AT_ALL + (1 - _SEEN_AT_ALL) * worth, 0)
        chosen = [number for number, view in enumerate(self._tried) if view.is_camera]
        shows_all = np.array([Layer.SEE_THROUGH not in view.hidden for view in self._tried])
        for is_see_through, most in _MOST_VIEWS.items():
            share = np.mean(self._is_see_through == is_see_through)
            most = _MOST_VIEWS[False] if share > 0.5 else most
            for _ in range(most):
                gains = np.maximum(worth - worth[chosen].max(axis=0), 0).mean(axis=1)
                gains *= shows_all == is_see_through
                if gains.max() <= _LEAST_GAIN * max(share, 0.2):
                    break
                chosen.append(int(gains.argmax()))
        return [self._tried[number] for number in chosen]

    def _close_ups(self, chosen: list[PaintView]) -> Iterator[OcctCamera]:
        """Cameras that look at what is poorly seen. Each is on a line of sight, so in the open."""
        samples, random = self._samples, np.random.default_rng(0)
        qualities = np.abs([view.quality for view in self._tried])
        lack = 1 - np.sqrt(np.abs([view.quality for view in chosen]).max(axis=0)).astype(float)
        eyes = np.array([view.camera.to_world[:3, 3] for view in self._tried])[qualities.argmax(0)]
        is_open = qualities.max(axis=0) > 0
        if not (lack.any() and is_open.any()):
            return
        for sample in random.choice(len(lack), _CLOSE_UPS, p=lack / lack.sum()):
            target = samples.position[sample]
            if is_open[sample]:
                yield self._candidates.close_up(target + 0.3 * (eyes[sample] - target), target)
                continue
            # No view has seen it, so look from just above a seen place that it faces.
            offsets = samples.position - target
            distances = lengths_of(offsets)
            faced = np.flatnonzero(is_open & (offsets @ samples.normal[sample] > 0.6 * distances))
            if len(faced):
                start = faced[np.argsort(distances[faced])[len(faced) // 4]]
                line = eyes[start] - samples.position[start]
                lift = min(0.15 * distances[start] / np.linalg.norm(line), 0.5)
                yield self._candidates.close_up(samples.position[start] + lift * line, target)
