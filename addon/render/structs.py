"""The structs of shaders/library/uniforms.glsl as numpy types, which Python fills by name."""

import re
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.model import MAX_LAMPS, MAX_SHADOW_MAPS, MAX_SPECULAR_SAMPLES

ARRAY_SIZES = {
    "MAX_LAMPS": MAX_LAMPS,
    "MAX_SHADOW_MAPS": MAX_SHADOW_MAPS,
    "MAX_SPECULAR_SAMPLES": MAX_SPECULAR_SAMPLES,
}
_FILE = Path(__file__).resolve().parents[2] / "shaders" / "library" / "uniforms.glsl"
_PLAIN_TYPES: dict[str, np.dtype] = {
    "int": np.dtype("i4"),
    "float": np.dtype("f4"),
    "vec2": np.dtype(("f4", 2)),
    "vec4": np.dtype(("f4", 4)),
    "mat4": np.dtype(("f4", (4, 4))),  # column by column
}
_VEC4_BYTES = 16


@cache
def struct_type(name: str) -> np.dtype:
    """Laid out by std140: a member starts at a multiple of its own size, or of a vec4's if less."""
    text = re.sub(r"/\*.*?\*/", "", _FILE.read_text("utf-8"), flags=re.DOTALL)
    body = text.partition(f"struct {name} {{")[2].partition("}")[0]
    fields, end = {}, 0
    for kind, member, length in re.findall(r"(\w+) (\w+)(?:\[(\w+)\])?;", body):
        member_type = _PLAIN_TYPES[kind] if kind in _PLAIN_TYPES else struct_type(kind)
        if length:
            count = ARRAY_SIZES.get(length) or int(length)
            member_type = np.dtype((member_type.base, (count, *member_type.shape)))
        start = _round_up(end, min(member_type.itemsize, _VEC4_BYTES))
        fields[member], end = (member_type, start), start + member_type.itemsize
    formats, offsets = zip(*fields.values(), strict=True)
    size = _round_up(end, _VEC4_BYTES)
    return np.dtype({"names": [*fields], "formats": formats, "offsets": offsets, "itemsize": size})


def _round_up(size: int, step: int) -> int:
    return -(-size // step) * step


def filled(name: str, **members: ArrayLike) -> np.ndarray:
    """One struct. Members that are left out, and the rest of an array, stay zero."""
    struct = np.zeros((), struct_type(name))
    for member, value in members.items():
        if isinstance(value, int | float):
            struct[member] = value
            continue
        array = np.asarray(value)
        if array.shape[-2:] == (4, 4):
            array = array.swapaxes(-1, -2)
        struct[member][tuple(map(slice, array.shape))] = array
    return struct


def float_offsets(name: str) -> dict[str, int]:
    """Where each member starts, counted in floats."""
    fields = struct_type(name).fields
    assert fields is not None
    return {member: place[1] // 4 for member, place in fields.items()}
