"""A machined bearing housing: beside a chart of materials, or as a product shot."""

import math
from typing import Any

import bpy
from mathutils import Matrix

from .. import building as b

_UPRIGHT = (math.pi / 2, 0, 0)


def _disc(
    surface: Any, radius: float, depth: float, at: b.Point, sides: int = 96, **more: Any
) -> Any:
    return b.primitive(
        "cylinder", surface, vertices=sides, radius=radius, depth=depth, location=at, **more
    )


def _machine(name: str, body: Any, add: tuple[Any, ...] = (), cut: tuple[Any, ...] = ()) -> Any:
    """Join and drill, then break the edges."""
    for operation, tool in [*(("UNION", x) for x in add), *(("DIFFERENCE", x) for x in cut)]:
        boolean = body.modifiers.new("Boolean", "BOOLEAN")
        boolean.operation, boolean.object = operation, tool
    stock = [body.data, *add, *cut, *(tool.data for tool in (*add, *cut))]
    mesh = bpy.data.meshes.new_from_object(
        body.evaluated_get(bpy.context.evaluated_depsgraph_get())
    )
    body.modifiers.clear()
    body.data = mesh
    bpy.data.batch_remove(stock)
    body.name = mesh.name = name
    mesh.shade_smooth()
    bevel = body.modifiers.new("Bevel", "BEVEL")
    bevel.width, bevel.segments, bevel.harden_normals, bevel.use_clamp_overlap = (
        0.018,
        3,
        True,
        False,
    )
    return body


def _housing() -> list[Any]:
    anodised = b.material("Anodised blue", (0.1, 0.28, 0.75), 1, 0.35)
    brass = b.material("Brass", (0.91, 0.66, 0.26), 1, 0.25)
    steel = b.material("Steel", (0.62, 0.63, 0.65), 1, 0.3)
    chrome = b.material("Chrome", (0.85, 0.86, 0.88), 1, 0.05)
    axis = (0, 0, 1.2)
    base = b.primitive("cube", anodised, size=1, location=(0, 0, 0.14), scale=(3.3, 1.1, 0.28))
    web = b.primitive("cube", anodised, size=1, location=(0, 0, 0.55), scale=(1.5, 0.5, 0.9))
    ring, bore = (
        _disc(anodised, r, d, axis, rotation=_UPRIGHT) for r, d in ((0.98, 0.8), (0.76, 2))
    )
    parts = [_machine("Housing", base, (web, ring), (bore,))]
    for name, surface, outer, inner, depth in (
        ("Outer race", brass, 0.755, 0.62, 0.9),
        ("Inner race", brass, 0.4, 0.28, 1.0),
    ):
        race, hole = (
            _disc(surface, r, d, axis, rotation=_UPRIGHT) for r, d in ((outer, depth), (inner, 2))
        )
        parts.append(_machine(name, race, cut=(hole,)))
    shaft, hollow = (
        _disc(steel, r, d, axis, rotation=_UPRIGHT) for r, d in ((0.275, 2.1), (0.15, 3))
    )
    parts.append(_machine("Shaft", shaft, cut=(hollow,)))
    for index in range(12):
        x, z = 0.51 * math.cos(index * math.pi / 6), 0.51 * math.sin(index * math.pi / 6)
        parts.append(b.sphere(chrome, (x, -0.34, 1.2 + z), 0.11))
        parts[-1].name = "Ball"
    for x in (-1.3, 1.3):
        parts.append(_machine("Washer", _disc(brass, 0.29, 0.06, (x, 0, 0.31))))
        socket = _disc(steel, 0.11, 0.3, (x, 0, 0.56), sides=6)
        parts.append(_machine("Bolt", _disc(steel, 0.2, 0.24, (x, 0, 0.46)), cut=(socket,)))
    return parts


def _chart() -> None:
    for row, (kind, color) in enumerate(
        (
            ("Plastic", (0.55, 0.04, 0.03)),
            ("Blend", (0.75, 0.3, 0.14)),
            ("Copper", (0.95, 0.6, 0.45)),
        )
    ):
        for column in range(5):
            surface = b.material(f"{kind}, roughness {column / 4:g}", color, row / 2, column / 4)
            b.sphere(
                surface, (0.75 + 0.74 * column, 1.1, 0.35 + 0.74 * row), 0.34, 48
            ).name = surface.name


def build() -> None:
    """The housing and a chart of metallic and roughness, under an HDRI and a sun."""
    b.detailed_hdri_world("sunset", 1.1, (0, 0, -0.85))
    parts = _housing()
    bpy.context.view_layer.update()
    for part in parts:
        part.matrix_world = (
            Matrix.Translation((-1.4, 0, 0)) @ Matrix.Rotation(0.45, 4, "Z") @ part.matrix_world
        )
    _chart()
    table = b.material("Table", (0.05, 0.052, 0.058), 0, 0.6)
    _machine("Table", _disc(table, 4.4, 0.2, (0.4, 0.4, -0.1), sides=192))
    b.lamp("SUN", (-4, -1.5, 5), 3, color=(1, 0.95, 0.88))
    b.camera((0.3, -10.2, 3.1), (0.45, 0, 0.85), size=(1280, 720), lens=46)
    scene: Any = bpy.context.scene
    scene.occt_preview.shadows = scene.occt_preview.antialiasing = True
    scene.view_settings.view_transform = "Standard"


def _wood() -> Any:
    wood = b.material("Wood", roughness=0.55)
    tree = wood.node_tree
    place = b.node(tree, "TexCoord").outputs["Object"]
    stretched = b.node(tree, "Mapping", {"Vector": place, "Scale": (0.12, 1, 1)})
    inputs = {"Vector": stretched, "Scale": 1.1, "Distortion": 9, "Detail": 3, "Detail Scale": 2}
    grain = b.node(tree, "TexWave", inputs, bands_direction="Y", wave_profile="SAW")
    shades = {0: grain.outputs[1], "A_Color": (0.2, 0.075, 0.025), "B_Color": (0.46, 0.25, 0.1)}
    b.feed(b.bsdf(wood), {"Base Color": b.node(tree, "Mix", shades, data_type="RGBA")})
    return wood


def build_product_shot() -> None:
    """The housing on procedural wood under area lights, none of which the stock export carries."""
    b.detailed_hdri_world("courtyard", 0.35)
    _housing()
    _machine("Table", _disc(_wood(), 2.6, 0.2, (0, 0, -0.1), sides=128))
    b.lamp("AREA", (-3, -3.5, 5), 450, size=2.5, color=(1, 0.93, 0.84))
    b.lamp("AREA", (4, 2, 3), 250, size=2, color=(0.8, 0.88, 1))
    b.camera((3.6, -7.6, 3.6), (0, 0, 0.6), size=(960, 720), lens=52)
    scene: Any = bpy.context.scene
    scene.occt_preview.antialiasing = True
