"""In the worker: a candidate's mesh at one of its places, and Cycles' values on its faces."""

import math
from collections.abc import Collection
from functools import cached_property, partial

import numpy as np
from bpy.types import Material, Object

from ..making.blocks import NewBlocks
from ..worker.scene_copy import OpenScene
from .candidates import Candidate
from .recipes import Recipe, prepared_copy
from .sampling import Sampler, show_input
from .shader_inputs import linked_inputs, nodes_in_use, shader_inputs, shown_graph
from .surface import Surface, read_surface

_FAIR_COVERAGE = 0.3  # of the texture, by a UV map with margins


class FrozenMesh:
    """A mesh with its modifiers applied, at one place, ready to be baked.

    `ceiling` is the height of the scene's highest point.
    """

    def __init__(
        self,
        candidate: Candidate,
        place: int,
        opened: OpenScene,
        size: int,
        ceiling: float,
        new: NewBlocks,
    ) -> None:
        self.name, self.size, self.matrix = candidate.name, size, candidate.matrices[place]
        self.mesh = new.own(candidate.mesh.build(opened.blocks))
        self.recipes: dict[Material, Recipe] = {
            opened.blocks[uid]: recipe for uid, recipe in candidate.recipes.items()
        }
        self.prepared = {
            material: prepared_copy(material, recipe, new)
            for material, recipe in self.recipes.items()
        }
        self._opened, self.ceiling = opened, ceiling
        self.owners = self.members({int(candidate.owners[place])})

    @cached_property
    def surfaces(self) -> dict[Material, Surface]:
        """The faces of each material, in the mesh's own space and with its UVs as of the call."""
        whole, slots = read_surface(self.mesh)
        materials, surfaces = self.mesh.materials[:], {}
        for material in filter(None, dict.fromkeys(materials)):
            in_slots = [slot for slot, assigned in enumerate(materials) if assigned == material]
            if (selection := np.isin(slots, in_slots) & (whole.areas > 0)).any():
                surfaces[material] = whole.take(selection)
        return surfaces

    def members(self, owners: Collection[int]) -> list[Object]:
        """The worker's objects that show what these objects of the artist's do."""
        return [member for member, uid in self._opened.shown.items() if uid in owners]

    def inputs(self, material: Material) -> list[str]:
        """The names of the material's inputs that are to be baked."""
        prepared = self.prepared.get(material)
        return linked_inputs(shown_graph(prepared)) if prepared else []

    def socket_type(self, material: Material, name: str) -> str:
        return shader_inputs(shown_graph(self.prepared[material]))[name].socket.type

    @cached_property
    def texel_size(self) -> float:
        """The finest detail that a texture of this size can be asked to hold, in world units."""
        area = read_surface(self.mesh)[0].moved(self.matrix).areas.sum()
        return math.sqrt(area / _FAIR_COVERAGE) / self.size

    def sampler(
        self, material: Material, name: str, objects: Collection[Object] | None = None
    ) -> Sampler:
        """A sampler for an input of the artist's material, on `objects` or else on its owners."""
        has_bump = self.recipes[material].bakes_bump
        show = partial(show_input, self.prepared[material], name, has_bump)
        objects = self.with_surroundings(objects or self.owners, [material])
        return Sampler(objects, show, self.texel_size, self.ceiling)

    def with_surroundings(
        self, objects: Collection[Object], materials: Collection[Material]
    ) -> Collection[Object]:
        """`objects`, and all others if a material looks around itself."""
        nodes = (output.node for material in materials for output in nodes_in_use(material))
        if any(node.type == "AMBIENT_OCCLUSION" for node in nodes):
            return {*objects, *self._opened.shown}
        return objects
