"""Reads `--set NAME=VALUE` as people type it."""

import math
import re
from collections.abc import Sequence

import numpy as np
from bpy.types import EnumProperty, FloatProperty, IntProperty, Property

from ..core.color import srgb_to_linear
from ..core.errors import PreviewError
from ..session.settings import SceneProperties

_BOOLEANS = dict.fromkeys(("on", "true", "yes", "y", "t", "1", "enabled"), True)
_BOOLEANS |= dict.fromkeys(("off", "false", "no", "n", "f", "0", "disabled"), False)


def assign(settings: SceneProperties, assignment: str) -> list[str]:
    """Apply one NAME=VALUE. Gives a warning if the value had to be clamped."""
    name, _, text = (part.strip(" \t\r\n\"'") for part in assignment.partition("="))
    known = {
        _plain(prop.identifier): prop
        for prop in settings.bl_rna.properties
        if prop.is_runtime and not prop.is_hidden
    }
    prop = known.get(_plain(name))
    if prop is None:
        names = ", ".join(setting.identifier for setting in known.values())
        raise PreviewError(f"Cannot set '{assignment}': there is no such setting. Use {names}.")
    choices: dict[str, bool] | dict[str, str] = _BOOLEANS
    if isinstance(prop, EnumProperty):
        items = prop.enum_items
        choices = {
            _plain(w): item.identifier for item in items for w in (item.name, item.identifier)
        }
    try:
        if not isinstance(prop, IntProperty | FloatProperty):
            setattr(settings, prop.identifier, choices[_plain(text)])
            return []
        wanted = _numbers(text, max(prop.array_length, 1), prop.type == "INT")
    except (KeyError, ValueError):
        raise PreviewError(f"Cannot set '{assignment}'. Use {_what_works(prop)}.") from None
    values = [min(max(value, prop.hard_min), prop.hard_max) for value in wanted]
    setattr(settings, prop.identifier, values if prop.array_length else values[0])
    if values == wanted:
        return []
    shown = ",".join(f"{value:g}" for value in values)
    return [
        f"{prop.identifier}={text} is out of range, so {shown} is used. Use {_what_works(prop)}."
    ]


def _plain(word: str) -> str:
    """Earlier releases labelled lights as lamps."""
    return re.sub(r"[\s_-]", "", word.lower()).replace("colour", "color").replace("lamp", "light")


def _numbers(text: str, count: int, is_whole: bool) -> Sequence[float]:
    if count == 3 and re.fullmatch(r"#[0-9a-fA-F]{6}", text):
        return srgb_to_linear(np.array([*bytes.fromhex(text[1:])]) / 255).tolist()
    words = re.split(r"[\s,;]+", text.strip("()[] ")) if count > 1 else [text.replace(",", ".")]
    values = [float(word) for word in words] * (count if len(words) == 1 else 1)
    if len(values) != count or not all(map(math.isfinite, values)):
        raise ValueError(text)
    # "1,024" is no whole number either way, and must not become 1.
    if is_whole and (not values[0].is_integer() or "," in text):
        raise ValueError(text)
    return [int(values[0])] if is_whole else values


def _what_works(prop: Property) -> str:
    if isinstance(prop, EnumProperty):
        return f"one of {', '.join(prop.enum_items.keys())}"
    if not isinstance(prop, IntProperty | FloatProperty):
        return "on or off"
    kind = "a whole number" if prop.type == "INT" else "a number"
    if prop.array_length:
        kind = "#RRGGBB, or linear R,G,B"
    return f"{kind} from {prop.hard_min:g} to {prop.hard_max:g}"
