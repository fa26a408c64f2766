"""Every shader program: its files, and what each of its variants takes."""

from dataclasses import replace

from ..core.description import LampKind
from ..core.model import Channel
from ..core.sampling import MIN_ROUGHNESS
from .interface import Flag, Program, ShaderInput, one_of
from .structs import ARRAY_SIZES, float_offsets, struct_type

LUT_SIZE = 128
SHADOW_SIZE = 1024
SHADOW_COLUMNS = 4
TABLE_WIDTH = 2048
ATLAS_MARGIN = 48  # room for the borders of 16 mip levels
SAMPLE_NAMES = "first_sample", "second_sample", "third_sample", "fourth_sample"

# The macros that every shader gets.
CONSTANTS = {
    "IS_SOFTWARE_GPU": 0,  # shaders.py sets it once the driver is known
    "LUT_SIZE": LUT_SIZE,
    "SHADOW_SIZE": SHADOW_SIZE,
    "SHADOW_COLUMNS": SHADOW_COLUMNS,
    "TABLE_WIDTH": TABLE_WIDTH,
    "ATLAS_MARGIN": ATLAS_MARGIN,
    **ARRAY_SIZES,
    "MIN_ROUGHNESS": MIN_ROUGHNESS,
    **{f"LAMP_{kind.name}": kind.value for kind in LampKind},
    **{f"CHANNEL_{channel.name}": channel.value for channel in Channel},
    # Where each factor lies in the table of deferred shading, counted in floats.
    **{f"FACTORS_{name.upper()}": offset for name, offset in float_offsets("Factors").items()},
    "FACTORS_SIZE": struct_type("Factors").itemsize // 4,
}

_MAPS = Flag.BASE_MAP, Flag.METAL_ROUGH_MAP, Flag.EMISSION_MAP, Flag.OCCLUSION_MAP, Flag.NORMAL_MAP
_FRAME = ShaderInput("frame", "Frame")

# The start of every program that runs once for each pixel of the target.
_SCREEN = Program(
    "", ("screen.vert",), (), (ShaderInput("corner", "VEC2"),), (ShaderInput("v_clip", "VEC2"),)
)
LUT = replace(
    _SCREEN,
    name="lut",
    fragment=("brdf", "lut.frag"),
    samplers=(ShaderInput("half_vectors", "FLOAT_2D"),),
)
PANORAMA = replace(
    _SCREEN,
    name="panorama",
    fragment=("brdf", "panorama.frag"),
    samplers=(ShaderInput("panorama", "FLOAT_2D"),),
    constants=(
        ShaderInput("u_face_to_panorama", "MAT4"),
        ShaderInput("u_cube_size", "INT"),
        ShaderInput("u_taps_per_side", "INT"),
    ),
)
PREFILTER = replace(
    _SCREEN,
    name="prefilter",
    fragment=("cubemap", "prefilter.frag"),
    samplers=(ShaderInput("source", "FLOAT_2D"),),
    blocks=(ShaderInput("samples", "SpecularSamples"),),
    constants=(
        ShaderInput("u_face_to_world", "MAT4"),
        ShaderInput("u_inverse_total_weight", "FLOAT"),
        *(
            ShaderInput(name, "INT")
            for name in ("u_cube_size", "u_level", "u_face", "u_sample_count")
        ),
    ),
    options=(one_of(Flag.EXACT, Flag.BILINEAR),),
)
RESAMPLE = replace(
    _SCREEN,
    name="resample",
    fragment=("resample.frag",),
    samplers=(ShaderInput("source", "FLOAT_2D"),),
    constants=(ShaderInput("u_corner", "VEC2"), ShaderInput("u_size", "VEC2")),
)
AVERAGE = replace(
    _SCREEN,
    name="average",
    fragment=("average.frag",),
    samplers=tuple(ShaderInput(name, "FLOAT_2D") for name in SAMPLE_NAMES),
)
BACKGROUND = replace(
    _SCREEN,
    name="background",
    fragment=("cubemap", "environment", "background.frag"),
    samplers=(ShaderInput("source", "FLOAT_2D", (Flag.SKY,)),),
    blocks=(_FRAME,),
    options=(one_of(Flag.SKY, (Flag.SKY, Flag.EXACT), (Flag.SKY, Flag.BILINEAR)),),
)
COMPOSITE = replace(
    _SCREEN,
    name="composite",
    fragment=("color", "composite.frag"),
    samplers=(
        ShaderInput("picture", "FLOAT_2D"),
        ShaderInput("overlays", "FLOAT_2D", (Flag.OVERLAYS,)),
    ),
    constants=(
        ShaderInput("u_backdrop", "VEC4", (Flag.OVERLAYS,)),
        ShaderInput("u_right_edge", "INT"),
    ),
    options=(one_of(Flag.OVERLAYS),),
)
PRESENT = replace(
    _SCREEN,
    name="present",
    fragment=("present.frag",),
    samplers=(ShaderInput("picture", "FLOAT_2D"),),
    constants=(ShaderInput("u_to_working_space", "MAT4"),),
)

