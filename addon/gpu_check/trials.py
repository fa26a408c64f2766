"""Small pictures whose values follow from the formulas. Each gives (drawn, expected) levels."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from gpu.types import GPUTexture
from numpy.typing import ArrayLike

from ..core import cubemap, sampling
from ..core.camera import OcctCamera, with_depth_range
from ..core.color import from_srgb8, to_srgb8
from ..core.description import (
    Lamp,
    LampKind,
    MaterialKey,
    OcctMaterial,
    OcctScene,
    OcctTexture,
    Part,
    Placement,
    Shape,
)
from ..core.model import MODELS, OCCT, BakeParameters, Lights, Look
from ..core.panorama import Panorama
from ..core.steps import finish
from ..render import composite, device
from ..render.bake import EnvironmentMaps, bake_cube, brdf_lut, panorama_to_cube
from ..render.renderer import Renderer
from ..render.target import RenderTarget
from ..render.textures import MipAtlas

Outcome = tuple[np.ndarray, np.ndarray]
_SIDE, _MIDDLE = 16, 8
_RECIPE = BakeParameters(3, 3, 1024, 32, 0.99, is_srgb8=False)
_LOOK = Look(OCCT, Lights.SCENE, False, False, (0.0, 0.0, 0.0), False)
_CLAY = OcctMaterial(base_color=(0.8, 0.4, 0.1), roughness=0.6)
# Looks down the Z axis at the square from -1 to 1.
_CAMERA = OcctCamera(
    np.eye(4), with_depth_range(np.eye(4), -5, 5), (_SIDE, _SIDE), fits_depth=False
)


def _square(cells: int = 1) -> Part:
    y, x = np.mgrid[: cells + 1, : cells + 1].reshape(2, -1) / cells
    first = (np.arange(cells) + (cells + 1) * np.arange(cells)[:, None]).reshape(-1, 1, 1)
    triangles = first + [(0, 1, cells + 2), (0, cells + 2, cells + 1)]
    positions = np.column_stack([2 * x - 1, 2 * y - 1, 0 * x]).astype(np.float32)
    normals = np.tile(np.array((0, 0, 1), np.float32), (len(x), 1))
    return Part(positions, normals, np.column_stack([x, y]), triangles.reshape(-1, 3).astype("i4"))


def _at(x: float, z: float, width: float = 1) -> np.ndarray:
    return np.array([(width, 0, 0, x), (0, 1, 0, 0), (0, 0, 1, z), (0, 0, 0, 1)], np.float32)


def _sky(colors: ArrayLike) -> EnvironmentMaps:
    """One color for all faces, or one for each."""
    cube = np.ones((6, _RECIPE.size, _RECIPE.size, 4), np.float32)
    cube[..., :3] = np.reshape(colors, (-1, 1, 1, 3))
    return finish(bake_cube(cube, _RECIPE))


def _draw(
    squares: list[tuple[OcctMaterial, np.ndarray]],
    lamps: tuple[Lamp, ...] = (),
    sky: ArrayLike = (0, 0, 0),
    look: Look = _LOOK,
    cells: int = 1,
) -> np.ndarray:
    part = _square(cells)
    materials = {MaterialKey(row): material for row, (material, _) in enumerate(squares)}
    placements = {}
    for key, (_, matrix) in zip(materials, squares, strict=True):
        shapes, matrices = (Shape(((part, key),)),), matrix[None].astype(np.float32)
        is_mirrored = np.linalg.det(matrices) < 0
        placements[key.uid] = Placement(key.uid, shapes, np.zeros(1, int), matrices, is_mirrored)
    render_target = RenderTarget(_CAMERA.size, is_float=False)
    Renderer().draw(
        render_target, OcctScene(placements, {}, materials, lamps), _CAMERA, look, _sky(sky)
    )
    return render_target.srgb8()


def _glowing(color: tuple[float, float, float], **settings: object) -> OcctMaterial:
    return replace(OcctMaterial(base_color=(0, 0, 0), emission=color), **settings)  # type: ignore[arg-type]


def _sun(tilt: float, casts_shadow: bool = False) -> Lamp:
    direction = -math.sin(tilt), 0.0, -math.cos(tilt)
    return Lamp(LampKind.SUN, (1, 1, 1), 2, (0, 0, 0), direction, casts_shadow=casts_shadow)


def _lit_clay(tilt: float) -> np.ndarray:
    """Cook-Torrance, seen along the normal, under an irradiance of 2."""
    roughness, cos_l, cos_h = sampling.working_roughness(0.6), math.cos(tilt), math.cos(tilt / 2)
    distribution = roughness**4 / (math.pi * (cos_h**2 * (roughness**4 - 1) + 1) ** 2)
    k, fresnel = (roughness + 1) ** 2 / 8, 0.04 + 0.96 * (1 - cos_h) ** 10
    specular = distribution * fresnel / (4 * (cos_l * (1 - k) + k))
    return to_srgb8(((1 - fresnel) * np.array(_CLAY.base_color) / math.pi + specular) * 2 * cos_l)


def _background() -> Outcome:
    look = replace(_LOOK, background_color=(0.1, 0.5, 0.9))
    return _draw([], look=look), to_srgb8(np.array(look.background_color))


def _sunlight() -> Outcome:
    return _draw([(_CLAY, _at(0, 0))], (_sun(0.7),)), _lit_clay(0.7)


def _dense_mesh() -> Outcome:
    lamp = Lamp(LampKind.POINT, (1, 1, 1), 2e4, (0, 0, 100), (0, 0, -1))
    return _draw([(_CLAY, _at(0, 0))], (lamp,), cells=24), _lit_clay(0)


def _shadows() -> Outcome:
    # The roof stands out of view, and shades the right half.
    squares = [(_CLAY, _at(0, 0)), (_CLAY, _at(2.5, 2, 0.5))]
    picture = _draw(squares, (_sun(math.pi / 4, True),), look=replace(_LOOK, shadows=True))
    return picture[_MIDDLE, [3, 12]], np.array([_lit_clay(math.pi / 4), (0, 0, 0)])


def _depth_and_culling() -> Outcome:
    flipped = np.diag((1, -1, -1, 1)) @ _at(0, -2)
    squares = [
        (_glowing((0, 1, 0), double_sided=False), _at(0, 1, -1)),
        (_glowing((1, 0, 0)), _at(0, 0)),
        (_glowing((0, 0, 1), double_sided=False), flipped),
    ]
    return _draw(squares), np.array((0, 255, 0))


def _transparency() -> Outcome:
    veil = _glowing((0, 1, 0), alpha=0.25, alpha_mode="BLEND")
    hole = _glowing((0, 0, 1), alpha=0.25, alpha_mode="MASK")
    picture = _draw([(_glowing((1, 0, 0)), _at(0, 0)), (veil, _at(0, 1)), (hole, _at(0, 2))])
    return picture, to_srgb8(np.array([0.96 * 0.75, 1 - 0.96 * 0.75, 0]))


def _textures() -> Outcome:
    pixels = np.random.default_rng(0).integers(0, 256, (_SIDE, _SIDE, 4), np.uint8)
    maps = {"emission_map": OcctTexture("", MipAtlas(pixels, is_srgb=True).texture, is_srgb=True)}
    return _draw([(_glowing((1, 1, 1), maps=maps), _at(0, 0))]), pixels[..., :3]


def _antialiasing(cells: int = 1) -> Outcome:
    half_covered = [(_glowing((1, 1, 1)), _at(1 + 1 / _SIDE, 0))]
    picture = _draw(half_covered, look=replace(_LOOK, antialiasing=True), cells=cells)
    return picture[_MIDDLE, _MIDDLE - 1 : _MIDDLE + 2, 0], to_srgb8(np.array([0, 0.5, 1]))


def _reflections() -> Outcome:
    colors = np.linspace(0.1, 0.9, 18).reshape(6, 3)
    mirror = OcctMaterial(metallic=1, roughness=0)
    picture = _draw([(mirror, _at(1, 0))], sky=colors, look=replace(_LOOK, shows_environment=True))
    return picture[_MIDDLE, [3, 12]], to_srgb8(colors[[3, 2]])  # down, and up


def _split_sum() -> Outcome:
    # Seen head-on, a surface's half vectors alone decide the integral.
    alpha = sampling.working_roughness(1.0) ** 2
    cos_h = sampling.ggx_cosine((np.arange(4096) + 0.5) / 4096, alpha)
    cos_l = np.maximum(2 * cos_h**2 - 1, 0)
    albedo = (cos_l / (cos_l * (1 - alpha / 2) + alpha / 2)).mean()
    return 255 * device.download(brdf_lut(False))[-1, -1, :2].sum(), 255 * albedo


def _panorama() -> Outcome:
    rise = np.pi * ((np.arange(64) + 0.5) / 64 - 0.5)
    pixels = np.broadcast_to((0.5 + np.sin(rise) / 2)[:, None, None], (64, 16, 4))
    cube = finish(panorama_to_cube(Panorama(pixels, np.eye(4), (1, 1, 1)), 4))
    return 255 * cube[..., 0], 255 * (0.5 + cubemap.texel_directions(4)[0][..., 2] / 2)


def _phong_and_edges() -> Outcome:
    look = replace(_LOOK, model=MODELS["PHONG"], edges=True, background_color=(1, 1, 1))
    clay = replace(_CLAY, is_defined=True)
    picture = _draw([(clay, _at(1 + 1 / _SIDE, 0))], (_sun(0.7),), look=look)
    lit = to_srgb8(0.1 + np.array(_CLAY.base_color) * math.cos(0.7))
    return picture[_MIDDLE, _MIDDLE - 1 : _MIDDLE + 2], np.array([(255,) * 3, (0,) * 3, lit])


def _overlays() -> Outcome:
    size = _SIDE, _SIDE
    picture = device.upload_bytes(np.full((*size, 4), 255, np.uint8), is_srgb=True)
    color, depth = (
        GPUTexture(size, format="SRGB8_A8"),
        GPUTexture(size, format="DEPTH_COMPONENT32F"),
    )
    with device.drawing_into(color, depth) as target:
        target.clear(color=(0, 0, 0, 0.75), depth=1.0)
        composite.show(picture, _SIDE, keeps_overlays=True)
    return 255 * from_srgb8(device.download(color, np.uint8)[..., :3]), np.array(255 / 4)


TRIALS: dict[str, Callable[[], Outcome]] = {
    "Background": _background,
    "Sunlight": _sunlight,
    "Dense mesh": _dense_mesh,
    "Shadows": _shadows,
    "Depth and culling": _depth_and_culling,
    "Transparency": _transparency,
    "Textures": _textures,
    "Antialiasing": _antialiasing,
    "Dense antialiasing": partial(_antialiasing, cells=24),
    "Reflections": _reflections,
    "BRDF table": _split_sum,
    "Panorama": _panorama,
    "Phong and edges": _phong_and_edges,
    "Overlays": _overlays,
}
