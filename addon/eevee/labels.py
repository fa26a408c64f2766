"""Tells which material each pixel of a picture shows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.description import OcctScene
from ..core.difference import away_from_edges
from ..core.message import Message
from ..core.model import Channel
from ..session.session import RenderJob

_LARGE_SHARE = 0.002  # of the picture: a square of 43 pixels at 1280 x 720


class WorstPart(NamedTuple):
    """The material that differs most among those that are large enough to see."""

    name: str
    score: float

    @property
    def text(self) -> str:
        template = "The worst part that is large enough to see is '{name}', at {score:.1f}"
        return Message(template, name=self.name, score=self.score)


@dataclass(frozen=True)
class Labels:
    """For each pixel 1 + the index of its material, or 0 for the background."""

    pixels: np.ndarray
    materials: list[tuple[int, str]]  # uid and name
    inside: np.ndarray  # away from the material's edges
    counted: np.ndarray  # for its material's own score

    @property
    def scored(self) -> np.ndarray:
        """The pixels that count for the whole picture's score.

        Edges count if the model is so thin or small that it has nothing else, and the background
        if no model is in view.
        """
        if self.inside.any():
            return self.inside
        return self.counted if self.counted.any() else np.ones_like(self.counted)

    def means(self, values: np.ndarray, grid: tuple[np.ndarray, ...] = ()) -> np.ndarray:
        """For each label, the mean of `values` on its counted pixels; NaN if it has none."""
        counted, count = self.counted[grid], len(self.materials) + 1
        labels = self.pixels[grid][counted]
        sizes = np.bincount(labels, minlength=count)
        return np.bincount(labels, values[counted], count) / np.where(sizes, sizes, np.nan)

    def worst_part(self, scores: np.ndarray) -> WorstPart | None:
        """`scores` has one for each label. If no material is large, the largest counts."""
        sizes = np.bincount(self.pixels[self.inside], minlength=len(scores))
        if not sizes.any():
            return None
        is_large = sizes >= min(_LARGE_SHARE * self.pixels.size, sizes.max())
        label = int(np.where(is_large, scores, -1).argmax())
        return WorstPart(self.materials[label - 1][1] or "(no material)", float(scores[label]))


def material_numbers(job: RenderJob) -> np.ndarray:
    """For each pixel 1 + its material's place in the description, or 0 for the background."""
    digits = (job.draw(channel=Channel.MATERIAL_INDEX, antialiasing=False).linear() * 1024).round()
    return (digits[..., 0] + 1024 * digits[..., 1]).astype(int)


def label_materials(job: RenderJob, painted: OcctScene | None = None) -> Labels:
    """What `painted` leaves out of the job's scene, such as a trimmed floor, is background."""
    names = {key.uid: material.name for key, material in job.scene.materials.items()}
    label_of_uid = {uid: label for label, uid in enumerate(names, 1)}
    labels = np.array([0, *(label_of_uid[key.uid] for key in job.scene.materials)])
    pixels = labels[material_numbers(job)]
    if painted:
        pixels *= material_numbers(replace(job, scene=painted)) > 0
    # EEVEE smooths edges and OCCT does not, so edges count only for a material that is all edge.
    inside = away_from_edges(pixels) & (pixels > 0)
    is_all_edge = np.bincount(pixels[inside], minlength=len(names) + 1) == 0
    return Labels(
        pixels, list(names.items()), inside, inside | (is_all_edge[pixels] & (pixels > 0))
    )
