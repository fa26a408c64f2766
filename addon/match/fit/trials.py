"""Tries adjustments with the real renderer, and keeps for each material the one that does best."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.adjustments import Adjustments, MaterialAdjustment
from ...core.description import OcctMaterial, OcctScene
from ...core.steps import Steps
from ...eevee.views import EDGE_WEIGHT, View
from ...session.session import RenderJob
from .fitting import as_adjustment, factors_of
from .problem import COLOR, EMISSION, METALLIC, ROUGHNESS, decode, encode

_WORTHWHILE = 0.03  # CIEDE2000 on a material's own pixels
_SEARCHED_SHARE = 0.005  # of some view; a smaller material is not worth twenty more pictures
_GLASS_ALPHAS = 0.15, 0.5  # first guesses for clear and for frosted glass
_MOVE_SIZES = 0.3, 0.12  # of the search's steps along each encoded factor: coarse, then fine
_LEAST_ALPHA = 0.02  # 0 would hide the material
_Materials = dict[int, MaterialAdjustment]


class Trials:
    """Keeps the best adjustment that each material has been offered.

    `job` has the artist's description, and the environment of `lights`. No material is left
    smoother than `least_roughness` has it, by its uid.
    """

    def __init__(
        self,
        job: RenderJob,
        views: list[View],
        lights: Adjustments,
        least_roughness: dict[int, float],
    ) -> None:
        self._job, self._views = replace(job, scene=lights.apply(job.scene)), views
        self._own = {key.uid: material for key, material in job.scene.materials.items()}
        self._uids = np.array([-1, *(key.uid for key in job.scene.materials)])
        self._least_roughness = least_roughness
        smooth = (uid for uid, least in least_roughness.items() if self._own[uid].roughness < least)
        self.kept = self._rough_enough(
            {uid: as_adjustment(np.array(factors_of(self._own[uid]))) for uid in smooth}
        )
        self._errors = self._measure(self.kept)

    def _rough_enough(self, materials: _Materials) -> _Materials:
        return {
            uid: replace(new, roughness=max(new.roughness, self._least_roughness.get(uid, 0)))
            for uid, new in materials.items()
        }

    def _with(self, materials: _Materials) -> OcctScene:
        scene = self._job.scene
        return replace(scene, materials=Adjustments(materials).adjusted_materials(scene))

    def camera_score(self) -> float:
        job = replace(self._job, scene=self._with(self.kept), camera=self._views[0].camera)
        return self._views[0].score(job.draw().srgb8())

    def _measure(self, materials: _Materials) -> dict[int, float]:
        """The mean difference on each material that is seen."""
        scene = self._with(materials)
        sums, sizes = np.zeros((2, len(self._uids)))
        for view in self._views:
            picture = replace(self._job, scene=scene, camera=view.camera).draw().srgb8()
            labels = view.labels.ravel()
            weights = (
                np.where(view.counted, 1, EDGE_WEIGHT).ravel()
                * view.weight
                / max(np.count_nonzero(labels), 1)
            )
            sums += np.bincount(labels, view.difference(picture).ravel() * weights, len(sums))
            sizes += np.bincount(labels, weights, len(sums))
        seen = set(self._uids[1:][sizes[1:] > 0].tolist())
        return {u: sums[self._uids == u].sum() / sizes[self._uids == u].sum() for u in seen}

    def offer(self, materials: _Materials) -> None:
        """Keep each of these that helps. All are tried at once, since each has its own pixels."""
        materials = self._rough_enough(materials)
        errors = self._measure(self.kept | materials)
        for uid in materials.keys() & errors.keys():
            if errors[uid] < self._errors[uid] - _WORTHWHILE:
                self.kept[uid], self._errors[uid] = materials[uid], errors[uid]

    def fit_transparent(self, glass: set[int], blended: set[int]) -> Steps[None]:
        """Search for the materials that the fit cannot model, since they show what is behind."""
        large = set[int]()
        for view in self._views:
            counts = np.bincount(view.labels.ravel(), minlength=len(self._uids))[1:]
            large.update(self._uids[1:][counts > _SEARCHED_SHARE * counts.sum()].tolist())
        glass, blended = glass & large, blended & large
        if glass:
            for alpha in _GLASS_ALPHAS:
                self.offer({uid: _as_glass(self._own[uid], alpha) for uid in glass})
        blended |= {uid for uid, adjustment in self.kept.items() if adjustment.alpha is not None}
        if not blended:
            return
        self._errors = self._measure(self.kept)
        moves = [move for size in _MOVE_SIZES for move in _moves(size)]
        for index, move in enumerate(moves):
            yield index / len(moves)
            self.offer({uid: self._moved(uid, move) for uid in blended})

    def _moved(self, uid: int, move: np.ndarray) -> MaterialAdjustment:
        """A material's adjustment after one step of the search.

        `move` has steps for the 8 factors and for alpha. Colors keep their hue.
        """
        now = self.kept.get(uid) or self._own[uid]
        factors = encode(np.array(factors_of(now)))
        hue = encode(np.array(factors_of(self._own[uid])))[COLOR] + 0.01
        step = move[:8].copy()
        step[COLOR] *= hue / hue.max()
        step[EMISSION] *= hue / hue.max()
        alpha = float(np.clip((now.alpha or 1.0) + move[8], _LEAST_ALPHA, 1))
        return as_adjustment(decode((factors + step).clip(0, 1)), round(alpha, 3))


def _as_glass(material: OcctMaterial, alpha: float) -> MaterialAdjustment:
    factors = np.array(factors_of(material))
    factors[METALLIC] = 0
    return as_adjustment(factors, alpha)


def _moves(size: float) -> Iterator[np.ndarray]:
    for part in (COLOR, slice(8, 9), EMISSION, METALLIC, ROUGHNESS):
        for sign in (1, -1):
            move = np.zeros(9)
            move[part] = sign * size
            yield move
