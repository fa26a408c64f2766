"""An object's mesh with its modifiers applied, and Cycles' values on its faces."""

import math
from collections.abc import Collection
from functools import cached_property

import bpy
import numpy as np
from bpy.types import Material, Object

from ..compat.depsgraph import evaluated_depsgraph
from ..scene.placement import shown_objects
from ..scene.scratch import Scratch
from ..session.session import session
from .candidates import Candidate
from .sampling import Sampler
from .shader_inputs import linked_inputs, needs_surroundings
from .surface import Surface, read_surface

_FAIR_COVERAGE = 0.3  # of the texture, by a UV map with margins


class FrozenMesh:
    """A mirror or an array would repeat the new UVs, so no modifier may stay live."""

    def __init__(self, candidate: Candidate, size: int, results: Scratch) -> None:
        self.candidate, self.size = candidate, size
        depsgraph = evaluated_depsgraph(bpy.context)
        evaluated = candidate.original.evaluated_get(depsgraph)
        self.mesh = results.own(
            bpy.data.meshes.new_from_object(
                evaluated, preserve_all_data_layers=True, depsgraph=depsgraph
            )
        )
        self.mesh.name = f"{candidate.original.name} (OCCT)"
        for slot, material in enumerate(candidate.materials[: len(self.mesh.materials)]):
            self.mesh.materials[slot] = material
        self._ceiling = float(session().layer(bpy.context).reader.scene.box()[1, 2])

    def surfaces(self) -> dict[Material, Surface]:
        """The faces of each material that has inputs to bake, in the mesh's own space."""
        whole, slots = read_surface(self.mesh)
        materials, surfaces = self.candidate.materials, {}
        for material in dict.fromkeys(materials):
            own = [slot for slot, each in enumerate(materials) if each == material]
            selection = np.isin(slots, own) & (whole.areas > 0)
            if material and linked_inputs(material) and selection.any():
                surfaces[material] = whole.take(selection)
        return surfaces

    @cached_property
    def texel_size(self) -> float:
        """In world units: the finest detail that a texture of this size can be asked to hold."""
        area = read_surface(self.mesh)[0].moved(self.candidate.matrix).areas.sum()
        return math.sqrt(area / _FAIR_COVERAGE) / self.size

    def sampler(self, objects: Collection[Object], material: Material, name: str) -> Sampler:
        if needs_surroundings(material):
            objects = {*objects, *shown_objects(bpy.context.view_layer).values()}
        return Sampler(objects, material, name, self.texel_size, self._ceiling)
