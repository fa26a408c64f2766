"""EEVEE's look, painted onto copies of the meshes; and what the scene was like when it was."""

from dataclasses import dataclass

import numpy as np

from .description import AlphaMode, AreaLamp, OcctMaterial, OcctScene, OcctTexture, Part

SMALLEST_ATLAS, LARGEST_ATLAS = 64, 4096
LEFT_OUT = -1  # in place of a row's painted shape: EEVEE's camera does not see it, or it is trimmed


@dataclass(frozen=True, eq=False)
class PaintedPart:
    source: int  # the number of the part in the artist's shape that it comes from
    atlas: int
    alpha_mode: AlphaMode
    part: Part  # its UVs are in the atlas


@dataclass(frozen=True, eq=False)
class SourcePart:
    """What a part of the artist's was like."""

    triangles: int
    fingerprint: np.ndarray
    box: np.ndarray
    material: int  # its place in `ScenePaint.materials`


@dataclass(frozen=True, eq=False)
class PaintedOwner:
    """An object or instancer as it was, and its paint. It is found again by what it shows."""

    matrices: np.ndarray
    source_of_row: np.ndarray  # places in `ScenePaint.sources`
    shape_of_row: np.ndarray | None  # places in `ScenePaint.shapes`; None if it has no paint


@dataclass(frozen=True, eq=False)
class PaintAtlas:
    colors: bytes  # a PNG of RGB
    opacity: bytes  # a grey PNG, or empty if all is opaque


@dataclass(frozen=True, eq=False)
class ScenePaint:
    owners: list[PaintedOwner]
    sources: list[list[SourcePart]]
    shapes: list[list[PaintedPart]]
    atlases: list[PaintAtlas]
    materials: list[np.ndarray]  # the facts of each, as scene/facts.py takes them
    world: np.ndarray  # its facts
    lights: np.ndarray  # as `light_numbers` gives them


def light_numbers(scene: OcctScene) -> np.ndarray:
    """All that the description knows of the lights, as a row for each."""
    rows = []
    for light in scene.lights:
        form: tuple[float, ...]
        if isinstance(light, AreaLamp):
            form = light.power, *light.sides[0], *light.sides[1], light.is_round
        else:
            form = light.intensity, light.kind, light.cone_angle, light.cone_blend, light.radius
        shared = *light.position, *light.direction, *light.color, light.range, light.is_shadowed
        rows.append(np.pad(np.array([*shared, *form], float), (0, 8 - len(form))))
    return np.array(rows).reshape(-1, 19)


def painted_material(
    source: OcctMaterial, alpha_mode: AlphaMode, maps: dict[str, OcctTexture]
) -> OcctMaterial:
    """A material that shows its emission and nothing else, in Phong and in PBR.

    Only a black base texture removes Phong's ambient light. Black metal reflects nearly nothing
    in PBR, but there only what is no metal can be seen through.
    """
    return OcctMaterial(
        source.name,
        metallic=0.0 if alpha_mode == "BLEND" else 1.0,
        roughness=1.0,
        emission=(1.0, 1.0, 1.0),
        alpha_mode=alpha_mode,
        double_sided=source.double_sided,
        maps=maps,
        is_defined=True,
        is_adjusted=True,
    )
