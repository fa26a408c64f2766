"""Turns the checks of one bake into a refusal or a warning, with a cure only if that would help."""

from typing import NamedTuple

import numpy as np
from bpy.types import Material

from .checks import LARGEST_SIZE, VISIBLE_BLUR, Deviation, helpful_size
from .frozen_mesh import FrozenMesh
from .look_check import LookChange
from .plain_material import has_unbaked_nodes
from .unwrap import is_crowded


class Verdict(NamedTuple):
    text: str = ""  # a whole warning, or a refusal's words after the object's name
    is_refusal: bool = False


def judge(
    frozen: FrozenMesh,
    asked_size: int,
    found: list[Deviation],
    changes: list[LookChange],
    plain: dict[Material, Material],
) -> Verdict:
    """`asked_size` is the artist's. A few instances have only a share of its pixels."""
    cure = "simplify its nodes, or bake it yourself"
    if asked_size < LARGEST_SIZE and is_crowded(frozen.mesh):
        cure = "it has too many separate faces for the texture, so use a larger size"
    worst = max(found, key=lambda each: (each.is_wrong, each.error), default=None)
    if worst and worst.is_wrong:
        what = f"the {worst.name} of '{worst.material.name}'"
        reason = f"would change: baked, {what} is {worst.error:.0f} levels from Cycles' values"
        if worst.error == np.inf:
            reason = f"cannot be checked: Cycles gives no values for {what}"
        return Verdict(f"{reason}; {cure}", is_refusal=True)

    is_blurred = worst is not None and worst.error > VISIBLE_BLUR
    blurred = {each.material for each in found if each.error > VISIBLE_BLUR}
    change = max(changes, key=lambda each: (each.is_wrong, each.shift), default=None)
    words = []
    if change and change.is_visible:
        material, levels = change.material, change.shift
        levels = max(levels, change.error) if change.is_wrong else levels
        what = f"'{material.name}' looks {levels:.0f} levels off in Cycles"
        if any(each.is_too_bright for each in found if each.material == material):
            what += ", since its Base Color is over 1"
            cure = "darken it, or move the excess into its emission"
        is_explained = material in blurred or has_unbaked_nodes(plain.get(material, material))
        if change.is_wrong and not is_explained:
            return Verdict(f"would change: baked, {what}; {cure}", is_refusal=True)
        words.append(f"On '{frozen.name}', the material {what}")
    if is_blurred:
        size = helpful_size(frozen, worst)
        size = size and size // frozen.size * asked_size
        words.append(
            f"'{frozen.name}' has finer detail than {asked_size} pixels hold: its {worst.name} "
            f"is {worst.error:.0f} levels from Cycles'"
        )
        if size and size <= LARGEST_SIZE:
            words.append(f"Undo, and use a larger size: {size}")
        else:
            words.append("That detail is evened out")
    return Verdict(". ".join(words))
