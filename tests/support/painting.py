"""Small scenes to paint, and what they look like afterwards."""

import bpy
import numpy as np
import scenes

from tools import building as b
from tools.plain_render import use_standard_view


def quick_stage(eye=(3, -6, 3), at=(0, 0, 0.5), size=(160, 120), world=0.4):
    """Mayo without lines, and an EEVEE that renders quickly."""
    scene = bpy.context.scene
    bpy.ops.occt_preview.preset(name="MAYO")
    scene.occt_preview.visible_edges, scene.occt_preview.bake_size_power = "NONE", 5
    b.world((world,) * 3)
    b.camera(eye, at, size)
    scene.eevee.taa_samples = scene.eevee.taa_render_samples = 1
    scene.eevee.use_shadows, scene.eevee.shadow_pool_size = False, "16"
    scene.eevee.volumetric_tile_size, scene.eevee.volumetric_samples = "16", 16
    use_standard_view()


def glowing(name, color):
    """Its color in EEVEE is known exactly, and OCCT cannot read it."""
    surface = b.material(name)
    inverted = b.node(surface.node_tree, "Invert", {"Color": tuple(1 - value for value in color)})
    scenes.set_surface(surface, b.node(surface.node_tree, "Emission", {"Color": inverted}))
    return surface


def paint(size=256, **options):
    bpy.ops.occt_preview.match_eevee(method="PAINT", size=size, **options)
    return bpy.context.scene.occt_preview.eevee_match


def shown_scene():
    return scenes.render_job().scene


def painted_names():
    """The objects that show paint."""
    scene, names = shown_scene(), scenes.current_layer().reader.names
    return {names[uid] for uid, p in scene.placements.items() if p.shapes[0].parts[0][1].atlas}


def color_at(preview, eye, at):
    """What the preview shows of this point from this eye."""
    camera = bpy.context.scene.camera
    b.camera(eye, at, (33, 33), lens=200)
    color = preview()[16, 16]
    bpy.context.scene.camera = camera
    return np.array(color)


def stored_scene():
    """What tests/data/paint_format_1.blend.xz holds, painted at 128 by Blender 4.2."""
    quick_stage()
    wood = b.material("Wood")
    ramp = b.node(wood.node_tree, "ValToRGB", {0: b.node(wood.node_tree, "TexWave")})
    b.feed(b.bsdf(wood), {"Base Color": ramp})
    monkey = b.primitive("monkey", wood, True, location=(-1.2, 0, 0.8))
    monkey.modifiers.new("Subdivision", "SUBSURF")
    image = b.image("Pattern", scenes.pattern(size=(16, 16)))
    image.pack()
    b.primitive("cube", scenes.textured(image=image), size=1.2, location=(1.2, 0, 0.6))
    old = b.material("Old", (0.1, 0.3, 0.8))
    old.use_nodes = False
    b.primitive("cone", old, radius1=0.4, depth=1, location=(0.3, -1.5, 0.5))
    b.primitive("plane", None, size=5)
    b.lamp("AREA", (2, -3, 4), 200)
