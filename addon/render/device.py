"""Thin helpers over Blender's `gpu` module: upload, read back, draw a pass."""

from collections.abc import Iterator
from contextlib import contextmanager

import gpu
import numpy as np
from gpu.types import GPUFrameBuffer, GPUTexture

from ..core.color import from_srgb8
from ..core.state import State
from ..core.thread_lock import ThreadLock
from .interface import Flag, Program
from .per_thread import cached_per_thread
from .programs import RESAMPLE, TABLE_WIDTH
from .shaders import BoundShader, Value

Rectangle = tuple[int, int, int, int]


class _FramebufferStack(State):
    """Locks Blender's one stack of framebuffers, or a bake and a render would pop each other's."""

    def __init__(self) -> None:
        self.lock = ThreadLock()


def has_context() -> bool:
    try:
        GPUTexture((1, 1))
    except (SystemError, RuntimeError):
        return False
    return True


def upload(pixels: np.ndarray, texture_format: str = "RGBA32F") -> GPUTexture:
    flat = np.ascontiguousarray(pixels, np.float32).reshape(-1)
    data = gpu.types.Buffer("FLOAT", flat.size, flat)
    return GPUTexture((pixels.shape[1], pixels.shape[0]), format=texture_format, data=data)


def upload_bytes(pixels: np.ndarray, is_srgb: bool) -> GPUTexture:
    values = np.multiply(pixels, 1 / 255, dtype=np.float32)
    if is_srgb and _encodes_on_upload():
        values[..., :3] = from_srgb8(pixels[..., :3])
    return upload(values, "SRGB8_A8" if is_srgb else "RGBA8")


@cached_per_thread
def _encodes_on_upload() -> bool:
    """True if the floats given for an sRGB texture count as linear: on Vulkan, not on OpenGL."""
    grey = upload(np.full((1, 1, 4), 0.5), "SRGB8_A8")
    return bool(download(resized(grey, (1, 1), "RGBA32F"))[0, 0, 0] > 0.35)


def upload_table(*pieces: np.ndarray) -> GPUTexture:
    """Upload a long list of vec4s as a texture, which `table_entry` in table.glsl reads.

    The pieces differ only in their length.
    """
    size = sum(piece.size for piece in pieces)
    texels = np.zeros((size // (4 * TABLE_WIDTH) + 1, TABLE_WIDTH, 4), np.float32)
    if pieces:
        np.concatenate(pieces, out=texels.reshape(-1)[:size].reshape(-1, *pieces[0].shape[1:]))
    return upload(texels)


def uniform_block(struct: np.ndarray) -> gpu.types.GPUUniformBuf:
    """Upload a struct that `structs.filled` made."""
    return gpu.types.GPUUniformBuf(struct.tobytes())


def read_pixels(target: GPUFrameBuffer, area: Rectangle, dtype: type = np.float32) -> np.ndarray:
    pixels: np.ndarray = np.empty(area[2] * area[3] * 4, dtype)
    kind = "UBYTE" if dtype is np.uint8 else "FLOAT"
    target.read_color(*area, 4, 0, kind, data=gpu.types.Buffer(kind, pixels.size, pixels))
    return pixels.reshape(area[3], area[2], 4)


def download(texture: GPUTexture, dtype: type = np.float32) -> np.ndarray:
    with drawing_into(texture) as target:
        return read_pixels(target, (0, 0, texture.width, texture.height), dtype)


def download_depths(color: GPUTexture, depth: GPUTexture) -> np.ndarray:
    """The depth buffer that was drawn together with `color`."""
    size = depth.width, depth.height
    depths = np.empty(size[0] * size[1], np.float32)
    with drawing_into(color, depth) as target:
        target.read_depth(0, 0, *size, data=gpu.types.Buffer("FLOAT", depths.size, depths))
    return depths.reshape(size[::-1])


@contextmanager
def clean_state() -> Iterator[None]:
    """Plain drawing state inside; what Blender had set comes back afterwards."""
    blend, test, mask = (
        gpu.state.blend_get(),
        gpu.state.depth_test_get(),
        gpu.state.depth_mask_get(),
    )
    set_state("NONE", "NONE", False)
    try:
        yield
    finally:
        set_state(blend, test, mask)


def set_state(blend: str, depth_test: str, writes_depth: bool) -> None:
    gpu.state.blend_set(blend)
    gpu.state.depth_test_set(depth_test)
    gpu.state.depth_mask_set(writes_depth)
    gpu.state.face_culling_set("NONE")
    gpu.state.front_facing_set(False)


@contextmanager
def drawing_into(color: GPUTexture, depth: GPUTexture | None = None) -> Iterator[GPUFrameBuffer]:
    # A framebuffer belongs to one window's context, so none is kept.
    target = GPUFrameBuffer(color_slots=color, depth_slot=depth)
    with _FramebufferStack.current().lock.held(), target.bind(), clean_state():
        yield target


@cached_per_thread
def _covering_triangle() -> gpu.types.GPUBatch:
    corners = np.array([(-1, -1), (3, -1), (-1, 3)], np.float32)
    return triangle_batch(vertex_buffers({"corner": corners}))


def vertex_buffers(attributes: dict[str, np.ndarray]) -> list[gpu.types.GPUVertBuf]:
    """One for each attribute. Blender fills those in one copy, and others vertex by vertex."""
    buffers = []
    for name, values in attributes.items():
        layout = gpu.types.GPUVertFormat()
        layout.attr_add(id=name, comp_type="F32", len=values.shape[1], fetch_mode="FLOAT")
        buffers.append(gpu.types.GPUVertBuf(layout, len(values)))
        buffers[-1].attr_fill(name, np.ascontiguousarray(values, np.float32))
    return buffers


def triangle_batch(
    buffers: list[gpu.types.GPUVertBuf], indices: gpu.types.GPUIndexBuf | None = None
) -> gpu.types.GPUBatch:
    indexing = {"elem": indices} if indices else {}
    batch = gpu.types.GPUBatch(type="TRIS", buf=buffers[0], **indexing)
    for buffer in buffers[1:]:
        batch.vertbuf_add(buffer)
    return batch


def draw_pass(program: Program, *flags: Flag, **inputs: Value) -> None:
    """Run a fragment shader over the whole of the current viewport."""
    shader = BoundShader(program, frozenset(flags))
    shader.set_all(inputs)
    shader.draw(_covering_triangle())


def resample(source: GPUTexture, place: Rectangle) -> None:
    """Copy `source` into a rectangle of the current target, repeating it beyond."""
    draw_pass(RESAMPLE, source=source, u_corner=place[:2], u_size=place[2:])


def resized(source: GPUTexture, size: tuple[int, int], texture_format: str) -> GPUTexture:
    """A bilinearly filtered copy. At half the size, that is how drivers make a mip level."""
    result = GPUTexture(size, format=texture_format)
    with drawing_into(result):
        resample(source, (0, 0, *size))
    return result
