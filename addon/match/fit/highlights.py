"""How rough a surface must be to show the spots of an area light as one highlight."""

import numpy as np

from ...core.description import AreaLamp
from ...core.substitute_lights import grid_on_area
from .problem import Samples
from .samples import unit

# GGX lobes in a row merge if they are at most this many times their α apart. Equal ones would
# bear 1.2, but neighboring spots differ in their blend.
_WIDEST_SPACING = 0.85
_FLATTEST = 0.25  # the cosine of the most grazing reflection that has to be whole
_WHOLE_SHARE = 0.75  # of the light that a material gets


def merging_roughness(light: AreaLamp, spots: int, samples: Samples) -> np.ndarray:
    """For each material, the least factor on its roughness. It holds for a viewer anywhere."""
    sides, cells = grid_on_area(light, spots)
    offset, normal = light.position - samples.position, samples.normal
    toward, distance = unit(offset), np.linalg.norm(offset, axis=1).clip(1e-6)
    cosine = np.einsum("ij,ij->i", toward, normal)
    # The light's cosine plus the viewer's. A low light's highlight is brightest from lower still.
    cosines = cosine.clip(_FLATTEST) + (cosine**2).clip(_FLATTEST)
    spacing = np.zeros(len(offset))
    for step in (sides / cells[:, None])[cells > 1]:
        turn = (step - (toward @ step)[:, None] * toward) / distance[:, None]
        # From one spot to the next, the normal that mirrors it tilts by this angle.
        along_surface = turn - np.einsum("ij,ij->i", turn, normal)[:, None] * normal
        tilt = np.linalg.norm(along_surface, axis=1) / cosines
        spacing = np.maximum(spacing, tilt)
    needed = np.sqrt(spacing / _WIDEST_SPACING) / samples.roughness[:, 0].clip(1e-3)
    received = samples.weight * cosine.clip(0) * (-toward @ light.direction).clip(0) / distance**2
    least = np.zeros(samples.material.max() + 1)
    for number in np.unique(samples.material[received > 0]):
        rows = np.flatnonzero(samples.material == number)
        rows = rows[needed[rows].argsort()]
        shares = received[rows].cumsum() / received[rows].sum()
        least[number] = needed[rows[np.searchsorted(shares, _WHOLE_SHARE)]]
    return least.clip(max=1)
