"""Says in a few words what each adjustment does, and where a difference remains."""

from collections.abc import Iterable

import numpy as np

from ..core.adjustments import LightAdjustment, MaterialAdjustment, WorldAdjustment
from ..core.color import ciede2000, linear_to_lab, to_lab
from ..core.description import AreaLamp, Lamp, OcctMaterial
from ..core.stand_in_lights import range_as_in_eevee
from .views import View

_VISIBLE = 2.0  # CIEDE2000
_NAMED_SHARE = 0.1
_NAMED = 3  # materials or objects in one line


def material_words(own: OcctMaterial, new: MaterialAdjustment) -> str:
    if new.alpha == 0:
        return "hidden, since it has no surface"
    words = []
    before, after = linear_to_lab(np.array([own.base_color, new.base_color]))
    if abs(after[0] - before[0]) > _VISIBLE:
        words.append("lighter" if after[0] > before[0] else "darker")
    elif ciede2000(before, after) > _VISIBLE:
        words.append("tinted")
    pairs = {
        "roughness": (own.roughness, new.roughness),
        "metallic": (own.metallic, new.metallic),
        "alpha": (own.alpha, own.alpha if new.alpha is None else new.alpha),
        "emission": (max(own.emission), max(new.emission)),
    }
    for name, (old, value) in pairs.items():
        if abs(value - old) >= 0.015:
            words.append(f"{name} {round(old, 2):g} to {round(value, 2):g}")
    return ", ".join(words) or "slightly tinted"


def light_words(own: Lamp | AreaLamp, new: LightAdjustment, had_shadow: bool) -> str:
    """Gives "" if the adjustment changes nothing."""
    words = [f"{new.spots} spots"] if isinstance(own, AreaLamp) else []
    if new.has_shadow != had_shadow:
        words.append("shadows" if new.has_shadow else "no shadows")
    if new.threshold and range_as_in_eevee(own, new.threshold):
        words.append("fades with distance")
    if new.gain != 1:
        words.append(f"power × {new.gain:.2f}")
    return ", ".join(words)


def world_words(new: WorldAdjustment) -> str:
    words = []
    if new.suns:
        words.append(f"{len(new.suns)} suns" if len(new.suns) > 1 else "1 sun")
    if any(each.has_shadow for each in new.suns):
        words.append("shadows")
    if new.tint != (1, 1, 1):
        words.append(f"background × {np.mean(new.tint):.2f}")
    if new.ambient != 1:
        words.append(f"light × {new.ambient * np.mean(new.tint):.2f}")
    return ", ".join(words)


def some_names(names: Iterable[str]) -> str:
    quoted = [f"'{name}'" for name in dict.fromkeys(names)]
    return ", ".join(quoted[:_NAMED]) + (" and others" if quoted[_NAMED:] else "")


def unmeasured(view: View, is_world_broken: bool, unseen: list[str]) -> list[str]:
    """What the score from this view leaves out, and the cure. `unseen` names objects."""
    lines = []
    if unseen:
        lines.append(
            f"the score leaves out {some_names(unseen)}, which OCCT shows and EEVEE's camera does "
            "not see: hide that in the viewport"
        )
    if is_world_broken:
        lines.append(
            "the world cannot be read, so EEVEE too was measured in plain white light: "
            "mend it, then match again"
        )
    if not view.counted.any():
        lines.append("the camera sees no faces, so its score means nothing: aim it at the model")
    return lines


def remains(
    view: View, occt: np.ndarray, unshadowed: np.ndarray, places: dict[str, np.ndarray]
) -> list[str]:
    """Where the visible part of the difference lies. `places` has the labels of some materials."""
    difference = view.difference(occt) * view.counted
    visible = np.where(difference > _VISIBLE, difference, 0)
    if visible.sum() <= 0.25 * view.counted.sum():
        return []
    masks = {words: np.isin(view.labels, labels) for words, labels in places.items()}
    is_shaded = ciede2000(to_lab(unshadowed), view.lab) > 2 * _VISIBLE
    masks["in EEVEE's soft shadows, bounced light and reflections of other objects"] = is_shaded
    shares, left = {}, visible / visible.sum()
    for words, mask in masks.items():
        shares[words], left = float(left[mask].sum()), left * ~mask
    shares["in highlights and other shading"] = float(left.sum())
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    return [f"{share:.0%} {words}" for words, share in ranked if share >= _NAMED_SHARE]
