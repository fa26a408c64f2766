"""The scene's world as a cubemap file for OCCT, made without the add-on."""

import math
import zlib
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Euler
from PIL import Image

_last_cubemap: dict[object, np.ndarray] = {}  # many tests in a row have the same world


def _pixels(image: Any) -> np.ndarray:
    values = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(values)
    return values.reshape(image.size[1], image.size[0], -1)[..., :3]


def _feeding(socket: Any) -> Any:
    return socket.links[0].from_node if socket.is_linked else None


def _plain_panorama(world: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """Pixels and rotation, if the world is no more than a turned float HDRI or a colour."""
    if bpy.app.version < (5, 0) and not world.use_nodes:
        return np.array([[world.color]]), np.eye(3)
    output = world.node_tree.get_output_node("ALL")
    background = _feeding(output.inputs[0]) if output else None
    if not background or background.type != "BACKGROUND" or background.inputs[1].is_linked:
        return None
    strength, texture = background.inputs[1].default_value, _feeding(background.inputs[0])
    if texture is None:
        return np.array([[background.inputs[0].default_value[:3]]]) * strength, np.eye(3)
    if getattr(texture, "projection", "") != "EQUIRECTANGULAR" or not texture.image.is_float:
        return None
    mapping, rotation = _feeding(texture.inputs[0]), np.eye(3)
    if mapping:
        if getattr(mapping, "vector_type", "") != "POINT":
            return None
        location, angles, scale = (socket.default_value[:] for socket in mapping.inputs[1:])
        if any(location) or scale != (1, 1, 1):
            return None
        rotation = np.array(Euler(angles).to_matrix())
    return _pixels(texture.image) * strength, rotation


def _cycles_panorama(world: Any, width: int, folder: Path) -> np.ndarray:
    scene: Any = bpy.data.scenes.new("Oracle")
    lens: Any = bpy.data.cameras.new("Oracle")
    lens.type, lens.panorama_type = "PANO", "EQUIRECTANGULAR"
    scene.camera = bpy.data.objects.new("Oracle", lens)
    scene.camera.rotation_euler = (math.pi / 2, 0, -math.pi / 2)
    scene.collection.objects.link(scene.camera)
    scene.world, scene.render.engine = world, "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 1, False, 0.01
    scene.render.resolution_x, scene.render.resolution_y = width, width // 2
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.filepath = str(folder / "world.exr")
    bpy.ops.render.render(scene=scene.name, write_still=True)
    image = bpy.data.images.load(scene.render.filepath)
    pixels = _pixels(image)
    bpy.data.batch_remove([scene.camera, lens, scene, image])
    return pixels


def _bilinear(panorama: np.ndarray, directions: np.ndarray) -> np.ndarray:
    height, width = panorama.shape[:2]
    x, y, z = np.moveaxis(directions / np.linalg.norm(directions, axis=-1, keepdims=True), -1, 0)
    u = (0.5 - np.arctan2(y, x) / (2 * np.pi)) * width - 0.5
    v = (0.5 + np.arcsin(z) / np.pi) * height - 0.5
    total = np.zeros((*u.shape, 3), np.float32)
    for column, row in ((np.floor(u) + i, np.floor(v) + j) for i in (0, 1) for j in (0, 1)):
        texels = panorama[row.clip(0, height - 1).astype(int), column.astype(int) % width]
        total += texels * ((1 - abs(u - column)) * (1 - abs(v - row)))[..., None]
    return total


def packed_cubemap(panorama: np.ndarray, rotation: np.ndarray, size: int) -> np.ndarray:
    taps = math.ceil(panorama.shape[1] / (4 * size))
    s, t = np.meshgrid(*[(np.arange(size * taps) + 0.5) / (size * taps) * 2 - 1] * 2)
    one = np.ones_like(s)
    faces = []
    for x, y, z in (
        (one, -t, -s),
        (-one, -t, s),
        (s, one, t),
        (s, -one, -t),
        (s, -t, one),
        (-s, -t, -one),
    ):
        face = _bilinear(panorama, np.dstack([z, x, y]) @ rotation.T)
        faces.append(face.reshape(size, taps, size, taps, 3).mean(axis=(1, 3)))
    return np.vstack([np.hstack(faces[:3]), np.hstack(faces[3:])])


def write_cubemap(scene: Any, folder: Path) -> str | None:
    if scene.world is None:
        return None
    # There is no cubemap to hand to OCCT if the HDRI is gone.
    nodes = scene.world.node_tree.nodes if scene.world.node_tree else ()
    images = [n.image for n in nodes if n.type == "TEX_ENVIRONMENT" and n.outputs[0].is_linked]
    if any(i is None or (i.size[0] == 0 and i.type != "MULTILAYER") for i in images):
        return None
    size = 2**scene.occt_preview.bake_size_power
    panorama, rotation = _plain_panorama(scene.world) or (
        _cycles_panorama(scene.world, 8 * size, folder),
        np.eye(3),
    )
    key = zlib.crc32(panorama.tobytes()), panorama.shape, rotation.tobytes(), size
    if key not in _last_cubemap:
        _last_cubemap.clear()
        _last_cubemap[key] = packed_cubemap(panorama, rotation, size).clip(min=0)
    faces = _last_cubemap[key]
    if scene.occt_preview.cubemap == "SRGB8":
        encoded = np.where(faces < 0.0031308, faces * 12.92, 1.055 * faces ** (1 / 2.4) - 0.055)
        Image.fromarray((encoded.clip(0, 1) * 255).round().astype(np.uint8)).save(
            folder / "cube.png"
        )
        return "cube.png"
    header = f"PF\n{3 * size} {2 * size}\n-1.0\n".encode()
    (folder / "cube.pfm").write_bytes(header + faces.astype("<f4").tobytes())
    return "cube.pfm"
