"""An object's mesh with its modifiers applied, and Cycles' values on its faces."""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np
from bpy.types import Material, Object

from ..scene.blocks import NewBlocks
from ..worker.scene_copy import OpenScene
from .candidates import Candidate
from .sampling import Sampler
from .shader_inputs import linked_inputs, needs_surroundings
from .surface import Surface, read_surface

_FAIR_COVERAGE = 0.3  # of the texture, by a UV map with margins


class FrozenMesh:
    """A candidate, rebuilt in the worker. `ceiling` is the height of the scene's highest point."""

    def __init__(
        self, candidate: Candidate, opened: OpenScene, size: int, ceiling: float, new: NewBlocks
    ) -> None:
        self.candidate, self.size = candidate, size
        self.original: Object = opened.blocks[candidate.uid]
        self.materials: list[Material | None] = [opened.blocks.get(u) for u in candidate.materials]
        self.mesh = new.own(candidate.mesh.build(opened.blocks))
        for slot, material in enumerate(self.materials[: len(self.mesh.materials)]):
            self.mesh.materials[slot] = material
        self._surroundings, self._ceiling = opened.shown, ceiling

    def surfaces(self) -> dict[Material, Surface]:
        """The faces of each material that has inputs to bake, in the mesh's own space."""
        whole, slots = read_surface(self.mesh)
        materials, surfaces = self.materials, {}
        for material in dict.fromkeys(materials):
            own = [slot for slot, each in enumerate(materials) if each == material]
            selection = np.isin(slots, own) & (whole.areas > 0)
            if material and linked_inputs(material) and selection.any():
                surfaces[material] = whole.take(selection)
        return surfaces

    @cached_property
    def texel_size(self) -> float:
        """The finest detail that a texture of this size can be asked to hold, in world units."""
        area = read_surface(self.mesh)[0].moved(self.candidate.matrix).areas.sum()
        return math.sqrt(area / _FAIR_COVERAGE) / self.size

    def sampler(self, objects: Collection[Object], material: Material, name: str) -> Sampler:
        if needs_surroundings(material):
            objects = {*objects, *self._surroundings}
        return Sampler(objects, material, name, self.texel_size, self._ceiling)
