"""Issues the draw calls of one pass over a scene's faces."""

from dataclasses import dataclass
from typing import Any

import gpu

from ..core.description import Material, MaterialKey, Scene, Texture
from .device import set_uniforms
from .geometry import DrawList
from .programs import program
from .uniforms import Factors


@dataclass
class Faces:
    """A scene, ready on the GPU."""

    scene: Scene
    draws: DrawList
    factors: dict[MaterialKey, Factors]
    draw_calls: int = 0

    def draw(
        self, name: str, indices: list[int], flags: frozenset[str], inputs: dict[str, Any]
    ) -> None:
        """Draw with the program `name`, in the variant that each material needs."""
        draws, current_key, current_flags = self.draws, None, None
        for index in indices:
            draw = draws.draws[index]
            if draw.material != current_key:
                current_key, material = draw.material, self.scene.materials[draw.material]
                maps = _maps_in_use(material, name)
                variant = flags | _material_flags(material, maps)
                if variant != current_flags:
                    current_flags, shader = variant, program(name, variant)
                    shader.bind()
                    set_uniforms(shader, {"transforms": draws.transforms, **inputs})
                for sampler, texture in maps.items():
                    shader.uniform_sampler(sampler, texture.atlas)
                for constant in _factors_in_use(name, variant):
                    shader.uniform_float(constant, getattr(self.factors[current_key], constant))
                gpu.state.face_culling_set("NONE" if material.double_sided else "BACK")
            gpu.state.front_facing_set(draw.is_mirrored)
            shader.uniform_int("u_first_slot", draws.first_slots[index])
            draws.meshes[index].batch.draw_instanced(shader, instance_count=draw.instances)
        self.draw_calls += len(indices)


def _maps_in_use(material: Material, name: str) -> dict[str, Texture]:
    if name == "surface":
        return material.maps
    is_cut_out = material.alpha_mode == "MASK" and "base_map" in material.maps
    return {"base_map": material.maps["base_map"]} if is_cut_out else {}


def _factors_in_use(name: str, flags: frozenset[str]) -> tuple[str, ...]:
    """Setting one that the compiler has removed is an error."""
    if name != "depth":
        return Factors._fields if name == "surface" else ("u_emission",)
    if "MASK" not in flags:
        return ()
    return ("u_surface",) if "BASE_MAP" in flags else ("u_surface", "u_base_color")


def _material_flags(material: Material, maps: dict[str, Texture]) -> set[str]:
    flags = {name.upper() for name in maps}
    if maps:
        flags.add("NEEDS_UV")
    if "normal_map" in maps:
        flags.add("NEEDS_POSITION")
    if material.alpha_mode == "MASK":
        flags.add("MASK")
    return flags
