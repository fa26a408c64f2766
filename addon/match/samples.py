"""Picks pixels of all views, and has the renderer tell what surface each one shows."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.camera import OcctCamera
from ..core.color import from_srgb8, linear_to_srgb
from ..core.description import Lamp, OcctMaterial, OcctScene
from ..core.matrices import inverse
from ..core.model import OCCT, Channel, Lights
from ..session.session import RenderJob
from .views import View

_PIXELS = 5000  # shared among the materials by how much of the views they cover
_FEWEST = 60  # of one material
_LIT_LEVEL = 0.3  # the brightest that a light is drawn for finding its shadows; OCCT stops at 1


@dataclass(frozen=True, eq=False)
class Samples:
    """Each array has a row for each pixel. The rows are sorted by material."""

    material: np.ndarray  # its number among those that are fitted
    view: np.ndarray
    pixel: np.ndarray  # its place in that view's flattened picture
    weight: np.ndarray
    target: np.ndarray  # EEVEE's color, linear
    position: np.ndarray
    normal: np.ndarray
    to_eye: np.ndarray
    # What the textures multiply the factors by.
    color: np.ndarray
    metallic: np.ndarray
    roughness: np.ndarray
    emission: np.ndarray
    occlusion: np.ndarray


def surface_points(job: RenderJob) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the point of the nearest surface, and whether there is one."""
    camera = replace(job.camera.fitted(job.scene.box()), fits_depth=False)
    depths = replace(job, camera=camera).draw(channel=Channel.MATERIAL_INDEX).depths()
    rows, columns = np.indices(depths.shape) + 0.5
    clip = np.dstack([columns / camera.size[0], rows / camera.size[1], depths, np.ones_like(rows)])
    # Inverted one by one, since their product loses its rank for a camera far from the origin.
    world = (2 * clip - 1) @ inverse(camera.projection).T @ camera.to_world.T
    return world[..., :3] / world[..., 3:], depths < 1


def _blank(material: OcctMaterial) -> OcctMaterial:
    """With factors of 1, so that a channel shows its texture alone."""
    white = 1.0, 1.0, 1.0
    return replace(material, base_color=white, metallic=1, roughness=1, emission=white)


def _with_materials(scene: OcctScene, materials: list[OcctMaterial]) -> OcctScene:
    return replace(scene, materials=dict(zip(scene.materials, materials, strict=True)))


