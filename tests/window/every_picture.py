"""Run inside Blender: draws every kind of picture that the add-on has."""

import itertools
import sys

import bpy
import gpu
import numpy as np

sys.path.append(sys.argv[-1])
from tools import building as b  # noqa: E402

gpu.init()
gpu.types.GPUTexture((1, 1)).read()
print("\nOurs from here on", flush=True)
operators, scene = bpy.ops.occt_preview, bpy.context.scene
settings = scene.occt_preview
scene.render.resolution_percentage, settings.bake_size_power = 4, 4

settings.background, bpy.data.objects["Cube"].location.z = "COLOR", 100
operators.render()

surface = b.material()
image = b.node(surface.node_tree, "TexImage", image=b.image("Map", np.full((4, 4, 4), 0.7)))
cut = b.node(surface.node_tree, "Math", {0: image.outputs["Alpha"]}, operation="ROUND")
bumps = b.node(surface.node_tree, "NormalMap", {"Color": image})
b.feed(b.bsdf(surface), {"Base Color": image, "Roughness": image, "Alpha": cut, "Normal": bumps})
b.primitive("cube", surface)
b.feed(b.bsdf(b.sphere(b.material(), (0, 2, 0)).active_material), {"Alpha": 0.5})
b.sphere(None, (0, -2, 0), segments=64)
b.lamp("SPOT", (0, 0, 6), 500)
b.hdri_world()
operators.inspect_bake()
for prop in settings.bl_rna.properties:
    if prop.type in ("ENUM", "BOOLEAN") and prop.is_runtime:
        values = prop.enum_items.keys()[:4] if prop.type == "ENUM" else (False, True)
        for value, is_on in itertools.product(values, (False, True)):
            settings.shadows = settings.antialiasing = is_on
            setattr(settings, prop.identifier, value)
            operators.render()
        settings.property_unset(prop.identifier)
operators.check_gpu()
print("\nOurs until here", flush=True)
