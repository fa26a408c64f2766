"""Turns the checks of one bake into a refusal or a warning, with a cure only if that would help."""

import numpy as np
from bpy.types import Material

from ..core.message import Message
from .checks import LARGEST_SIZE, VISIBLE_BLUR, Deviation, helpful_size
from .frozen_mesh import FrozenMesh
from .look_check import LookChange
from .plain_material import has_unbaked_nodes
from .refusal import Refusal
from .unwrap import is_crowded


def judge(
    frozen: FrozenMesh,
    asked_size: int,
    found: list[Deviation],
    changes: list[LookChange],
    plain: dict[Material, Material],
) -> str:
    """Give a warning about the bake, or "". Raises a `Refusal` if the bake must not be used.

    `asked_size` is the artist's. A few instances have only a share of its pixels.
    """
    needs_room = asked_size < LARGEST_SIZE and is_crowded(frozen.mesh)
    worst = max(found, key=lambda deviation: (deviation.is_wrong, deviation.error), default=None)
    if worst and worst.is_wrong:
        raise _wrong_input(worst, needs_room)
    warnings: list[str] = []
    change = max(changes, key=lambda change: (change.is_wrong, change.shift), default=None)
    if change and change.is_visible:
        material = change.material
        deviations = [deviation for deviation in found if deviation.material == material]
        is_too_bright = any(deviation.is_too_bright for deviation in deviations)
        is_blurred = any(deviation.error > VISIBLE_BLUR for deviation in deviations)
        look = _changed_look(change, is_too_bright)
        if change.is_wrong and not (is_blurred or has_unbaked_nodes(plain.get(material, material))):
            template = "'{name}' would change: baked, {look}; {cure}"
            if is_too_bright:
                cure = Message("darken it, or move the excess into its emission")
                raise Refusal(template, look=look, cure=cure)
            raise Refusal(template, is_lasting=not needs_room, look=look, cure=_cure(needs_room))
        warnings.append(Message("On '{name}', the material {look}", name=frozen.name, look=look))
    if worst and worst.error > VISIBLE_BLUR:
        warnings.append(_blur_warning(frozen, asked_size, worst))
    if len(warnings) == 2:  # joined as a message, so that both are still translated
        return Message("{first}. {second}", first=warnings[0], second=warnings[1])
    return warnings[0] if warnings else ""


def _cure(needs_room: bool) -> str:
    if needs_room:
        return Message("it has too many separate faces for the texture, so use a larger size")
    return Message("simplify its nodes, or bake it yourself")


def _wrong_input(wrong: Deviation, needs_room: bool) -> Refusal:
    template = (
        "'{name}' would change: baked, the {input} of '{material}' is {levels:.0f} levels "
        "from Cycles' values; {cure}"
    )
    if wrong.error == np.inf:
        template = (
            "'{name}' cannot be checked: Cycles gives no values for the {input} of '{material}'; "
            "{cure}"
        )
    return Refusal(
        template,
        is_lasting=not needs_room,
        input=wrong.name,
        material=wrong.material.name,
        levels=wrong.error,
        cure=_cure(needs_room),
    )


def _changed_look(change: LookChange, is_too_bright: bool) -> str:
    template = "'{material}' looks {levels:.0f} levels off in Cycles"
    if is_too_bright:
        template = (
            "'{material}' looks {levels:.0f} levels off in Cycles, since its Base Color is over 1"
        )
    levels = max(change.shift, change.error) if change.is_wrong else change.shift
    return Message(template, material=change.material.name, levels=levels)


def _blur_warning(frozen: FrozenMesh, asked_size: int, blurred: Deviation) -> str:
    size = (helpful_size(frozen, blurred) or 0) // frozen.size * asked_size
    cure = Message("That detail is evened out")
    if 0 < size <= LARGEST_SIZE:
        cure = Message("Undo, and use a larger size: {size}", size=size)
    return Message(
        "'{name}' has finer detail than {size} pixels hold: its {input} is {levels:.0f} levels "
        "from Cycles'. {cure}",
        name=frozen.name,
        size=asked_size,
        input=blurred.name,
        levels=blurred.error,
        cure=cure,
    )
