"""The scenes on which the manual measures how much the report leaves unexplained."""

import bpy

from .. import building as b


def _spheres() -> None:
    for row, metallic in enumerate((0, 1)):
        for column, roughness in enumerate((0.1, 0.4, 0.8)):
            surface = b.material(
                "Ball", (0.8, 0.5 - 0.1 * column, 0.15 + 0.3 * row), metallic, roughness
            )
            b.sphere(surface, (2.1 * column - 2.1, 0, 2.1 * row - 1.05))
    b.camera((1, -11, 2), size=(150, 100))


def spheres_under_an_hdri() -> None:
    _spheres()
    b.detailed_hdri_world("courtyard")


def spheres_under_lamps() -> None:
    _spheres()
    b.world((0.02, 0.02, 0.02))
    b.lamp("SUN", (3, -3, 5), 2, angle=0.1)
    b.lamp("POINT", (-4, -3, 0), 400, shadow_soft_size=0.3)
    b.lamp("SPOT", (1, -6, -2), 600, spot_blend=0.5, shadow_soft_size=0.1)


def product() -> None:
    b.detailed_hdri_world("courtyard", 0.3)
    b.lamp("AREA", (3, -3, 4), 250, size=2)
    b.lamp("AREA", (-4, -1, 2), 100, size=3)
    wood = b.material("Wood", roughness=0.6)
    grain = b.node(wood.node_tree, "TexWave", {"Scale": 3, "Distortion": 4})
    shades = {0: grain.outputs[1], "A_Color": (0.25, 0.1, 0.04), "B_Color": (0.5, 0.3, 0.12)}
    b.feed(b.bsdf(wood), {"Base Color": b.node(wood.node_tree, "Mix", shades, data_type="RGBA")})
    b.primitive("plane", wood, size=8)
    paint, glass = (
        b.material("Car paint", (0.4, 0.02, 0.02), 0.6, 0.45),
        b.material("Glass", (1, 1, 1), 0, 0.05),
    )
    b.feed(b.bsdf(paint), {"Coat Weight": 1})
    b.feed(b.bsdf(glass), {"Transmission Weight": 1})
    b.sphere(paint, (-1.6, 0, 0.8), 0.8)
    b.sphere(glass, (0.2, -0.6, 0.7), 0.7)
    b.primitive(
        "monkey", b.material("Steel", (0.7, 0.7, 0.7), 1, 0.3), True, location=(1.9, 0.4, 0.9)
    )
    b.camera((0.5, -8, 3), (0, 0, 0.6), size=(150, 100))
    bpy.context.scene.eevee.use_raytracing = True
