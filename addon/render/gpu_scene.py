"""Issues the draw calls of one pass over a scene's faces."""

from dataclasses import dataclass

import gpu

from ..core.description import OcctScene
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
                shader.set_all({**shared, **own_inputs, **self._transforms()})
            shader.set_some(own_inputs)
            if (culling, draw.is_mirrored) != state:
                state = culling, draw.is_mirrored
                gpu.state.face_culling_set(culling)
                # A mirrored object keeps its front faces. OCCT: OpenGl_Structure::Render.
                gpu.state.front_facing_set(draw.is_mirrored)
            shader.set("u_first_transform", draws.first_transforms[index])
            shader.draw(draws.meshes[index].batch, draws.instances[index])
        self.draw_calls += len(indices)

    def draw_edges(self, indices: list[int], flags: Flags, shared: dict[str, Value]) -> None:
        if not indices:
            return
        draws, shader = self.draws, BoundShader(EDGES, flags)
        shader.set_all(shared | self._transforms())
        gpu.state.face_culling_set("NONE")
        for index in indices:
            if edges := draws.meshes[index].edges:
                shader.set("u_first_transform", draws.first_transforms[index])
                shader.draw(edges, draws.instances[index])
                self.draw_calls += 1

    def _transforms(self) -> dict[str, Value]:
        return {"transforms": self.draws.transforms, "u_first_transform": 0}
