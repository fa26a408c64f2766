"""Bakes an environment into what the surface shader reads: LUT, specular levels and SH."""

import math
from dataclasses import dataclass, field, replace

import gpu
import numpy as np
from gpu.types import GPUTexture

from ..core import cubemap, harmonics, sampling
from ..core.color import to_srgb8
from ..core.model import BakeParameters
from ..core.panorama import MAX_RADIANCE, Panorama
from ..core.steps import Steps
from .device import (
    download,
    draw_pass,
    drawing_into,
    read_pixels,
    resized,
    uniform_block,
    upload,
    upload_bytes,
)
from .interface import Flag
from .per_thread import cached_per_thread
from .programs import LUT, LUT_SIZE, PANORAMA, PREFILTER
from .structs import filled

_LUT_SAMPLES = 1024
_LOOKUPS_PER_STEP = 4_000_000  # about 50 ms on a software rasteriser
_HARMONICS_SIZE = 128  # nine coefficients have converged long before this
_MAX_TAPS = 128


@dataclass(frozen=True, eq=False)
class EnvironmentMaps:
    """A finished bake. `source` and `specular` are cubemap atlases."""

    size: int
    levels: int
    source: GPUTexture
    lut: GPUTexture
    specular: GPUTexture
    harmonics: np.ndarray
    srgb8_source: np.ndarray | None = None
    has_cubemap: bool = True
    is_bilinear: bool = False
    is_backdrop_only: bool = False
    # For standing in for another bake: where to look a direction up, and how much to scale it.
    turn: np.ndarray = field(default_factory=lambda: np.eye(4))
    gain: float = 1.0

    def source_cube(self) -> np.ndarray:
        return cubemap.atlas_level(download(self.source), self.size, 0)[..., :3]

    def lut_pixels(self) -> np.ndarray:
        """The LUT as a picture: red is the scale of F0, green the bias."""
        return download(self.lut)[..., :3] * np.array([1, 1, 0], np.float32)

    def specular_cubes(self) -> list[np.ndarray]:
        atlas = download(self.specular)[..., :3]
        return [cubemap.atlas_level(atlas, self.size, level) for level in range(self.levels)]


@dataclass(frozen=True, eq=False)
class EnvironmentArrays:
    """Environment maps with their textures read back, so that they can go to another process."""

    settings: BakeParameters
    source: np.ndarray
    specular: np.ndarray | None  # a backdrop has none
    harmonics: np.ndarray

    @classmethod
    def download(cls, maps: EnvironmentMaps, settings: BakeParameters) -> "EnvironmentArrays":
        specular = None if settings.is_backdrop_only else download(maps.specular)
        return cls(settings, download(maps.source), specular, maps.harmonics)

    def upload(self) -> EnvironmentMaps:
        maps = _backdrop(upload(self.source), self.settings)
        if self.specular is None:
            return maps
        specular = upload(self.specular, _specular_format(self.settings))
        return replace(maps, specular=specular, harmonics=self.harmonics)


@cached_per_thread
def brdf_lut(samples_exactly: bool) -> GPUTexture:
    """The split sum's table, over view cosine and roughness."""
    # The two Hammersley coordinates swap roles here. OCCT: Graphic3d_PBRMaterial::GenerateEnvLUT.
    quantile, turn = sampling.hammersley(_LUT_SAMPLES * (4 if samples_exactly else 1))
    alpha = sampling.working_roughness(np.linspace(0, 1, LUT_SIZE)[:, None]) ** 2
    half_vectors = np.pad(
        sampling.ggx_half_vectors(turn, quantile, alpha), ((0, 0), (0, 0), (0, 1))
    )
    lut = GPUTexture((LUT_SIZE, LUT_SIZE), format="RGBA16F")  # Vulkan misreads two channels as four
    with drawing_into(lut):
        draw_pass(LUT, half_vectors=upload(half_vectors))
    return lut


def white_environment(settings: BakeParameters) -> EnvironmentMaps:
    """What OCCT lights a scene with when it has no cubemap."""
    white = upload(np.ones((*cubemap.atlas_size(2)[::-1], 4)), "RGBA8")
    lut = white if settings.is_backdrop_only else brdf_lut(settings.samples_exactly)
    irradiance = np.eye(9, 1).repeat(3, axis=1)
    maps = EnvironmentMaps(2, 2, white, lut, white, irradiance, has_cubemap=False)
    return replace(maps, is_backdrop_only=settings.is_backdrop_only)


def _face_to_world(face: int) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, :3] = cubemap.FACE_AXES[face].T
    return matrix


def panorama_to_cube(panorama: Panorama, size: int) -> Steps[np.ndarray]:
    source = upload(panorama.pixels)
    target = GPUTexture((size, size), format="RGBA32F")
    cube = np.empty((6, size, size, 4), np.float32)
    for face in range(6):
        with drawing_into(target) as framebuffer:
            draw_pass(
                PANORAMA,
                panorama=source,
                u_face_to_panorama=panorama.mapping @ _face_to_world(face),
                u_cube_size=size,
                u_taps_per_side=min(math.ceil(source.width / (4 * size)), _MAX_TAPS),
            )
            cube[face] = read_pixels(framebuffer, (0, 0, size, size))
        if panorama.tint != (1, 1, 1):
            cube[face] *= np.clip((*panorama.tint, 1), 0, MAX_RADIANCE).astype(np.float32)
        yield (face + 1) / 6
    return cube


