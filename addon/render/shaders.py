"""Compiles variants of programs, each once, and draws with them. Nothing else touches a shader."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeAlias

import gpu
import numpy as np
from gpu.types import GPUBatch, GPUShader, GPUShaderCreateInfo, GPUTexture, GPUUniformBuf

from ..compat import versions
from ..core.errors import PreviewError
from ..core.log import log
from ..core.message import Message
from .interface import Flag, Flags, Program, ShaderInput, Variant
from .per_thread import cached_per_thread
from .programs import CONSTANTS, PROGRAMS

SHADER_DIRECTORY = Path(__file__).resolve().parents[2] / "shaders"
DEPTH_OFFSET = Flag.WRITES_DEPTH if versions.CAN_WRITE_DEPTH else Flag.MOVES_DEPTH

Value: TypeAlias = GPUTexture | GPUUniformBuf | np.ndarray | int | float | tuple[float, ...]
_Setters = dict[str, Callable[..., None]]


class ShaderError(PreviewError):
    pass


def is_software_gpu() -> bool:
    return "llvmpipe" in gpu.platform.renderer_get()


def source(names: tuple[str, ...]) -> str:
    """The text of these files in shaders/, joined. A name needs no folder and no ".glsl"."""
    files = {path.name: path for path in SHADER_DIRECTORY.glob("*/*.glsl")}
    return "\n".join(files[f"{name}.glsl"].read_text("utf-8") for name in names)


def macros(variant: Variant) -> dict[str, object]:
    varyings = variant.declared(variant.program.varyings)
    names = [*sorted(variant.flags), *(f"HAS_{varying.name[2:].upper()}" for varying in varyings)]
    return {**CONSTANTS, **dict.fromkeys(names, 1)}


def _create_info(variant: Variant) -> GPUShaderCreateInfo:
    program, declared, info = variant.program, variant.declared, GPUShaderCreateInfo()
    driver = {"IS_SOFTWARE_GPU": int(is_software_gpu())}
    for macro, value in (macros(variant) | driver).items():
        info.define(str(macro), str(value))
    if Flag.WRITES_DEPTH in variant.flags:
        info.depth_write("GREATER")  # the polygon offset only pushes faces back
    for slot, attribute in enumerate(declared(program.attributes)):
        info.vertex_in(slot, attribute.type, attribute.name)
    if varyings := declared(program.varyings):
        interface = gpu.types.GPUStageInterfaceInfo("preview_interface")
        for varying in varyings:
            interface.smooth(varying.type, varying.name)
        info.vertex_out(interface)
    for slot, sampler in enumerate(declared(program.samplers)):
        info.sampler(slot, sampler.type, sampler.name)
    for constant in declared(program.constants):
        info.push_constant(constant.type, constant.name)
    if program.blocks:
        info.typedef_source(source(("uniforms",)))
    for slot, block in enumerate(declared(program.blocks)):
        info.uniform_buf(slot, block.type, block.name)
    info.fragment_out(0, program.output, "out_color")
    info.vertex_source(source(program.vertex))
    info.fragment_source(source(program.fragment))
    return info


@cached_per_thread
def _compile(variant: Variant) -> GPUShader | None:
    """Compile a variant; None if the driver rejects it. That is cached too, to try only once."""
    try:
        return gpu.shader.create_from_info(_create_info(variant))
    except Exception as error:  # Blender raises a bare Exception, after printing the driver's log
        kind = "optional shader" if variant.program.is_optional else "shader"
        log.error("%s '%s': %s", kind, variant, error)
        return None


def usable_variants() -> list[Variant]:
    """The variants that this Blender may be asked to draw with."""
    others = {Flag.WRITES_DEPTH, Flag.MOVES_DEPTH} - {DEPTH_OFFSET}
    return [
        variant
        for program in PROGRAMS
        for variant in program.variants()
        if not variant.flags & others
    ]


def compiles(variant: Variant) -> bool:
    return _compile(variant) is not None


@cached_per_thread
def _placeholder_texture() -> GPUTexture:
    return GPUTexture((1, 1))


def _bind_texture(
    shader: GPUShader, placeholder: GPUTexture, name: str, texture: GPUTexture
) -> None:
    """Bind a placeholder first, and then the texture.

    On OpenGL, Blender skips a texture that has the number of the one bound there before. Viewports
    and operators draw in different contexts. If one freed a texture and gave its number to a new
    one, the other would go on reading the old.
    """
    with suppress(ValueError):  # see `_constant_setter`
        shader.uniform_sampler(name, placeholder)
        shader.uniform_sampler(name, texture)


def _bind_block(shader: GPUShader, name: str, block: GPUUniformBuf) -> None:
    with suppress(ValueError):  # see `_constant_setter`
        shader.uniform_block(name, block)


def _constant_setter(shader: GPUShader, constant: ShaderInput) -> Callable[..., None]:
    """The function that sets a constant, which does nothing if the shader lacks it.

    Blender raises ValueError for an input that the driver's compiler has removed as unused.
    """
    try:
        shader.uniform_from_name(constant.name)
    except ValueError:
        return lambda *_: None
    return shader.uniform_int if constant.type == "INT" else shader.uniform_float


@cached_per_thread
def _prepared(program: Program, flags: Flags) -> tuple[Variant, GPUShader | None, _Setters]:
    """The variant for these flags, its shader, and the function that sets each of its inputs."""
    variant = program.variant(flags | {DEPTH_OFFSET})
    shader = _compile(variant)
    setters: _Setters = {}
    if shader:
        for declared in variant.declared(program.samplers):
            setters[declared.name] = partial(_bind_texture, shader, _placeholder_texture())
        for declared in variant.declared(program.blocks):
            setters[declared.name] = partial(_bind_block, shader)
        for declared in variant.declared(program.constants):
            setters[declared.name] = _constant_setter(shader, declared)
    return variant, shader, setters


class BoundShader:
    """A compiled variant, ready to draw with until another is bound."""

    def __init__(self, program: Program, flags: Flags) -> None:
        self.variant, shader, self._setters = _prepared(program, flags)
        if shader is None:
            raise ShaderError(
                Message(
                    "The '{name}' shader does not compile; the system console has the driver's "
                    "log. Run Check This GPU in the add-on's preferences.",
                    name=program.name,
                )
            )
        shader.bind()
        self._shader = shader
        self._current: dict[str, Value] = {}  # also keeps the bound textures alive

    def set_all(self, inputs: Mapping[str, Value]) -> None:
        """Set every input. `inputs` may hold more than this variant takes, but not less."""
        for name in self._setters:
            if inputs.get(name) is None:
                raise KeyError(f"The shader '{self.variant}' was not given its input '{name}'")
        self.set_some(inputs)

    def set_some(self, inputs: Mapping[str, Value]) -> None:
        """Change those of `inputs` that this variant takes."""
        for name, value in inputs.items():
            if name in self._setters and value is not self._current.get(name):
                self.set(name, value)

    def set(self, name: str, value: Value) -> None:
        self._current[name] = value
        plain = value.T.ravel().tolist() if isinstance(value, np.ndarray) else value
        self._setters[name](name, plain)

    def draw(self, batch: GPUBatch, instances: int = 1) -> None:
        batch.draw_instanced(self._shader, instance_count=instances)
