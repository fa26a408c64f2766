"""Brings a glTF material's numbers into their ranges. Blender's exporter passes on any value."""

import math

import numpy as np

from ..core.json_files import Json

_UNIT, _POSITIVE = (0, 1), (0, math.inf)
_RANGES = {
    "metallicFactor": _UNIT,
    "roughnessFactor": _UNIT,
    "strength": _UNIT,  # of occlusion
    "alphaCutoff": _POSITIVE,
    # OCCT ignores the rest, but stricter readers of glTF refuse the file for them.
    "anisotropyStrength": _UNIT,
    "attenuationColor": _UNIT,
    "clearcoatFactor": _UNIT,
    "clearcoatRoughnessFactor": _UNIT,
    "iridescenceFactor": _UNIT,
    "sheenColorFactor": _UNIT,
    "sheenRoughnessFactor": _UNIT,
    "specularFactor": _UNIT,
    "transmissionFactor": _UNIT,
    "dispersion": _POSITIVE,
    "emissiveStrength": _POSITIVE,
    "iridescenceThicknessMaximum": _POSITIVE,
    "iridescenceThicknessMinimum": _POSITIVE,
    "specularColorFactor": _POSITIVE,
    "thicknessFactor": _POSITIVE,
    "attenuationDistance": (1e-6, math.inf),
    "ior": (1, math.inf),
    "iridescenceIor": (1, math.inf),
}
# OCCT does not clamp these colors. It takes the default if any channel is out of range.
_DEFAULTS = {"baseColorFactor": (1, 1, 1, 1), "emissiveFactor": (0, 0, 0)}


def make_valid(entry: Json) -> None:
    """Bring a material's numbers into glTF's ranges, and point its textures at our UV map."""
    entry.pop("texCoord", None)
    for name, value in entry.items():
        if isinstance(value, dict):
            make_valid(value)
        elif name in _RANGES:
            entry[name] = np.clip(value, *_RANGES[name]).tolist()
        elif name in _DEFAULTS and not all(0 <= number <= 1 for number in value):
            entry[name] = list(_DEFAULTS[name])
