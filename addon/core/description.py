"""A scene as OCCT receives it. Classes with `eq=False` are cached by identity."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from .bounds import box_around, transform_boxes, union
from .strips import strips

Vector3 = tuple[float, float, float]
WHITE: Vector3 = 1.0, 1.0, 1.0
AlphaMode = Literal["OPAQUE", "MASK", "BLEND"]


@dataclass(frozen=True, eq=False)
class OcctTexture:
    name: str
    atlas: object  # on the GPU; a second copy of the pixels would double the memory
    is_srgb: bool
    file: object = None  # equal for textures that are one image in the glTF file
    png: bytes = b""  # only paint has one, since Blender's exporter writes all other images
    images: frozenset[int] = frozenset()  # the uids of those that it is made of
    white_channels: tuple[int, ...] = ()  # those that no image fills
    # Blender's own texture of its one image has the same values, but for the white channels.
    can_show_strokes: bool = False
    is_blenders: bool = False  # `atlas` is that texture, which has mip levels of its own


@dataclass(frozen=True)
class OcctMaterial:
    """What OCCT keeps of a material. The defaults are for a mesh that has none."""

    name: str = ""
    base_color: Vector3 = (1.0, 1.0, 1.0)
    alpha: float = 1.0
    metallic: float = 0.0
    roughness: float = 0.5
    emission: Vector3 = (0.0, 0.0, 0.0)
    alpha_mode: AlphaMode = "OPAQUE"
    alpha_cutoff: float = 0.5
    double_sided: bool = True
    maps: dict[str, OcctTexture] = field(
        default_factory=dict
    )  # by sampler name in surface.frag.glsl
    is_defined: bool = False  # Phong has a default material of its own
    # OCCT drops these two; other shading models may use them.
    ior: float = 1.5
    emission_strength: float = 1.0
    is_adjusted: bool = False  # by Match EEVEE
    # Its color goes into the file as a plain texture, which Phong's ambient light obeys.
    has_swatch: bool = False


class MaterialKey(NamedTuple):
    uid: int  # 0 for no material
    tile: int = 0  # each UDIM tile is a material of its own
    atlas: int = 0  # and so is its paint in each atlas, counted from 1


@dataclass(frozen=True, eq=False)
class Part:
    """The triangles of a mesh that share a material."""

    positions: np.ndarray
    normals: np.ndarray
    uvs: np.ndarray | None
    triangles: np.ndarray

    @cached_property
    def boundary(self) -> np.ndarray:
        """The edges that only one triangle has, which OCCT outlines in Prs3d::AddFreeEdges."""
        pairs = np.sort(self.triangles[:, [(0, 1), (1, 2), (2, 0)]].reshape(-1, 2).astype(np.int64))
        keys, counts = np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_counts=True)
        return np.column_stack(np.divmod(keys[counts == 1], 2**32))

    @cached_property
    def longest_edge(self) -> float:
        longest = 0.0
        for rows in strips(self.triangles):
            corners = self.triangles[rows].T
            first, second, third = (self.positions.take(corner, axis=0) for corner in corners)
            for edge in (first - second, second - third, third - first):
                longest = max(longest, float(np.einsum("ij,ij->i", edge, edge).max()))
        return longest**0.5

    @cached_property
    def box(self) -> np.ndarray:
        return box_around(self.positions)


@dataclass(frozen=True, eq=False)
class Shape:
    """A mesh with its materials, shared by all objects and instances that show it."""

    parts: tuple[tuple[Part, MaterialKey], ...]

    @cached_property
    def box(self) -> np.ndarray:
        if len(self.parts) == 1:
            return self.parts[0][0].box
        corners = np.concatenate([part.box for part, _ in self.parts])
        return np.array([corners.min(axis=0), corners.max(axis=0)])


@dataclass(frozen=True, eq=False, slots=True)
class Placement:
    """The rows of one owner: where it shows which shape. A plain object has one row."""

    owner: int
    shapes: tuple[Shape, ...]
    shape_of_row: np.ndarray
    matrices: np.ndarray  # (rows, 4, 4)
    is_mirrored: np.ndarray
    sources: np.ndarray | None = None  # the object that each row shows; None if all show the owner

    @property
    def source_of_row(self) -> np.ndarray:
        return np.full(len(self.matrices), self.owner) if self.sources is None else self.sources

    def moved(self, matrices: np.ndarray) -> "Placement":
        """The same rows under other matrices, which must mirror the same ones."""
        return Placement(
            self.owner, self.shapes, self.shape_of_row, matrices, self.is_mirrored, self.sources
        )

    def take(self, rows: np.ndarray) -> "Placement":
        used, numbers = np.unique(self.shape_of_row[rows], return_inverse=True)
        shapes = tuple(self.shapes[number] for number in used.tolist())
        kept = self.matrices[rows], self.is_mirrored[rows], self.source_of_row[rows]
        return Placement(self.owner, shapes, numbers, *kept)

    def matches(self, other: "Placement") -> bool:
        return (
            self.shapes == other.shapes
            and self.matrices[0].tobytes() == other.matrices[0].tobytes()  # a quick no for a move
            and np.array_equal(self.matrices, other.matrices)
            and np.array_equal(self.shape_of_row, other.shape_of_row)
            and (
                self.sources is other.sources
                or np.array_equal(self.source_of_row, other.source_of_row)
            )
        )


@dataclass(frozen=True, eq=False)
class Layout:
    """The rows of all owners as one list, in OCCT's draw order."""

    shapes: list[Shape]  # in the order of their first use
    shape_of_row: np.ndarray
    owner_of_row: np.ndarray

    @cached_property
    def boxes(self) -> np.ndarray:
        return np.array([shape.box for shape in self.shapes]).reshape(-1, 2, 3)[self.shape_of_row]

    @cached_property
    def material_keys(self) -> list[MaterialKey]:
        return list(dict.fromkeys(key for shape in self.shapes for _, key in shape.parts))


