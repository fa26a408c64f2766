"""Shorthand for building scenes, shared by the demo, the benchmark and the tests."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

Point = Sequence[float]


def hdri_path(name: str) -> str:
    """One of the CC0 HDRIs that ship with Blender."""
    return str(Path(bpy.utils.system_resource("DATAFILES"), "studiolights", "world", f"{name}.exr"))


def node(tree: Any, kind: str, inputs: dict[Any, Any] | None = None, **settings: Any) -> Any:
    added = tree.nodes.new(f"ShaderNode{kind}")
    for name, value in settings.items():
        setattr(added, name, value)
    feed(added, inputs or {})
    return added


def feed(target: Any, inputs: dict[Any, Any]) -> None:
    """Each input takes a value, an output socket, or a node for its first output."""
    for key, value in inputs.items():
        socket = next((s for s in target.inputs if s.identifier == key), None) or target.inputs[key]
        if isinstance(value, bpy.types.Node):
            value = next(output for output in value.outputs if output.enabled)
        if isinstance(value, bpy.types.NodeSocket):
            target.id_data.links.new(value, socket)
        else:
            socket.default_value = (*value, 1)[:4] if socket.type == "RGBA" else value


def find_node(owner: Any, node_type: str) -> Any:
    return next(each for each in owner.node_tree.nodes if each.type == node_type)


def bsdf(owner: Any) -> Any:
    return find_node(owner, "BSDF_PRINCIPLED")


def _with_nodes(block: Any) -> Any:
    if block.node_tree is None:
        block.use_nodes = True
    return block


def material(
    name: str = "Material",
    color: Point = (0.8, 0.8, 0.8),
    metallic: float = 0,
    roughness: float = 0.5,
) -> Any:
    made = _with_nodes(bpy.data.materials.new(name))
    feed(bsdf(made), {"Base Color": color, "Metallic": metallic, "Roughness": roughness})
    made.diffuse_color = (*color, 1)
    return made


def world(color: Point = (1, 1, 1), strength: float = 1) -> Any:
    made = bpy.context.scene.world = _with_nodes(bpy.data.worlds.new("World"))
    feed(find_node(made, "BACKGROUND"), {"Color": color, "Strength": strength})
    # Blender's default takes most of an EEVEE render without a GPU.
    made.probe_resolution = "128"
    return made


def hdri_world(source: Any = "courtyard", strength: float = 1, rotation: Point = (0, 0, 0)) -> Any:
    """From an image, or the name of one of Blender's HDRIs."""
    made = world(strength=strength)
    tree = made.node_tree
    image = bpy.data.images.load(hdri_path(source)) if isinstance(source, str) else source
    mapping = node(tree, "Mapping", {"Vector": node(tree, "TexCoord"), "Rotation": rotation})
    texture = node(tree, "TexEnvironment", {"Vector": mapping}, image=image)
    feed(find_node(made, "BACKGROUND"), {"Color": texture})
    return made


def detailed_hdri_world(*arguments: Any, **keywords: Any) -> Any:
    """With Blender's default light probe, for scenes whose EEVEE picture is shown or timed."""
    made = hdri_world(*arguments, **keywords)
    made.probe_resolution = "1024"
    return made


def place(data: Any, location: Point = (0, 0, 0), name: str = "", **settings: Any) -> Any:
    placed = bpy.data.objects.new(name or (data.name if data else "Empty"), data)
    placed.location = location
    for key, value in settings.items():
        setattr(placed, key, value)
    bpy.context.scene.collection.objects.link(placed)
    return placed


def aim(target: Any, at: Point = (0, 0, 0)) -> Any:
    target.rotation_euler = (Vector(at) - target.location).to_track_quat("-Z", "Y").to_euler()
    return target


def camera(eye: Point, at: Point = (0, 0, 0), size: Sequence[int] = (320, 240), **lens: Any) -> Any:
    scene, data = bpy.context.scene, bpy.data.cameras.new("Camera")
    for key, value in lens.items():
        setattr(data, key, value)
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.resolution_percentage = 100
    scene.camera = aim(place(data, eye), at)
    return scene.camera


def lamp(kind: Any, location: Point, energy: float, at: Point = (0, 0, 0), **settings: Any) -> Any:
    light = bpy.data.lights.new(kind.title(), kind)
    light.energy = energy
    for key, value in settings.items():
        setattr(light, key, value)
    return aim(place(light, location), at)


def primitive(kind: str, surface: Any = None, smooth: bool = False, **arguments: Any) -> Any:
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**arguments)
    added: Any = bpy.context.object
    if smooth:
        added.data.shade_smooth()
    if surface:
        added.data.materials.append(surface)
    return added


def sphere(
    surface: Any = None, location: Point = (0, 0, 0), radius: float = 1, segments: int = 32
) -> Any:
    shape = {"segments": segments, "ring_count": segments // 2, "radius": radius}
    return primitive("uv_sphere", surface, smooth=True, location=location, **shape)


def image(name: str, pixels: np.ndarray, colorspace: str = "", is_float: bool = False) -> Any:
    """From (height, width, 3 or 4) values."""
    height, width, channels = pixels.shape
    made: Any = bpy.data.images.new(name, width, height, alpha=channels == 4, float_buffer=is_float)
    if colorspace:
        made.colorspace_settings.name = colorspace
    rgba = np.ones((height, width, 4), np.float32)
    rgba[..., :channels] = pixels
    made.pixels.foreach_set(rgba.reshape(-1))
    return made


def scatter_modifier(target: Any, source: Any, count: int, spread: float) -> Any:
    """Geometry Nodes that put `count` instances of `source`, turned at random, in a cube."""
    tree: Any = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    points, info, scatter, output, random = map(
        tree.nodes.new,
        (
            "GeometryNodePoints",
            "GeometryNodeObjectInfo",
            "GeometryNodeInstanceOnPoints",
            "NodeGroupOutput",
            "FunctionNodeRandomValue",
        ),
    )
    random.data_type = "FLOAT_VECTOR"
    feed(random, {0: (-spread,) * 3, 1: (spread,) * 3})
    feed(points, {"Count": count, "Position": random})
    feed(info, {"Object": source})
    feed(scatter, {"Points": points, "Instance": info.outputs["Geometry"], "Rotation": random})
    feed(output, {0: scatter})
    target.modifiers.new("Scatter", "NODES").node_group = tree
    return tree
