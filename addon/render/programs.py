"""Builds shader programs from the files in shaders/, each variant once."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import gpu

from ..core.description import LampKind
from ..core.errors import PreviewError
from ..core.model import MAX_LAMPS, MAX_SHADOW_MAPS, MAX_SPECULAR_SAMPLES, Channel
from ..core.sampling import MIN_ROUGHNESS

SHADER_DIRECTORY = Path(__file__).resolve().parents[2] / "shaders"

LUT_SIZE = 128
SHADOW_SIZE = 1024
SHADOW_COLUMNS = 4
TABLE_WIDTH = 2048
ATLAS_MARGIN = 48  # room for the borders of 16 mip levels

_DEFINES = {
    "LUT_SIZE": LUT_SIZE,
    "SHADOW_SIZE": SHADOW_SIZE,
    "SHADOW_COLUMNS": SHADOW_COLUMNS,
    "TABLE_WIDTH": TABLE_WIDTH,
    "ATLAS_MARGIN": ATLAS_MARGIN,
    "MAX_LAMPS": MAX_LAMPS,
    "MAX_SHADOW_MAPS": MAX_SHADOW_MAPS,
    "MAX_SPECULAR_SAMPLES": MAX_SPECULAR_SAMPLES,
    "MIN_ROUGHNESS": MIN_ROUGHNESS,
    **{f"LAMP_{kind.name}": kind.value for kind in LampKind},
    **{f"CHANNEL_{channel.name}": channel.value for channel in Channel},
}


class _Program(NamedTuple):
    """Each field is a list of words. The last fragment file is NAME.frag.glsl."""

    libraries: str
    samplers: str = ""
    constants: str = ""  # TYPE:name
    blocks: str = ""
    draws_meshes: bool = False  # or else it covers the whole target


_SHADING = "color brdf cubemap material shadow lighting channels shade"
_FACTORS = "VEC4:u_base_color VEC4:u_surface VEC4:u_emission INT:u_first_slot"
_PROGRAMS = {
    "lut": _Program("brdf", "half_vectors"),
    "panorama": _Program("brdf", "panorama", "MAT4:u_face_to_panorama INT:u_size INT:u_taps"),
    "prefilter": _Program(
        "cubemap",
        "source",
        "MAT4:u_face_to_world FLOAT:u_weight INT:u_size INT:u_level INT:u_face INT:u_count",
        "samples",
    ),
    "resample": _Program("", "source", "VEC4:u_place FLOAT:u_gain"),
    "background": _Program("cubemap", "source", blocks="frame"),
    "depth": _Program("fragment texture", "transforms", _FACTORS, "frame", True),
    "record": _Program("fragment octahedral", "transforms", _FACTORS, "frame", True),
    "resolve": _Program(
        f"table octahedral {_SHADING}",
        "records materials brdf_lut specular_map",
        blocks="frame",
    ),
    "surface": _Program(
        f"fragment texture {_SHADING}", "transforms brdf_lut specular_map", _FACTORS, "frame", True
    ),
    "composite": _Program("color", "picture overlays", "VEC4:u_backdrop INT:u_right_edge"),
}


def _source(names: str) -> str:
    files = (SHADER_DIRECTORY / f"{name}.glsl" for name in names.split())
    return "\n".join(file.read_text("utf-8") for file in files)


def _declare_vertices(
    info: gpu.types.GPUShaderCreateInfo, name: str, flags: frozenset[str]
) -> None:
    varyings = {}
    if not _PROGRAMS[name].draws_meshes:
        info.vertex_in(0, "VEC2", "corner")
        info.vertex_source(_source("screen.vert"))
        varyings["v_clip"] = "VEC2"
    else:
        info.vertex_in(0, "VEC4", "position")
        info.vertex_source(_source("table surface.vert"))
        if hasattr(info, "depth_write"):  # 4.2 needs no such declaration
            info.depth_write("GREATER")
        if name != "depth":
            info.define("NEEDS_NORMAL", "1")
            info.vertex_in(1, "VEC3", "normal")
            varyings["v_normal"] = "VEC3"
        if "NEEDS_VIEW" in flags:
            varyings["v_view"] = "VEC3"
        if "NEEDS_POSITION" in flags:
            varyings["v_position"] = "VEC3"
        if "NEEDS_UV" in flags:
            info.vertex_in(2, "VEC2", "uv")
            varyings["v_uv"] = "VEC2"
    if varyings:
        interface = gpu.types.GPUStageInterfaceInfo("preview_interface")
        for varying, kind in varyings.items():
            interface.smooth(kind, varying)
        info.vertex_out(interface)


def _create_info(name: str, flags: frozenset[str]) -> gpu.types.GPUShaderCreateInfo:
    described, info = _PROGRAMS[name], gpu.types.GPUShaderCreateInfo()
    for macro, value in (_DEFINES | dict.fromkeys(sorted(flags), 1)).items():
        info.define(macro, str(value))
    _declare_vertices(info, name, flags)
    samplers = described.samplers.split() + sorted(f.lower() for f in flags if f.endswith("_MAP"))
    for slot, sampler in enumerate(samplers + ["shadow_maps"] * ("SHADOWS" in flags)):
        info.sampler(slot, "UINT_2D" if sampler == "records" else "FLOAT_2D", sampler)
    for constant in described.constants.split():
        info.push_constant(*constant.split(":"))
    if described.blocks:
        info.typedef_source(_source("uniforms"))
    for slot, block in enumerate(described.blocks.split() + ["lamps"] * ("LAMPS" in flags)):
        info.uniform_buf(slot, block.capitalize(), block)
    info.fragment_out(0, "UVEC4" if name == "record" else "VEC4", "out_color")
    info.fragment_source(_source(f"{described.libraries} {name}.frag"))
    return info


@cache
def _compile(name: str, flags: frozenset[str]) -> gpu.types.GPUShader | None:
    """Failures are cached too, so that a broken shader is not compiled on every frame."""
    try:
        return gpu.shader.create_from_info(_create_info(name, flags))
    except Exception as error:  # Blender raises a bare Exception, after printing the driver's log
        print(f"OCCT Preview: shader '{name}' {sorted(flags)}: {error}", flush=True)
        return None


def program(name: str, flags: frozenset[str]) -> gpu.types.GPUShader:
    shader = _compile(name, flags)
    if shader is None:
        raise PreviewError(
            f"The '{name}' shader does not compile; the system console has the driver's log. "
            "Reinstall the add-on, or update the graphics driver."
        )
    return shader


def release_programs() -> None:
    _compile.cache_clear()
