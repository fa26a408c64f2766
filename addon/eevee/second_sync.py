"""Makes EEVEE's shadows several times as fast on a machine without a GPU, with the same picture.

When EEVEE first reads a scene, which it calls a sync, it plans to reset some 4,000 unused shadow
tile maps. It repeats that reset for every sample until the next sync, and a software rasteriser
takes about a second for it. A render syncs twice only if it has to wait for a new shader.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

import bpy
from bpy.types import Scene

from ..compat import versions
from ..making.blocks import NAME, NewBlocks
from ..making.nodes import node_output, set_surface
from ..render.device import has_context
from ..render.shaders import is_software_gpu

_shader_numbers = count()


@contextmanager
def second_sync(scene: Scene) -> Iterator[None]:
    """For one render, the scene has an object without faces whose shader EEVEE has never seen."""
    with NewBlocks() as new:
        if _is_worthwhile(scene):
            material, mesh = new.material(), new.own(bpy.data.meshes.new(NAME))
            tree, name = material.node_tree, f"unused_{next(_shader_numbers)}"
            set_surface(tree, node_output(tree, "Attribute", attribute_name=name))
            mesh.materials.append(material)
            decoy = new.own(bpy.data.objects.new(NAME, mesh))
            decoy.visible_camera = decoy.visible_shadow = False
            scene.collection.objects.link(decoy)
        yield


def _is_worthwhile(scene: Scene) -> bool:
    """Before the GPU has started, all shaders are new. On hardware, the reset is left alone."""
    return (
        versions.EEVEE_SYNCS_AFTER_COMPILING
        and scene.eevee.use_shadows
        and has_context()
        and is_software_gpu()
    )
