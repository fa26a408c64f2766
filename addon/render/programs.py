"""Builds shader programs from the files in shaders/, each variant once."""

from functools import cache
from pathlib import Path

import gpu

from ..core.description import LampKind
from ..core.errors import PreviewError
from ..core.model import MAX_LAMPS, MAX_SHADOW_MAPS, MAX_SPECULAR_SAMPLES, Channel
from ..core.sampling import MIN_ROUGHNESS

SHADER_DIRECTORY = Path(__file__).resolve().parents[2] / "shaders"

LUT_SIZE = 128
SHADOW_SIZE = 1024
SHADOW_COLUMNS = 4
TRANSFORMS_WIDTH = 2048
ATLAS_MARGIN = 48  # room for the borders of 16 mip levels

_CONSTANTS = {
    "LUT_SIZE": LUT_SIZE,
    "SHADOW_SIZE": SHADOW_SIZE,
    "SHADOW_COLUMNS": SHADOW_COLUMNS,
    "TRANSFORMS_WIDTH": TRANSFORMS_WIDTH,
    "ATLAS_MARGIN": ATLAS_MARGIN,
    "MAX_LAMPS": MAX_LAMPS,
    "MAX_SHADOW_MAPS": MAX_SHADOW_MAPS,
    "MAX_SPECULAR_SAMPLES": MAX_SPECULAR_SAMPLES,
    "MIN_ROUGHNESS": MIN_ROUGHNESS,
    **{f"LAMP_{kind.name}": kind.value for kind in LampKind},
    **{f"CHANNEL_{channel.name}": channel.value for channel in Channel},
}

# Per full-target pass: its libraries, samplers, push constants and uniform block.
_PASSES: dict[str, tuple[str, str, dict[str, str], str]] = {
    "lut": ("brdf", "half_vectors", {}, ""),
    "panorama": (
        "brdf",
        "panorama",
        {"u_face_to_panorama": "MAT4", "u_size": "INT", "u_taps": "INT"},
        "",
    ),
    "prefilter": (
        "cubemap",
        "source",
        {"u_face_to_world": "MAT4", "u_weight": "FLOAT"}
        | dict.fromkeys(("u_size", "u_level", "u_face", "u_count"), "INT"),
        "samples",
    ),
    "background": ("cubemap", "source", {}, "frame"),
    "resample": ("", "source", {"u_place": "VEC4", "u_gain": "FLOAT"}, ""),
    "composite": ("color", "picture overlays", {"u_backdrop": "VEC4", "u_right_edge": "INT"}, ""),
}


def _source(*names: str) -> str:
    return "\n".join((SHADER_DIRECTORY / f"{name}.glsl").read_text("utf-8") for name in names)


def _create_info(
    flags: frozenset[str],
    varyings: dict[str, str],
    samplers: list[str],
    constants: dict[str, str],
    blocks: list[str],
) -> gpu.types.GPUShaderCreateInfo:
    info = gpu.types.GPUShaderCreateInfo()
    for name, value in (_CONSTANTS | dict.fromkeys(sorted(flags), 1)).items():
        info.define(name, str(value))
    interface = gpu.types.GPUStageInterfaceInfo("preview_interface")
    for name, kind in varyings.items():
        interface.smooth(kind, name)
    if varyings:
        info.vertex_out(interface)
    for slot, name in enumerate(samplers):
        info.sampler(slot, "FLOAT_2D", name)
    for name, kind in constants.items():
        info.push_constant(kind, name)
    if blocks:
        info.typedef_source(_source("uniforms"))
    for slot, name in enumerate(blocks):
        info.uniform_buf(slot, name.capitalize(), name)
    info.fragment_out(0, "VEC4", "out_color")
    return info


def _pass_info(name: str, flags: frozenset[str]) -> gpu.types.GPUShaderCreateInfo:
    library, samplers, constants, blocks = _PASSES[name]
    info = _create_info(flags, {"v_clip": "VEC2"}, samplers.split(), constants, blocks.split())
    info.vertex_in(0, "VEC2", "corner")
    info.vertex_source(_source("screen.vert"))
    info.fragment_source(_source(*library.split(), f"{name}.frag"))
    return info


def _surface_info(flags: frozenset[str]) -> gpu.types.GPUShaderCreateInfo:
    is_shaded = "DEPTH_ONLY" not in flags
    varyings = {"v_normal": "VEC3", "v_view": "VEC3"} if is_shaded else {}
    samplers = ["transforms", *sorted(flag.lower() for flag in flags if flag.endswith("_MAP"))]
    if is_shaded:
        samplers += ["brdf_lut", "specular_map"]
    if "SHADOWS" in flags:
        samplers.append("shadow_maps")
    if "NEEDS_POSITION" in flags:
        varyings["v_position"] = "VEC3"
    if "NEEDS_UV" in flags:
        varyings["v_uv"] = "VEC2"
    constants = dict.fromkeys(("u_base_color", "u_surface", "u_emission"), "VEC4")
    blocks = ["frame", "lamps"] if "LAMPS" in flags else ["frame"]
    info = _create_info(flags, varyings, samplers, constants | {"u_first_slot": "INT"}, blocks)
    if hasattr(info, "depth_write"):  # 4.2 needs no such declaration
        info.depth_write("GREATER")
    info.vertex_in(0, "VEC4", "position")
    if is_shaded:
        info.vertex_in(1, "VEC3", "normal")
    if "NEEDS_UV" in flags:
        info.vertex_in(2, "VEC2", "uv")
    info.vertex_source(_source("surface.vert"))
    shading = "color brdf cubemap material shadow lighting channels surface.frag"
    info.fragment_source(
        _source("texture", "polygon_offset", *(shading if is_shaded else "depth.frag").split())
    )
    return info


@cache
def _compile(name: str, flags: frozenset[str]) -> gpu.types.GPUShader | None:
    """Failures are cached too, so that a broken shader is not compiled on every frame."""
    try:
        info = _surface_info(flags) if name == "surface" else _pass_info(name, flags)
        return gpu.shader.create_from_info(info)
    except Exception as error:  # Blender raises a bare Exception, after printing the driver's log
        print(f"OCCT Preview: shader '{name}' {sorted(flags)}: {error}", flush=True)
        return None


def program(name: str, flags: frozenset[str] = frozenset()) -> gpu.types.GPUShader:
    shader = _compile(name, flags)
    if shader is None:
        raise PreviewError(
            f"The '{name}' shader does not compile; the system console has the driver's log. "
            "Reinstall the add-on, or update the graphics driver."
        )
    return shader


def release_programs() -> None:
    _compile.cache_clear()
