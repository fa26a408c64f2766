"""The parameters that set OCCT's viewer apart from its article, and those of a picture."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum

from .description import Vector3

MAX_LAMPS = 256
MAX_SHADOW_MAPS = 16
MAX_SPECULAR_SAMPLES = 1024  # what the smallest uniform block allowed by OpenGL holds


@dataclass(frozen=True)
class ShadingModel:
    """How surfaces are shaded. The defaults are OCCT's PBR."""

    is_phong: bool = False  # then none of the others count
    fresnel_exponent: int = 10  # 5 or 10
    uses_material_ior: bool = False
    uses_emission_strength: bool = False
    scatters_many_times: bool = False
    shades_metal_apart: bool = False
    clamps_reflections: bool = True
    # Filtered lookups without seams, converged SH, and all samples at roughness 1.
    samples_exactly: bool = False
    # The rest only serve the report, which turns this model into a path tracer's step by step.
    blends_plainly: bool = False
    fades_spots_smoothly: bool = False
    integrates_environment: bool = False
    is_principled: bool = False

    @property
    def switches(self) -> dict[str, bool]:
        """The settings that the shaders read, by their names in `Frame` of uniforms.glsl."""
        return {
            "scatters_many_times": self.scatters_many_times,
            "shades_metal_apart": self.shades_metal_apart,
            "samples_exactly": self.samples_exactly,
            "blends_plainly": self.blends_plainly,
            "fades_spots_smoothly": self.fades_spots_smoothly,
            "is_principled": self.is_principled,
        }


OCCT = ShadingModel()
DOCUMENTED = ShadingModel(
    fresnel_exponent=5, uses_material_ior=True, clamps_reflections=False, samples_exactly=True
)
MODELS = {"OCCT": OCCT, "DOCUMENTED": DOCUMENTED, "PHONG": ShadingModel(is_phong=True)}


@dataclass(frozen=True)
class BakeParameters:
    """All that a bake depends on besides the world."""

    size_power: int
    levels: int
    diffuse_samples: int
    specular_samples: int
    probability: float
    is_srgb8: bool
    clamps_reflections: bool = True
    samples_exactly: bool = False
    is_bilinear: bool = False
    is_backdrop_only: bool = False  # Phong takes no light from it
    # Match EEVEE cuts the cubemap off, and then tints it.
    ceiling: float = math.inf
    tint: Vector3 = (1.0, 1.0, 1.0)

    def for_model(self, model: ShadingModel) -> "BakeParameters":
        return replace(
            self,
            clamps_reflections=model.clamps_reflections,
            samples_exactly=model.samples_exactly,
            is_backdrop_only=model.is_phong,
        )

    @property
    def size(self) -> int:
        return 1 << self.size_power


class Lights(StrEnum):
    SCENE = "SCENE"
    VIEWER = "VIEWER"  # OCCT's default headlight
    NONE = "NONE"


class Application(StrEnum):
    """What an application does to a file besides its settings."""

    GENERIC = "GENERIC"
    DRAW = "DRAW"
    MAYO = "MAYO"


class VisibleEdges(StrEnum):
    """Which lines a viewer with edges draws on our export."""

    ALL = "ALL"  # as on the stock export
    SHARP = "SHARP"  # creases and open borders
    NONE = "NONE"


class Channel(IntEnum):
    """What a picture shows. Each becomes a CHANNEL_ constant in the shaders."""

    COMBINED = 0
    BASE_COLOR = 1
    METALLIC = 2
    ROUGHNESS = 3
    NORMAL = 4
    OCCLUSION = 5
    EMISSION = 6
    ALPHA = 7
    DIRECT_DIFFUSE = 8
    DIRECT_SPECULAR = 9
    ENVIRONMENT_DIFFUSE = 10
    ENVIRONMENT_SPECULAR = 11
    DISTRIBUTION = 12
    GEOMETRY = 13
    FRESNEL = 14
    CLIPPED = 15
    MATERIAL_INDEX = 16


# These channels are light, so they blend; the others show the nearest surface.
BLENDING_CHANNELS = {
    Channel.COMBINED,
    Channel.EMISSION,
    Channel.DIRECT_DIFFUSE,
    Channel.DIRECT_SPECULAR,
    Channel.ENVIRONMENT_DIFFUSE,
    Channel.ENVIRONMENT_SPECULAR,
}


@dataclass(frozen=True)
class Look:
    """All that a picture depends on besides scene, camera and bake."""

    model: ShadingModel
    lights: Lights
    shadows: bool
    shows_environment: bool
    background_color: Vector3
    antialiasing: bool
    channel: Channel = Channel.COMBINED
    gradient_to: Vector3 | None = None  # the background's color at the bottom
    edges: bool = False
    application: Application = Application.GENERIC
    visible_edges: VisibleEdges = VisibleEdges.ALL
    is_cut_out: bool = False  # the background is transparent
    hidden_owners: frozenset[int] = frozenset()
    front_owners: frozenset[int] = frozenset()  # the viewport's In Front

    @property
    def lets_lights_be_fitted(self) -> bool:
        """False where the application decides the light, or ignores a light's power."""
        return self.lights == Lights.SCENE and not self.model.is_phong

    @property
    def shows_all_edges(self) -> bool:
        """True if a line shows wherever the stock exporter splits a mesh."""
        return self.edges and self.visible_edges == VisibleEdges.ALL