class Surfaces:
    """`numbers` gives each label its fitted material's number, or -1 if it is not fitted."""

    def __init__(self, job: RenderJob, views: list[View], numbers: np.ndarray) -> None:
        look = replace(job.look, model=OCCT, lights=Lights.SCENE, antialiasing=False, edges=False)
        # Transparent faces are left out, or a light's channel would blend them in.
        solid = [
            replace(each, alpha=0, alpha_mode="MASK", alpha_cutoff=1)
            if each.alpha_mode == "BLEND"
            else each
            for each in job.scene.materials.values()
        ]
        blank = _with_materials(replace(job.scene, lamps=()), [_blank(each) for each in solid])
        matt = [replace(_blank(each), metallic=0) for each in solid]
        self._job, self._views = replace(job, scene=blank, look=look), views
        self._matt = _with_materials(blank, matt)
        material, self._view, self._pixel, weight = _pick(views, numbers)
        self.samples = self._read(material, weight, job.look.model.is_phong)

    def _gather(self, pictures: list[np.ndarray]) -> np.ndarray:
        values = np.empty((len(self._view), 3))
        for index, picture in enumerate(pictures):
            is_own = self._view == index
            values[is_own] = picture.reshape(-1, 3)[self._pixel[is_own]]
        return values

    def _channel(self, channel: Channel, scene: OcctScene | None = None) -> np.ndarray:
        job = replace(self._job, scene=scene or self._job.scene)
        jobs = (replace(job, camera=view.camera) for view in self._views)
        return self._gather([each.draw(channel=channel).linear() for each in jobs])

    def _read(self, material: np.ndarray, weight: np.ndarray, is_phong: bool) -> Samples:
        maps = {name for each in self._job.scene.materials.values() for name in each.maps}
        ones = np.ones((len(material), 3))

        def texture(name: str, channel: Channel) -> np.ndarray:
            if name not in maps or (is_phong and name == "metal_rough_map"):
                return ones
            values = self._channel(channel)
            return values if name in ("base_map", "emission_map") else linear_to_srgb(values)

        jobs = [replace(self._job, camera=view.camera) for view in self._views]
        position = self._gather([surface_points(each)[0] for each in jobs])
        to_eye = np.empty_like(position)
        for index, view in enumerate(self._views):
            to_eye[self._view == index] = _to_eye(view.camera, position[self._view == index])
        occlusion = texture("occlusion_map", Channel.OCCLUSION)[:, :1]
        return Samples(
            material,
            self._view,
            self._pixel,
            weight,
            self._gather([from_srgb8(view.eevee) for view in self._views]),
            position,
            unit(2 * linear_to_srgb(self._channel(Channel.NORMAL)) - 1),
            to_eye,
            texture("base_map", Channel.BASE_COLOR),
            texture("metal_rough_map", Channel.METALLIC)[:, :1],
            texture("metal_rough_map", Channel.ROUGHNESS)[:, :1],
            texture("emission_map", Channel.EMISSION) / np.maximum(occlusion, 1e-3),
            occlusion,
        )

    def lit_share(self, lamps: list[Lamp], brightest: float) -> np.ndarray:
        """How much of these lamps' light OCCT's shadow maps let through to each sample.

        `brightest` is the most diffuse light that they give any sample.
        """
        gain = _LIT_LEVEL / max(brightest, 1e-12)
        dimmed = [replace(x, intensity=x.intensity * gain, is_adjusted=True) for x in lamps]
        bare = [replace(each, casts_shadow=False) for each in dimmed]
        shadowed, full = (
            self._channel(Channel.DIRECT_DIFFUSE, replace(self._matt, lamps=tuple(each))).sum(
                axis=1
            )
            for each in (dimmed, bare)
        )
        return np.where(full > 1e-6, shadowed / np.maximum(full, 1e-6), 1).clip(0, 1)


def _pick(views: list[View], numbers: np.ndarray) -> tuple[np.ndarray, ...]:
    """The material, view, pixel and weight of each sample. The weights add up to at most 1."""
    columns = []
    for index, view in enumerate(views):
        pixels = np.flatnonzero(view.labels)
        weights = np.full(len(pixels), view.weight / max(len(pixels), 1))
        weights[~view.counted.ravel()[pixels]] *= 0.3  # the two engines' edges may differ
        columns.append((numbers[view.labels.ravel()[pixels]], 0 * pixels + index, pixels, weights))
    material, view_of, pixel, weight = map(np.concatenate, zip(*columns, strict=True))
    random, rows, shares = np.random.default_rng(0), [], []
    for number in range(numbers.max() + 1):
        own = np.flatnonzero(material == number)
        total = weight[own].sum()
        count = max(round(_PIXELS * total), _FEWEST)
        if len(own) > count:  # evenly through the pixels, by their weight
            steps = (np.arange(count) + random.random(count)) / count * total
            rows.append(own[np.searchsorted(weight[own].cumsum(), steps).clip(max=len(own) - 1)])
            shares.append(np.full(count, total / count))
        else:
            rows.append(own)
            shares.append(weight[own])
    chosen = np.concatenate(rows)
    return material[chosen], view_of[chosen], pixel[chosen], np.concatenate(shares)


def _to_eye(camera: OcctCamera, points: np.ndarray) -> np.ndarray:
    _, _, back, eye = camera.to_world[:3].T
    return unit(eye - points) if camera.is_perspective else np.broadcast_to(back, points.shape)


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-20)