class LampKind(IntEnum):
    SUN = 0
    POINT = 1
    SPOT = 2


@dataclass(frozen=True)
class Lamp:
    kind: LampKind
    color: Vector3
    intensity: float
    position: Vector3
    direction: Vector3
    cone_angle: float = 0.0
    cone_blend: float = 0.0
    range: float = 0.0  # 0 is unlimited
    casts_shadow: bool = False
    owner: int = 0
    source: int = 0  # the uid of the light's data
    is_shadowed: bool = False  # in Blender, where a point can be too
    is_adjusted: bool = False  # by Match EEVEE, whose shadows need no Shadows setting
    radius: float = 0.0  # in Blender; a sun's angle


@dataclass(frozen=True)
class AreaLamp:
    """OCCT has none. Match EEVEE gives it spots instead."""

    name: str  # of its object
    color: Vector3
    power: float
    position: Vector3
    direction: Vector3
    sides: tuple[Vector3, Vector3]  # of its rectangle, or of the one around its ellipse
    is_round: bool
    range: float
    owner: int
    source: int
    is_shadowed: bool


@dataclass(frozen=True, eq=False)
class OcctScene:
    """The description of a scene. Any change gives a new one, which shares what did not change."""

    placements: Mapping[int, Placement]  # by owner
    order: dict[int, int]  # each object's place in the export, which is OCCT's draw order
    materials: dict[MaterialKey, OcctMaterial]
    lamps: tuple[Lamp, ...]
    area_lights: tuple[AreaLamp, ...] = ()
    # The intensity and the color of OCCT's ambient light, which scale the cubemap's light.
    ambient: float = 1.0
    ambient_color: Vector3 = WHITE

    @property
    def lights(self) -> list[Lamp | AreaLamp]:
        return [*self.lamps, *self.area_lights]

    def in_order(self, owners: Iterable[int]) -> list[int]:
        return sorted(owners, key=lambda owner: (self.order.get(owner, 0), owner))

    @cached_property
    def _ordered(self) -> list[Placement]:
        return [self.placements[owner] for owner in self.in_order(self.placements)]

    @cached_property
    def layout(self) -> Layout:
        """The rows of all owners in draw order. It takes time, so drawing does without it."""
        numbers: dict[Shape, int] = {}
        rows = [np.empty(0, int)]
        for placement in self._ordered:
            shape_numbers = np.array(
                [numbers.setdefault(shape, len(numbers)) for shape in placement.shapes]
            )
            rows.append(shape_numbers[placement.shape_of_row])
        owners = np.array([placement.owner for placement in self._ordered], np.int64)
        counts = [len(placement.matrices) for placement in self._ordered]
        return Layout(list(numbers), np.concatenate(rows), owners.repeat(counts))

    @cached_property
    def matrices(self) -> np.ndarray:
        """The matrix of each row of `layout`."""
        none = np.empty((0, 4, 4), np.float32)
        return np.concatenate([none, *(placement.matrices for placement in self._ordered)])

    def only(self, owners: Collection[int]) -> "OcctScene":
        """The scene with the rows of these owners alone, and with all lamps."""
        placements = {uid: placement for uid, placement in self.placements.items() if uid in owners}
        keys = {key for p in placements.values() for shape in p.shapes for _, key in shape.parts}
        materials = {key: material for key, material in self.materials.items() if key in keys}
        return replace(self, placements=placements, materials=materials)

    def without(self, objects: Collection[int]) -> "OcctScene":
        """The scene without the rows that these objects own or are shown by. Materials stay."""
        if not objects:
            return self
        placements = {}
        for owner, placement in self.placements.items():
            is_kept = ~np.isin(placement.source_of_row, list(objects))
            if owner not in objects and is_kept.any():
                placements[owner] = placement if is_kept.all() else placement.take(is_kept)
        return replace(self, placements=placements)

    def world_boxes(self) -> np.ndarray:
        return transform_boxes(self.layout.boxes, self.matrices)

    def box(self) -> np.ndarray:
        return union(self.world_boxes())
