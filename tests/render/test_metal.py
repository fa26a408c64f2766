"""Blender compiles GLSL for Metal as the body of a C++ class. Here clang does, in imitation."""

import subprocess
from pathlib import Path

import pytest
from processes import first_release_folder

from tools.wheel import addon

programs, shaders = addon("render.programs"), addon("render.shaders")
Flag = addon("render.interface").Flag
CLANG = (
    "clang++ -x c++ -std=c++14 -fsyntax-only -w -ferror-limit=50 -flax-vector-conversions=none "
    "-Xclang -cl-single-precision-constant"
)
SAMPLERS = {"FLOAT_2D": "sampler2D", "UINT_2D": "usampler2D"}


def as_class(variant, stage, text, macros):
    program, declared = variant.program, variant.declared
    inputs = [
        *declared(program.varyings),
        *declared(program.samplers),
        *declared(program.constants),
    ]
    members = ["vec4 gl_Position;", "int gl_InstanceID;"]
    if stage == "vertex":
        inputs += declared(program.attributes)
    else:
        members = [
            "vec4 gl_FragCoord;",
            "bool gl_FrontFacing;",
            f"{program.output.lower()} out_color;",
        ]
        members += ["float gl_FragDepth;"] * (Flag.WRITES_DEPTH in variant.flags)
    members += [f"{SAMPLERS.get(each.type, each.type.lower())} {each.name};" for each in inputs]
    members += [f"{each.type} {each.name};" for each in declared(program.blocks)]
    return "\n".join(
        [
            *(f"#define {name} {value}" for name, value in macros.items()),
            "struct UNIQUE(__COUNTER__) {",
            shaders.source(("uniforms",)),
            *members,
            f'#line 1 "{variant}, {stage}"',
            text,
            "};",
            *(f"#undef {name}" for name in (*macros, "LAMP_COUNT")),
        ]
    )


def clang_errors(classes, is_old_shim):
    header = Path(__file__).with_name("metal_imitation.h").read_text()
    header += "#define JOIN(a, b) a##b\n#define UNIQUE(n) JOIN(Stage, n)\n"
    command = [*CLANG.split(), *["-DOLD_SHIM"] * is_old_shim, "-"]
    done = subprocess.run(
        command, input="\n".join([header, *classes]), capture_output=True, text=True
    )
    assert bool(done.returncode) == bool(done.stderr)
    return done.stderr


@pytest.mark.parametrize("is_old_shim", [True, False])
def test_every_variant_compiles(is_old_shim):
    variants = [each for program in programs.PROGRAMS for each in program.variants()]
    classes = [
        as_class(
            variant, stage, shaders.source(getattr(variant.program, stage)), shaders.macros(variant)
        )
        for variant in variants
        if not (is_old_shim and Flag.WRITES_DEPTH in variant.flags)
        for stage in ("vertex", "fragment")
    ]
    assert len(classes) > 2000 and clang_errors(classes, is_old_shim) == ""


@pytest.mark.parametrize(
    ("program", "files", "is_old_shim", "error"),
    [
        (
            "RECORD",
            "fragment octahedral record.frag",
            False,
            "undeclared identifier 'packSnorm2x16'",
        ),
        ("DEPTH", "fragment depth.frag", True, "undeclared identifier 'gl_FragDepth'"),
        ("BACKGROUND", "cubemap background.frag", True, "called object type 'vec3'"),
    ],
)
def test_the_first_releases_shaders_do_not(program, files, is_old_shim, error):
    folder = first_release_folder() / "shaders"
    text = "\n".join((folder / f"{name}.glsl").read_text() for name in files.split())
    offset = Flag.MOVES_DEPTH if is_old_shim else Flag.WRITES_DEPTH
    variant = getattr(programs, program).variant(frozenset({offset}))
    assert error in clang_errors(
        [as_class(variant, "fragment", text, programs.CONSTANTS)], is_old_shim
    )