_SHADING_FILES = (
    "color",
    "brdf",
    "cubemap",
    "environment",
    "material",
    "shadow",
    "lighting",
    "reference",
    "channels",
    "shade",
    "phong",
)
_SHADING_SAMPLERS = (
    ShaderInput("brdf_lut", "FLOAT_2D", not_with=Flag.PHONG),
    ShaderInput("specular_map", "FLOAT_2D", not_with=Flag.PHONG),
    ShaderInput("source", "FLOAT_2D", (Flag.REFERENCE,)),
    ShaderInput("shadow_maps", "FLOAT_2D", (Flag.SHADOWS,)),
)
_SHADING_BLOCKS = (
    _FRAME,
    ShaderInput("lamps", "Lamps", (Flag.ONE_SUN, Flag.LAMPS)),
    ShaderInput("cones", "Cones", (Flag.LAMPS,)),
)
_FACTORS = ShaderInput("factors", "Factors")
_SHADING_OPTIONS = (
    one_of(Flag.ONE_SUN, Flag.LAMPS, (Flag.LAMPS, Flag.SHADOWS)),
    one_of(Flag.ANALYSIS, (Flag.ANALYSIS, Flag.REFERENCE), Flag.PHONG, (Flag.PHONG, Flag.ANALYSIS)),
)
_MESH_VERTEX = "table", "vectors", "surface.vert"
_PLACE = ShaderInput("position", "VEC3"), ShaderInput("transform_offset", "FLOAT")
_NORMALS = (
    ShaderInput("normal", "VEC3"),
    ShaderInput("face_normal", "VEC3", (Flag.MOVES_DEPTH,)),
    ShaderInput("min_cosine", "FLOAT", (Flag.MOVES_DEPTH,)),
)
_DEPTH_OFFSET = frozenset({Flag.WRITES_DEPTH}), frozenset({Flag.MOVES_DEPTH})
_TRANSFORMS, _FIRST_TRANSFORM = (
    ShaderInput("transforms", "FLOAT_2D"),
    ShaderInput("u_first_transform", "INT"),
)

SURFACE = Program(
    "surface",
    _MESH_VERTEX,
    ("vectors", "fragment", "texture", *_SHADING_FILES, "surface.frag"),
    attributes=(*_PLACE, *_NORMALS, ShaderInput("uv", "VEC2", _MAPS)),
    varyings=(
        ShaderInput("v_normal", "VEC3"),
        ShaderInput("v_view", "VEC3"),
        ShaderInput("v_position", "VEC3", (Flag.LAMPS, Flag.NORMAL_MAP)),
        ShaderInput("v_uv", "VEC2", _MAPS),
    ),
    samplers=(
        _TRANSFORMS,
        *_SHADING_SAMPLERS,
        *(ShaderInput(flag.lower(), "FLOAT_2D", (flag,)) for flag in _MAPS),
    ),
    blocks=(*_SHADING_BLOCKS, _FACTORS),
    constants=(_FIRST_TRANSFORM,),
    options=(_DEPTH_OFFSET, *_SHADING_OPTIONS, *map(one_of, (Flag.MULTISAMPLE, Flag.MASK, *_MAPS))),
)
DEPTH = Program(
    "depth",
    _MESH_VERTEX,
    ("fragment", "texture", "depth.frag"),
    attributes=(*_PLACE, ShaderInput("uv", "VEC2", (Flag.BASE_MAP,))),
    varyings=(ShaderInput("v_uv", "VEC2", (Flag.BASE_MAP,)),),
    samplers=(_TRANSFORMS, ShaderInput("base_map", "FLOAT_2D", (Flag.BASE_MAP,))),
    blocks=(_FRAME, _FACTORS._replace(only_with=(Flag.MASK,))),
    constants=(_FIRST_TRANSFORM,),
    options=(
        one_of(Flag.WRITES_DEPTH),  # no MOVES_DEPTH: the map is a color, which holds the offset
        one_of(Flag.MASK, (Flag.MASK, Flag.BASE_MAP)),
    ),
)
EDGES = Program(
    "edges",
    ("table", "vectors", "edges.vert"),
    ("edges.frag",),
    attributes=(*_PLACE, ShaderInput("other_end", "VEC3"), ShaderInput("side", "FLOAT")),
    varyings=(),
    samplers=(_TRANSFORMS,),
    blocks=(_FRAME,),
    constants=(_FIRST_TRANSFORM,),
    options=(one_of(Flag.MULTISAMPLE),),
)
# Deferred shading: RECORD notes the nearest face at each pixel, and RESOLVE shades it.
RECORD = Program(
    "record",
    _MESH_VERTEX,
    ("fragment", "octahedral", "record.frag"),
    attributes=(*_PLACE, *_NORMALS),
    varyings=(
        ShaderInput("v_normal", "VEC3"),
        ShaderInput("v_view", "VEC3", (Flag.COARSE,)),
        ShaderInput("v_offset", "FLOAT", (Flag.MOVES_DEPTH,)),
    ),
    samplers=(_TRANSFORMS,),
    blocks=(_FRAME, _FACTORS),
    constants=(_FIRST_TRANSFORM,),
    options=(
        _DEPTH_OFFSET,
        one_of(Flag.COARSE),
        one_of(Flag.MULTISAMPLE),
    ),
    output="UVEC4",
    is_optional=True,
)
RESOLVE = replace(
    _SCREEN,
    name="resolve",
    fragment=("vectors", "table", "octahedral", *_SHADING_FILES, "resolve.frag"),
    samplers=(
        ShaderInput("records", "UINT_2D"),
        ShaderInput("materials", "FLOAT_2D"),
        *_SHADING_SAMPLERS,
    ),
    blocks=_SHADING_BLOCKS,
    options=_SHADING_OPTIONS,
    is_optional=True,
)