def bake_cube(cube: np.ndarray, settings: BakeParameters) -> Steps[EnvironmentMaps]:
    """Bake a (6, size, size, 4) cubemap, which this changes in place."""
    np.clip(cube, 0, min(settings.ceiling, MAX_RADIANCE), out=cube)
    if settings.ceiling < math.inf or settings.tint != (1, 1, 1):
        cube[..., :3] *= np.array(settings.tint, np.float32)
        cube[..., 3] = 1
    encoded = None
    if settings.is_srgb8:
        encoded = np.empty(cube.shape, np.uint8)
        for face in range(6):
            encoded[face] = to_srgb8(cube[face])
            yield 0.0
    mips = cubemap.mip_chain(cube) if encoded is None else _srgb8_mip_chain(encoded)
    yield 0.0
    if settings.samples_exactly:
        small = next(mip for mip in mips if mip.shape[1] <= _HARMONICS_SIZE)
        coefficients = harmonics.converged_harmonics(small)
    else:
        coefficients = harmonics.sampled_harmonics(
            mips[0], settings.diffuse_samples, settings.is_bilinear
        )
    source = upload(cubemap.cube_atlas(mips))
    yield 0.0
    maps = replace(_backdrop(source, settings), srgb8_source=encoded)
    if settings.is_backdrop_only:
        return maps
    return replace(maps, specular=(yield from _prefilter(source, settings)), harmonics=coefficients)


def _backdrop(source: GPUTexture, settings: BakeParameters) -> EnvironmentMaps:
    """Maps that show `source` behind the scene, and do not light with it yet."""
    return replace(
        white_environment(settings),
        size=settings.size,
        levels=settings.levels,
        source=source,
        has_cubemap=True,
        is_bilinear=settings.is_bilinear,
    )


def _srgb8_mip_chain(encoded: np.ndarray) -> list[np.ndarray]:
    """The linear mips of an 8-bit cubemap. The GPU makes them, so that they round as OCCT's do."""
    mips: list[np.ndarray] = []
    side = encoded.shape[1]
    level = upload_bytes(cubemap.pack_faces(encoded), is_srgb=True)
    while side >= 1:
        size = 3 * side, 2 * side
        level = resized(level, size, "SRGB8_A8") if mips else level
        mips.append(cubemap.unpack_faces(download(resized(level, size, "RGBA32F"))))
        side //= 2
    return mips


def filter_flags(is_exact: bool, is_bilinear: bool) -> list[Flag]:
    """How the shaders read the source cubemap. Without a flag, they take the nearest texel."""
    if is_exact:
        return [Flag.EXACT]
    return [Flag.BILINEAR] if is_bilinear else []


def _specular_format(settings: BakeParameters) -> str:
    """8 bits clamp reflections to 1. OCCT: OpenGl_PBREnvironment::initTextures."""
    return "RGBA8" if settings.clamps_reflections else "RGBA16F"


def _prefilter(source: GPUTexture, settings: BakeParameters) -> Steps[GPUTexture]:
    """Blur the source into the specular levels, a strip of one face at each step."""
    atlas = GPUTexture(cubemap.atlas_size(settings.size), format=_specular_format(settings))
    with drawing_into(atlas) as framebuffer:
        framebuffer.clear(color=(0, 0, 0, 1))
    tables = [
        sampling.specular_samples(rough, settings) for rough in np.linspace(0, 1, settings.levels)
    ]
    cells = [(settings.size >> level) + 2 for level in range(settings.levels)]
    total = 6 * sum(cell * cell * len(table) for cell, table in zip(cells, tables, strict=True))
    done = 0
    for level, (cell, table) in enumerate(zip(cells, tables, strict=True)):
        samples = uniform_block(filled("SpecularSamples", direction_and_lod=table))
        strip = max(1, _LOOKUPS_PER_STEP // (cell * len(table)))
        for face in range(6):
            x, y = cubemap.face_origin(settings.size, level, face)
            for row in range(0, cell, strip):
                rows = min(strip, cell - row)
                with drawing_into(atlas) as framebuffer:
                    gpu.state.viewport_set(x, y + row, cell, rows)
                    draw_pass(
                        PREFILTER,
                        *filter_flags(settings.samples_exactly, settings.is_bilinear),
                        source=source,
                        samples=samples,
                        u_face_to_world=_face_to_world(face),
                        u_inverse_total_weight=float(1 / table[:, 2].sum()),
                        u_cube_size=settings.size,
                        u_level=level,
                        u_face=face,
                        u_sample_count=len(table),
                    )
                    # Waiting for the GPU keeps each step short and the progress true.
                    read_pixels(framebuffer, (x, y + row, 1, 1))
                done += cell * rows * len(table)
                yield done / total
    return atlas
