"""Issues the draw calls of one pass over a scene's faces."""

from dataclasses import dataclass

import gpu

from ..core.description import OcctMaterial, OcctScene
from .draw_list import DrawList
from .interface import Flag, Flags, Program
from .programs import EDGES
from .shaders import BoundShader, Value
from .uniforms import MaterialBlocks


@dataclass
class GpuScene:
    """A scene, ready on the GPU."""

    scene: OcctScene
    draws: DrawList
    materials: MaterialBlocks
    draw_calls: int = 0

    def draw(
        self, program: Program, indices: list[int], flags: Flags, shared: dict[str, Value]
    ) -> None:
        """Draw in the variant of `program` that each material needs."""
        draws, current_key, current_flags = self.draws, None, None
        for index in indices:
            draw = draws.draws[index]
            if draw.material != current_key:
                current_key, material = draw.material, self.scene.materials[draw.material]
                if (own_flags := _material_flags(material)) != current_flags:
                    current_flags, shader = own_flags, BoundShader(program, flags | own_flags)
                inputs = {**shared, "transforms": draws.transforms}
                inputs["factors"] = self.materials.blocks[current_key]
                inputs |= {name: texture.atlas for name, texture in material.maps.items()}
                gpu.state.face_culling_set("NONE" if material.double_sided else "BACK")
            # A mirrored object keeps its front faces. OCCT: OpenGl_Structure::Render.
            gpu.state.front_facing_set(draw.is_mirrored)
            inputs["u_first_transform"] = draws.first_transforms[index]
            shader.draw(draws.meshes[index].batch, inputs, draws.instances[index])
        self.draw_calls += len(indices)

    def draw_edges(self, indices: list[int], flags: Flags, shared: dict[str, Value]) -> None:
        if not indices:
            return
        draws, shader = self.draws, BoundShader(EDGES, flags)
        gpu.state.face_culling_set("NONE")
        for index in indices:
            if edges := draws.meshes[index].edges:
                own = {
                    "transforms": draws.transforms,
                    "u_first_transform": draws.first_transforms[index],
                }
                shader.draw(edges, shared | own, draws.instances[index])
                self.draw_calls += 1


def _material_flags(material: OcctMaterial) -> Flags:
    flags = [Flag(name.upper()) for name in material.maps]
    if material.alpha_mode == "MASK":
        flags.append(Flag.MASK)
    return frozenset(flags)
