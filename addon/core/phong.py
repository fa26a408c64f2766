"""OCCT's Phong materials, in glTF's terms: specular is metallic times the color.

OCCT: XCAFDoc_VisMaterial::FillMaterialAspect converts a glTF material. The materials for meshes
without one are in RawMaterial of Graphic3d_MaterialAspect.cxx.
"""

from dataclasses import replace

from .description import OcctMaterial
from .model import Application

GLTF_AMBIENT = 0.1
PHONG_EXPONENT_SCALE = 128  # a shininess or a spot's blend of 1 gives this exponent
# Ambient, diffuse, specular and exponent of a mesh without a material. Mayo gives it plaster.
_DEFAULT, _PLASTER = (0.25, 0.24, 0.0049, 1.0), (0.13, 0.75, 0.0039, 1.28)


def phong_material(material: OcctMaterial, application: Application) -> tuple[OcctMaterial, float]:
    """The factors to shade with, and the ambient reflectance."""
    if material.is_defined:
        return replace(material, roughness=min(material.roughness, 0.99)), GLTF_AMBIENT
    ambient, diffuse, specular, exponent = _PLASTER if application == Application.MAYO else _DEFAULT
    roughness = 1 - exponent / PHONG_EXPONENT_SCALE
    return OcctMaterial("", (diffuse,) * 3, 1.0, specular / diffuse, roughness), ambient
