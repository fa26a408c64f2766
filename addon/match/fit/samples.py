"""Picks pixels of all views, and has the renderer tell what surface each one shows."""

from dataclasses import replace

import numpy as np

from ...core.camera import OcctCamera
from ...core.color import from_srgb8, linear_to_srgb
from ...core.description import WHITE, Lamp, OcctMaterial, OcctScene
from ...core.matrices import inverse
from ...core.model import OCCT, Channel, Lights
from ...eevee.views import EDGE_WEIGHT, View
from ...session.session import RenderJob
from .problem import Samples

_PIXELS = 5000  # shared among the materials by how much of the views they cover
_FEWEST = 60  # of one material
_SMALLEST_PART = 0.005  # of the pixels; a smaller material counts in proportion to its area
_LIT_LEVEL = 0.3  # the brightest that a light is drawn for finding its shadows; OCCT stops at 1


def surface_points(job: RenderJob) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the point of the nearest surface, and whether there is one."""
    camera = replace(job.camera.fitted(job.scene.box()), fits_depth=False)
    depths = replace(job, camera=camera).draw(channel=Channel.MATERIAL_INDEX).depths()
    rows, columns = np.indices(depths.shape) + 0.5
    clip = np.dstack([columns / camera.size[0], rows / camera.size[1], depths, np.ones_like(rows)])
    # Inverted one by one, since their product loses its rank for a camera far from the origin.
    world = (2 * clip - 1) @ inverse(camera.projection).T @ camera.to_world.T
    return world[..., :3] / world[..., 3:], depths < 1


def _blank(material: OcctMaterial, metallic: float, is_phong: bool) -> OcctMaterial:
    """The material with factors of 1, so that a channel shows its texture alone.

    PBR cuts no hole into metal, so a cut-out keeps the metallic by which it was cut. Transparent
    faces are left out, or a light's channel would blend them in.
    """
    if material.alpha_mode == "BLEND":
        material = replace(material, alpha=0, alpha_mode="MASK", alpha_cutoff=1, metallic=0)
    if material.alpha_mode == "MASK":
        metallic = 0 if is_phong else material.metallic
    return replace(material, base_color=WHITE, metallic=metallic, roughness=1, emission=WHITE)


def _with_materials(scene: OcctScene, materials: list[OcctMaterial]) -> OcctScene:
    return replace(scene, materials=dict(zip(scene.materials, materials, strict=True)))


class Surfaces:
    """Picks the samples, and draws channels to find out what surface each shows.

    `numbers` gives each label its fitted material's number, or -1 if it is not fitted.
    """

    def __init__(self, job: RenderJob, views: list[View], numbers: np.ndarray) -> None:
        look = replace(job.look, model=OCCT, lights=Lights.SCENE, antialiasing=False, edges=False)
        unlit, is_phong = replace(job.scene, lamps=()), job.look.model.is_phong
        blank, self._matt = (
            _with_materials(
                unlit, [_blank(m, metallic, is_phong) for m in unlit.materials.values()]
            )
            for metallic in (1, 0)
        )
        self._job, self._views = replace(job, scene=blank, look=look), views
        material, self._view, self._pixel, weight = _pick(views, numbers)
        self.samples = self._read(material, weight, is_phong)

    def gather(self, pictures: list[np.ndarray]) -> np.ndarray:
        """Each sample's three values, from a picture of each view."""
        values = np.empty((len(self._view), 3))
        for index, picture in enumerate(pictures):
            is_own = self._view == index
            values[is_own] = picture.reshape(-1, 3)[self._pixel[is_own]]
        return values

    def _channel(self, channel: Channel, scene: OcctScene | None = None) -> np.ndarray:
        job = replace(self._job, scene=scene or self._job.scene)
        jobs = (replace(job, camera=view.camera) for view in self._views)
        return self.gather([view_job.draw(channel=channel).linear() for view_job in jobs])

    def _read(self, material: np.ndarray, weight: np.ndarray, is_phong: bool) -> Samples:
        maps = {name for surface in self._job.scene.materials.values() for name in surface.maps}
        ones = np.ones((len(material), 3))

        def texture(name: str, channel: Channel) -> np.ndarray:
            if name not in maps or (is_phong and name == "metal_rough_map"):
                return ones
            values = self._channel(channel)
            return values if name in ("base_map", "emission_map") else linear_to_srgb(values)

        jobs = [replace(self._job, camera=view.camera) for view in self._views]
        position = self.gather([surface_points(view_job)[0] for view_job in jobs])
        to_eye = np.empty_like(position)
        for index, view in enumerate(self._views):
            to_eye[self._view == index] = _to_eye(view.camera, position[self._view == index])
        occlusion = texture("occlusion_map", Channel.OCCLUSION)[:, :1]
        metals = np.array(
            [0, *(surface.metallic for surface in self._job.scene.materials.values())]
        )
        factor = self.gather([metals[view.labels].repeat(3) for view in self._views])[:, :1]
        metallic = texture("metal_rough_map", Channel.METALLIC)[:, :1] / factor.clip(1e-3)
        return Samples(
            material,
            self._view,
            self._pixel,
            weight,
            self.gather([from_srgb8(view.eevee) for view in self._views]),
            position,
            unit(2 * linear_to_srgb(self._channel(Channel.NORMAL)) - 1),
            to_eye,
            texture("base_map", Channel.BASE_COLOR),
            metallic.clip(max=1),
            texture("metal_rough_map", Channel.ROUGHNESS)[:, :1],
            texture("emission_map", Channel.EMISSION) / np.maximum(occlusion, 1e-3),
            occlusion,
        )

    def lit_share(self, lamps: list[Lamp], brightest: float) -> np.ndarray:
        """How much of these lamps' light OCCT's shadow maps let through to each sample.

        `brightest` is the most diffuse light that they give any sample.
        """
        gain = _LIT_LEVEL / max(brightest, 1e-12)
        dimmed = [
            replace(lamp, intensity=lamp.intensity * gain, is_adjusted=True) for lamp in lamps
        ]
        bare = [replace(lamp, casts_shadow=False) for lamp in dimmed]
        shadowed, full = (
            self._channel(Channel.DIRECT_DIFFUSE, replace(self._matt, lamps=tuple(variant))).sum(
                axis=1
            )
            for variant in (dimmed, bare)
        )
        return np.where(full > 1e-6, shadowed / np.maximum(full, 1e-6), 1).clip(0, 1)


