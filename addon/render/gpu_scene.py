"""Issues the draw calls of one pass over a scene's faces."""

from dataclasses import dataclass

import gpu

from ..core.description import OcctScene
from ..core.model import VisibleEdges
from .draw_list import DrawList
from .interface import Flags, Program
from .programs import EDGES
from .shaders import BoundShader, Value
from .uniforms import GpuMaterials


@dataclass
class GpuScene:
    """A scene, ready on the GPU."""

    scene: OcctScene
    draws: DrawList
    materials: GpuMaterials
    draw_calls: int = 0

    def draw(
        self, program: Program, indices: list[int], flags: Flags, shared: dict[str, Value]
    ) -> None:
        """Draw in the variant of `program` that each material needs."""
        draws, state, current_flags = self.draws, None, None
        for index in indices:
            draw = draws.draws[index]
            own_flags, own_inputs, culling = self.materials.states[draw.material]
            if own_flags != current_flags:
                current_flags, shader = own_flags, BoundShader(program, flags | own_flags)
                shader.set_all({**shared, **own_inputs, **self._transforms(index)})
            shader.set_some(own_inputs)
            if (culling, draw.is_mirrored) != state:
                state = culling, draw.is_mirrored
                gpu.state.face_culling_set(culling)
                # A mirrored object keeps its front faces. OCCT: OpenGl_Structure::Render.
                gpu.state.front_facing_set(draw.is_mirrored)
            shader.set_some(self._transforms(index))
            shader.draw(draws.meshes[index].batch, draws.instances[index])
        self.draw_calls += len(indices)

    def draw_edges(
        self, indices: list[int], choice: VisibleEdges, flags: Flags, shared: dict[str, Value]
    ) -> None:
        if not indices:
            return
        draws, shader = self.draws, BoundShader(EDGES, flags)
        shader.set_all(shared | self._transforms(indices[0]))
        gpu.state.face_culling_set("NONE")
        for index in indices:
            if edges := draws.meshes[index].edges(draws.draws[index], choice):
                shader.set_some(self._transforms(index))
                shader.draw(edges, draws.instances[index])
                self.draw_calls += 1

    def _transforms(self, index: int) -> dict[str, Value]:
        table, first = self.draws.transforms[index]
        return {"transforms": table, "u_first_transform": first}
