"""Blender compiles GLSL for Metal as the body of a C++ class. Here clang does, in imitation."""

import re
import subprocess
from functools import cache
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


def members_of(variant, stage):
    """The stage's inputs and outputs: their declarations, by name."""
    program, declared = variant.program, variant.declared
    inputs = declared(program.varyings) + declared(program.samplers) + declared(program.constants)
    types = {"gl_Position": "vec4", "gl_InstanceID": "int"}
    if stage == "vertex":
        inputs += declared(program.attributes)
    else:
        types = {"gl_FragCoord": "vec4", "gl_FrontFacing": "bool"}
        types["out_color"] = program.output.lower()
        if Flag.WRITES_DEPTH in variant.flags:
            types["gl_FragDepth"] = "float"
    types |= {each.name: SAMPLERS.get(each.type, each.type.lower()) for each in inputs}
    types |= {each.name: each.type for each in declared(program.blocks)}
    return {name: f"{kind} {name};" for name, kind in types.items()}


class Imitation:
    """C++ with a class for each stage of each variant.

    A stage's library files become a base class. A class sees only the macros and members that its
    text names, so those that come out the same are compiled once.
    """

    def __init__(self):
        self.stages, self._classes = 0, {}

    def add(self, variant, stage, texts):
        self.stages += 1
        macros = shaders.macros(variant).keys() - programs.CONSTANTS.keys()
        members, base = members_of(variant, stage), "Empty"
        for text in ("\n".join(texts[:-1]), texts[-1]):
            words = words_in(text)
            own = frozenset(members[name] for name in words & members.keys())
            key = base, text, frozenset(macros & words), own
            base = self._classes.setdefault(key, (f"Stage{len(self._classes)}", variant))[0]

    def errors(self, is_old_shim):
        lines = [f"#define {name} {value}" for name, value in programs.CONSTANTS.items()]
        lines += [Path(__file__).with_name("metal_imitation.h").read_text()]
        lines += [shaders.source(("uniforms",)), "struct Empty {};"]
        for (base, text, macros, members), (name, variant) in self._classes.items():
            lines += [f"#define {macro} 1" for macro in macros]
            lines += [f"struct {name} : {base} {{", *members, f'#line 1 "{variant}"', text, "};"]
            lines += [f"#undef {macro}" for macro in (*macros, "LAMP_COUNT")]
        command = [*CLANG.split(), *(["-DOLD_SHIM"] if is_old_shim else []), "-"]
        done = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True)
        assert bool(done.returncode) == bool(done.stderr)
        return done.stderr


@cache
def words_in(text):
    return frozenset(re.findall(r"\w+", text))


@pytest.mark.linux
@pytest.mark.parametrize("is_old_shim", [True, False])
def test_every_variant_compiles(is_old_shim):
    text_of, compiled = cache(lambda name: shaders.source((name,))), Imitation()
    for variant in (each for program in programs.PROGRAMS for each in program.variants()):
        if not (is_old_shim and Flag.WRITES_DEPTH in variant.flags):
            for stage in ("vertex", "fragment"):
                compiled.add(variant, stage, [*map(text_of, getattr(variant.program, stage))])
    assert compiled.stages > 2000 and compiled.errors(is_old_shim) == ""


@pytest.mark.linux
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
    offset = Flag.MOVES_DEPTH if is_old_shim else Flag.WRITES_DEPTH
    variant, compiled = getattr(programs, program).variant(frozenset({offset})), Imitation()
    compiled.add(variant, "fragment", [(folder / f"{n}.glsl").read_text() for n in files.split()])
    assert error in compiled.errors(is_old_shim)
