"""Says in a few words what each adjustment does, and where a difference remains."""

import numpy as np

from ..core.adjustments import LightAdjustment, MaterialAdjustment, WorldAdjustment
from ..core.color import ciede2000, linear_to_lab, to_lab
from ..core.description import WHITE, AreaLamp, Lamp, OcctMaterial
from ..core.message import Message, listed_names
from ..core.substitute_lights import range_as_in_eevee
from ..eevee.views import View

_VISIBLE = 2.0  # CIEDE2000
_NEGLIGIBLE = 0.25  # a mean of the visible differences up to which nothing is said to remain
_NAMED_SHARE = 0.1  # of what remains
_NAMED_CHANGE = 0.015  # of a factor; a smaller one could round to the same two digits


def material_words(original: OcctMaterial, new: MaterialAdjustment) -> str:
    if new.alpha == 0:
        return Message("hidden, since it has no surface")
    words: list[str] = []
    before, after = linear_to_lab(np.array([original.base_color, new.base_color]))
    if abs(after[0] - before[0]) > _VISIBLE:
        words.append("lighter" if after[0] > before[0] else "darker")
    elif ciede2000(before, after) > _VISIBLE:
        words.append("tinted")
    pairs = {
        "roughness": (original.roughness, new.roughness),
        "metallic": (original.metallic, new.metallic),
        "alpha": (original.alpha, original.alpha if new.alpha is None else new.alpha),
        "emission": (max(original.emission), max(new.emission)),
    }
    for name, (old, value) in pairs.items():
        if abs(value - old) >= _NAMED_CHANGE:
            words.append(
                Message(
                    "{factor} {old:g} to {new:g}",
                    factor=Message(name),
                    old=round(old, 2),
                    new=round(value, 2),
                )
            )
    if new.has_swatch:
        words.append("its color as a texture")
    return _joined(words or ["slightly tinted"])


def light_words(original: Lamp | AreaLamp, new: LightAdjustment, had_shadow: bool) -> str:
    words: list[str] = []
    if isinstance(original, AreaLamp):
        words.append(Message("{count} spots", count=len(new.apply(original))))
    if new.has_shadow or had_shadow:
        words.append("shadows" if new.has_shadow else "no shadows")
    if new.setback != 1:
        words.append("set back")
    if new.threshold and range_as_in_eevee(original, new.threshold):
        words.append("fades with distance")
    if new.gain != 1:
        words.append(Message("power × {gain:.2f}", gain=new.gain))
    if new.tint != WHITE:
        words.append("tinted")
    return _joined(words)


def world_words(new: WorldAdjustment) -> str:
    words: list[str] = []
    if new.suns:
        words.append(Message("{count} suns", count=len(new.suns)) if len(new.suns) > 1 else "1 sun")
    if any(sun.has_shadow for sun in new.suns):
        words.append("shadows")
    if new.tint != WHITE:
        words.append(Message("background × {gain:.2f}", gain=np.mean(new.tint)))
    if new.ambient != 1:
        words.append(Message("light × {gain:.2f}", gain=new.ambient * np.mean(new.tint)))
    if new.ambient_color != WHITE:
        words.append("tinted")
    return _joined(words)


def _joined(words: list[str]) -> str:
    return ", ".join(map(Message, words))


def unmeasured(sees_faces: bool, is_world_broken: bool, unseen: list[str]) -> list[str]:
    """What the camera's score leaves out, and the cure. `unseen` names objects."""
    lines: list[str] = []
    if unseen:
        lines.append(
            Message(
                "the score leaves out {names}, which OCCT shows and EEVEE's camera does not "
                "see: hide that in the viewport",
                names=listed_names(unseen),
            )
        )
    if is_world_broken:
        lines.append(
            "the world's image cannot be read, so EEVEE has magenta where OCCT has plain white "
            "light: relink it, then match again"
        )
    if not sees_faces:
        lines.append("the camera sees no faces, so its score means nothing: aim it at the model")
    return [Message(line) for line in lines]


def remains(
    view: View, occt: np.ndarray, unshadowed: np.ndarray, places: dict[str, np.ndarray]
) -> list[str]:
    """Where the visible part of the difference lies. `places` has the labels of some materials."""
    difference = view.difference(occt) * view.counted
    visible = np.where(difference > _VISIBLE, difference, 0)
    if visible.sum() <= _NEGLIGIBLE * view.counted.sum():
        return []
    masks = {words: np.isin(view.labels, labels) for words, labels in places.items()}
    is_shaded = ciede2000(to_lab(unshadowed), view.lab) > 2 * _VISIBLE
    masks["in EEVEE's soft shadows, bounced light and reflections of other objects"] = is_shaded
    shares, left = {}, visible / visible.sum()
    for words, mask in masks.items():
        shares[words], left = float(left[mask].sum()), left * ~mask
    shares["in highlights and other shading"] = float(left.sum())
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    return [f"{share:.0%} {Message(words)}" for words, share in ranked if share >= _NAMED_SHARE]