def _pick(views: list[View], numbers: np.ndarray) -> tuple[np.ndarray, ...]:
    """The material, view, pixel and weight of each sample. The weights add up to at most 1."""
    columns = []
    for index, view in enumerate(views):
        pixels = np.flatnonzero(view.labels)
        weights = np.full(len(pixels), view.weight / max(len(pixels), 1))
        weights[~view.counted.ravel()[pixels]] *= EDGE_WEIGHT
        columns.append((numbers[view.labels.ravel()[pixels]], 0 * pixels + index, pixels, weights))
    material, view_of, pixel, weight = map(np.concatenate, zip(*columns, strict=True))
    random, rows, shares = np.random.default_rng(0), [], []
    for number in range(numbers.max() + 1):
        pixels_of_material = np.flatnonzero(material == number)
        total = weight[pixels_of_material].sum()
        count = max(round(_PIXELS * total), _FEWEST)
        if len(pixels_of_material) > count:  # evenly through the pixels, by their weight
            steps = (np.arange(count) + random.random(count)) / count * total
            rows.append(
                pixels_of_material[
                    np.searchsorted(weight[pixels_of_material].cumsum(), steps).clip(
                        max=len(pixels_of_material) - 1
                    )
                ]
            )
            shares.append(np.full(count, total / count))
        else:
            rows.append(pixels_of_material)
            shares.append(weight[pixels_of_material])
    chosen = np.concatenate(rows)
    balanced = _balanced(material[chosen], np.concatenate(shares))
    return material[chosen], view_of[chosen], pixel[chosen], balanced


def _balanced(material: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Let each material count by the root of its area, or the floor alone would set the lights."""
    areas = np.bincount(material, weight).clip(_SMALLEST_PART)
    balanced = weight / np.sqrt(areas[material])
    return balanced * weight.sum() / balanced.sum()


def _to_eye(camera: OcctCamera, points: np.ndarray) -> np.ndarray:
    _, _, back, eye = camera.to_world[:3].T
    return unit(eye - points) if camera.is_perspective else np.broadcast_to(back, points.shape)


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-20)