# Paint. render/surface_pictures.py and render/atlas_painter.py tell how they work together.
_CAMERA = ShaderInput("u_view", "MAT4"), ShaderInput("u_projection", "MAT4")
SURFACES = Program(
    "surfaces",
    ("table", "surfaces.vert"),
    ("vectors", "surfaces.frag"),
    attributes=_PLACE,
    varyings=(ShaderInput("v_position", "VEC3"), ShaderInput("v_traits", "VEC3")),
    samplers=(_TRANSFORMS,),
    constants=(*_CAMERA, _FIRST_TRANSFORM, ShaderInput("u_hidden_layers", "INT")),
)
FLATTEN = Program(
    "flatten",
    ("flatten.vert",),
    ("texture", "flatten.frag"),
    attributes=(ShaderInput("place", "VEC3"), ShaderInput("value", "VEC4")),
    varyings=(ShaderInput("v_value", "VEC4"),),
    samplers=(ShaderInput("base_map", "FLOAT_2D", (Flag.BASE_MAP,)),),
    options=(one_of(Flag.BASE_MAP),),
)
DEVELOP = replace(
    _SCREEN,
    name="develop",
    fragment=("develop.frag",),
    samplers=tuple(
        ShaderInput(name, "FLOAT_2D")
        for name in ("picture", "guide", "surfaces", "levels", "trust")
    ),
    constants=(ShaderInput("u_first_cell", "FLOAT"), ShaderInput("u_cell_size", "FLOAT")),
)
_PLACES, _LOOKS = ShaderInput("places", "FLOAT_2D"), ShaderInput("looks", "FLOAT_2D")
GATHER = replace(
    _SCREEN,
    name="gather",
    fragment=("table", "vectors", "gather.frag"),
    samplers=(
        _PLACES,
        _LOOKS,
        *(ShaderInput(name, "FLOAT_2D") for name in ("facings", "surfaces", "picture")),
        ShaderInput("sums", "FLOAT_2D", (Flag.REWEIGHS,)),
    ),
    constants=(*_CAMERA, ShaderInput("u_is_camera", "INT")),
    options=(one_of(Flag.REWEIGHS),),
)
SETTLE = replace(
    _SCREEN,
    name="settle",
    fragment=("settle.frag",),
    samplers=(_PLACES, ShaderInput("sums", "FLOAT_2D")),
)
SPREAD = replace(
    _SCREEN,
    name="spread",
    fragment=("table", "spread.frag"),
    samplers=(_PLACES, _LOOKS, ShaderInput("colors", "FLOAT_2D")),
    constants=(ShaderInput("u_step", "INT"), ShaderInput("u_fade", "FLOAT")),
)

PROGRAMS = (
    LUT,
    PANORAMA,
    PREFILTER,
    RESAMPLE,
    AVERAGE,
    BACKGROUND,
    COMPOSITE,
    PRESENT,
    SURFACE,
    DEPTH,
    EDGES,
    RECORD,
    RESOLVE,
    SURFACES,
    FLATTEN,
    DEVELOP,
    GATHER,
    SETTLE,
    SPREAD,
)
