"""Bakes the linked inputs of a frozen mesh's materials into textures."""

from collections import defaultdict
from typing import cast

import bpy
import numpy as np
from bpy.types import Material
from mathutils import Matrix

from ..compat.stub_types import pixels_of
from ..core.color import linear_to_srgb
from ..core.padding import fill_gaps
from ..core.steps import Steps
from ..making.blocks import NAME
from ..making.images import set_color_space
from ..scene.color_management import rec709_matrix, to_rec709
from ..worker.scratch import Scratch
from .frozen_mesh import FrozenMesh
from .normal_map import bake_normal_map
from .plain_material import BakedInput, BakedMaterial, BakedTexture
from .shader_inputs import EMISSION, NORMAL


def bake_inputs(frozen: FrozenMesh) -> Steps[dict[Material, BakedMaterial]]:
    """Bake onto the mesh's UV map. The materials share one texture for each input."""
    surfaces, users = frozen.surfaces, defaultdict(list)
    for material in surfaces:
        for name in frozen.inputs(material):
            users[name].append(material)
    baked: dict[Material, dict[str, BakedInput]] = {material: {} for material in frozen.recipes}
    for index, (name, materials) in enumerate(users.items()):
        types = {frozen.socket_type(material, name) for material in materials}
        is_color = not types.isdisjoint(("RGBA", "SHADER"))
        # The exporter would write a color of another working space unconverted.
        needs_texture = (
            name == NORMAL or "SHADER" in types or (is_color and rec709_matrix() is not None)
        )
        total, strengths = np.zeros((frozen.size, frozen.size, 4), np.float32), {}
        for material in materials:
            yield index / len(users)
            sampler = frozen.sampler(material, name)
            # A normal that is averaged over a sharp edge fits the face on neither side.
            surface, is_smoothed = surfaces[material].moved(frozen.matrix), name != NORMAL
            pixels = np.nan_to_num(sampler.on_uvs(surface, frozen.size, is_smoothed))
            covered = pixels[pixels[..., 3] > 0]
            values = covered[:, :3] / covered[:, 3:]
            strength = float(values.max(initial=1)) if name == EMISSION else 1.0
            if len(values) and np.ptp(values, axis=0).max() < 1e-4 and not needs_texture:
                color = tuple((values[0] / strength).tolist())
                baked[material][name] = BakedInput(color, strength)
            else:
                pixels[..., :3] /= strength
                total += pixels
                strengths[material] = strength
        if strengths:
            texture = _store(frozen, name, fill_gaps(total), is_color)
            for material, strength in strengths.items():
                baked[material][name] = BakedInput(texture, strength)
    return {
        material: BakedMaterial(frozen.recipes[material], results)
        for material, results in baked.items()
    }


def _store(frozen: FrozenMesh, name: str, pixels: np.ndarray, is_color: bool) -> BakedTexture:
    with Scratch() as scratch:
        image = scratch.own(bpy.data.images.new(NAME, *pixels.shape[:2]))
        set_color_space(image, is_color)
        if is_color:
            pixels[..., :3] = linear_to_srgb(to_rec709(pixels)[..., :3])
        if name == NORMAL:
            bake_normal_map(pixels, frozen.mesh, Matrix(frozen.matrix.tolist()), image)
        else:
            pixels[..., 3] = 1
            pixels_of(image).foreach_set(pixels.clip(0, 1).reshape(-1))
        image.pack()
        png = cast(bytes, image.packed_file.data)
    return BakedTexture(f"{frozen.name} (OCCT) {name}", png, is_color)
