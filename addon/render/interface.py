"""The vocabulary in which programs.py states what each shader takes."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum, auto
from itertools import product
from typing import Literal, NamedTuple, TypeAlias


class Flag(StrEnum):
    """Switches a part of the shaders on. Each becomes a macro of the same name."""

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[str]) -> str:
        return name

    ONE_SUN = auto()  # the commonest lighting: no loop, and no position
    LAMPS = auto()
    SHADOWS = auto()
    PHONG = auto()
    ANALYSIS = auto()  # the channels, and the terms that OCCT's own model lacks
    REFERENCE = auto()  # brute force in place of the bake
    MULTISAMPLE = auto()
    MASK = auto()
    BASE_MAP = auto()
    METAL_ROUGH_MAP = auto()
    EMISSION_MAP = auto()
    OCCLUSION_MAP = auto()
    NORMAL_MAP = auto()
    COARSE = auto()  # triangles large enough to show OCCT's interpolated view direction
    SKY = auto()
    EXACT = auto()  # filtered cubemap lookups without seams
    BILINEAR = auto()
    OVERLAYS = auto()
    REWEIGHS = auto()  # paint: a view counts for less, the further it is from the mean
    # The two ways to OCCT's polygon offset: per fragment, or by moving the vertices.
    WRITES_DEPTH = auto()
    MOVES_DEPTH = auto()


Flags: TypeAlias = frozenset[Flag]
ValueType = Literal["INT", "FLOAT", "VEC2", "VEC3", "VEC4", "UVEC4", "MAT4"]
SamplerType = Literal["FLOAT_2D", "UINT_2D"]
BlockType = Literal[
    "Frame", "Factors", "Lamps", "Cones", "SpecularSamples"
]  # the structs of uniforms.glsl


class ShaderInput(NamedTuple):
    """An attribute, varying, sampler, block or constant, and the variants that have it."""

    name: str
    type: ValueType | SamplerType | BlockType
    only_with: tuple[Flag, ...] = ()  # any one of them; empty for always
    not_with: Flag | None = None


@dataclass(frozen=True, eq=False)
class Program:
    name: str
    vertex: tuple[str, ...]  # files in shaders/, in order
    fragment: tuple[str, ...]
    attributes: tuple[ShaderInput, ...]
    varyings: tuple[ShaderInput, ...]  # each also defines a macro: HAS_UV for v_uv
    samplers: tuple[ShaderInput, ...] = ()
    blocks: tuple[ShaderInput, ...] = ()
    constants: tuple[ShaderInput, ...] = ()
    # A variant takes one set of flags from each entry.
    options: tuple[tuple[Flags, ...], ...] = ()
    output: ValueType = "VEC4"
    is_optional: bool = False  # true if the picture can be drawn without it, more slowly

    def variants(self) -> Iterator["Variant"]:
        for choice in product(*self.options):
            yield Variant(self, frozenset().union(*choice))

    def variant(self, flags: Flags) -> "Variant":
        """The variant for these flags, less those that mean nothing to this program."""
        chosen = (max((c for c in choices if c <= flags), key=len) for choices in self.options)
        return Variant(self, frozenset().union(*chosen))


class Variant(NamedTuple):
    """A program with one choice of flags: what is compiled."""

    program: Program
    flags: Flags

    def declared(self, inputs: tuple[ShaderInput, ...]) -> list[ShaderInput]:
        """The inputs of a program that this variant has."""
        wanted = (
            shader_input for shader_input in inputs if shader_input.not_with not in self.flags
        )
        return [flag for flag in wanted if not flag.only_with or self.flags & {*flag.only_with}]

    def __str__(self) -> str:
        return " ".join([self.program.name, *sorted(self.flags)])


def one_of(*choices: Flag | tuple[Flag, ...]) -> tuple[Flags, ...]:
    """An option of a program: a variant has one of these flags or groups of flags, or none."""
    return frozenset(), *(frozenset(c if isinstance(c, tuple) else (c,)) for c in choices)
