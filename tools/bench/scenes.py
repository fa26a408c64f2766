"""The benchmark's scenes, and the edits that it times."""

import math
from collections.abc import Callable
from typing import Any

import bpy
from mathutils import Matrix

from .. import building as b

SIZE = 1280, 720


def _grid(count: int, segments: int, materials: int) -> None:
    """Separate spheres of about `segments` squared triangles each."""
    surfaces = [
        b.material("Part", (0.8, index / materials, 0.3), index % 2, 0.4)
        for index in range(materials)
    ]
    source = b.sphere(segments=segments)
    columns = math.ceil(math.sqrt(count))
    for index in range(count):
        mesh = source.data.copy()
        mesh.materials.append(surfaces[index % materials])
        x, y = ((place + 0.5) / columns * 8 - 4 for place in divmod(index, columns))
        b.place(mesh, (x, y, 0), name=f"Part {index}", scale=(3.6 / columns,) * 3)
    bpy.data.batch_remove([source, source.data])


def _instances(count: int) -> None:
    source = b.primitive("cube", b.material("Part"), size=0.04)
    source.name = "Part 0"
    b.scatter_modifier(b.place(bpy.data.meshes.new("Field")), source, count, 2.5)


SCENES: dict[str, Callable[[], None]] = {
    "100,000 triangles in 16 objects": lambda: _grid(16, 80, 4),
    "1 million triangles in 16 objects": lambda: _grid(16, 252, 4),
    "500 meshes": lambda: _grid(500, 12, 20),
    "5,000 meshes": lambda: _grid(5000, 12, 20),
    "100,000 instances": lambda: _instances(100_000),
}


def build(name: str) -> None:
    SCENES[name]()
    b.detailed_hdri_world("courtyard")
    b.lamp("SUN", (2, -3, 4), 2, use_shadow=False)
    b.camera((0, -12, 9), size=SIZE, lens=42)
    bpy.context.evaluated_depsgraph_get()


def orbit() -> None:
    camera: Any = bpy.context.scene.camera
    camera.matrix_world = Matrix.Rotation(0.02, 4, "Z") @ camera.matrix_world


def move() -> None:
    bpy.data.objects["Part 0"].location.z += 0.01


def slide() -> None:
    b.bsdf(bpy.data.materials["Part"]).inputs["Roughness"].default_value += 0.01


def idle() -> None:
    pass


EDITS = {"orbit": orbit, "move": move, "slide": slide, "idle": idle}
