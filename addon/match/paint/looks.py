"""Measures each material's plain color, shine and opacity in EEVEE's pictures."""

import numpy as np

from ...core.color import from_srgb8, linear_to_lab, linear_to_srgb, srgb_to_linear
from ...core.description import AlphaMode, OcctMaterial
from .pictures import Picture
from .pieces import Layer, Pieces
from .samples import CanvasSamples
from .see_through import CLEAR_OPACITY
from .sights import pixels_at, project

MIRROR = 5.0  # the view dependence from which a material's views are not averaged
_SHINY = 2.5  # and that from which a smooth one is named
_SMOOTH = 0.6  # a roughness
_SHADE = 0.4  # the light on a material that no view has seen, and the least on any unseen place
_HOLE, _SOLID = 0.05, 0.8  # opacities
_LEAST_SAMPLES = 8
_BLUR_TAPS = np.array(list(np.ndindex(3, 3))) * 2 - 2  # in pixels


def mean_by(groups: np.ndarray, values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The mean of the rows of `values` in each group. An empty group has its row of `otherwise`."""
    counts = np.bincount(groups, minlength=len(otherwise))[:, None]
    sums = np.column_stack([np.bincount(groups, column, len(otherwise)) for column in values.T])
    return np.where(counts > 0, sums / np.maximum(counts, 1), otherwise)


def plain_values(
    pieces: Pieces, piece: np.ndarray, values: np.ndarray, of_materials: np.ndarray
) -> np.ndarray:
    """For each piece the mean of its pixels, or else of its material's, or else `of_materials`."""
    of_materials = mean_by(pieces.material[piece], values, of_materials)
    return mean_by(piece, values, of_materials[pieces.material])


def in_shade(
    pieces: Pieces, piece: np.ndarray, colors: np.ndarray, plain: np.ndarray
) -> np.ndarray:
    """Each piece's plain color, dimmed to the lower quartile of its pixels' brightness.

    That is for the places that no view sees, which are enclosed and so get little light.
    """
    ratios = colors.sum(axis=1) / np.maximum(plain.sum(axis=1), 1e-6)[piece]
    order = np.lexsort((ratios, piece))
    seen, starts, counts = np.unique(piece[order], return_index=True, return_counts=True)
    quartiles = ratios[order[starts + counts // 4], None]
    shade = plain_values(pieces, seen, quartiles, np.ones((len(pieces.scene.materials), 1)))
    return plain * shade.clip(_SHADE, 1)


def described_color(material: OcctMaterial) -> np.ndarray:
    """In sRGB from 0 to 1. Its textures hold pixels."""
    base, emission = np.array([material.base_color, material.emission])
    for color, name in ((base, "base_map"), (emission, "emission_map")):
        if name in material.maps:
            color *= from_srgb8(np.asarray(material.maps[name].atlas)[::8, ::8, :3]).mean((0, 1))
    return linear_to_srgb(_SHADE * base + emission)


def described_opacity(material: OcctMaterial) -> float:
    """A guess for a see-through material that no view has seen. Without an alpha, it is glass."""
    return CLEAR_OPACITY if material.alpha_mode == "OPAQUE" else material.alpha


def alpha_modes(pieces: Pieces, piece: np.ndarray, opacity: np.ndarray) -> list[AlphaMode]:
    """For each material, by the opacity of its pixels."""
    materials = list(pieces.scene.materials.values())
    guesses = np.array([(0.5, 0) if "base_map" in known.maps else (0, 1) for known in materials])
    kinds = np.column_stack([opacity <= _HOLE, (opacity > _HOLE) & (opacity < _SOLID)])
    shares = mean_by(pieces.material[piece], kinds, guesses)
    shares[
        np.setdiff1d(range(len(materials)), pieces.material[pieces.is_in(Layer.SEE_THROUGH)])
    ] = 0
    return [
        "BLEND" if veiled > max(holes, 0.02) else "MASK" if holes else "OPAQUE"
        for holes, veiled in shares.tolist()
    ]


def view_dependence(pictures: list[Picture], samples: CanvasSamples, pieces: Pieces) -> np.ndarray:
    """For each material, how far a typical place looks from its mean over the views, in CIELAB."""
    colors: np.ndarray = np.full((len(pictures), len(samples.piece), 3), np.nan, np.float32)
    for found, picture in zip(colors, pictures, strict=True):
        camera, sight = picture.view.camera, picture.sight
        on_screen = project(camera, samples.position)[0]
        is_shown = sight.piece[pixels_at(sight.camera, on_screen)] == samples.piece
        seen = np.flatnonzero(is_shown & (np.abs(picture.view.quality) > 0.1))
        # Blurred, or else a fine texture would count as shine.
        taps = (on_screen[seen] + 2 * tap / camera.size for tap in _BLUR_TAPS)
        blurred = np.mean([picture.pixels[pixels_at(camera, tap)] for tap in taps], axis=0)
        # Not at an edge, where the blur would take in what is behind, which changes with the view.
        pixel = pixels_at(sight.camera, on_screen[seen])
        color = np.where(sight.is_smooth[pixel][:, None], blurred, picture.sparse[pixel])
        found[seen] = linear_to_lab(srgb_to_linear(color / 255))
    is_compared = (~np.isnan(colors[..., 0])).sum(axis=0) > 1
    colors, material = colors[:, is_compared], pieces.material[samples.piece[is_compared]]
    spreads = np.nanmean(np.linalg.norm(colors - np.nanmean(colors, axis=0), axis=2), axis=0)
    result = np.zeros(len(pieces.scene.materials))
    for number in np.flatnonzero(np.bincount(material) >= _LEAST_SAMPLES):
        result[number] = np.median(spreads[material == number])
    return result


def frozen_owners(pieces: Pieces, shine: np.ndarray) -> list[int]:
    """Those with reflections that should move, the shiniest first. `shine` is of each piece."""
    factors = [(known.roughness, known.metallic) for known in pieces.scene.materials.values()]
    roughness, metallic = np.array(factors)[pieces.material].T
    is_shiny = (shine > MIRROR) | ((roughness < _SMOOTH) & ((shine > _SHINY) | (metallic > 0.5)))
    named = np.flatnonzero(is_shiny & ~pieces.is_in(Layer.UNSEEN))
    return list(dict.fromkeys(pieces.owner[named[np.argsort(-shine[named])]].tolist()))
