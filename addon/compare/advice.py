"""Reads the report's figures as an artist needs them: a verdict, and what is most worth doing."""

from collections import defaultdict

from ..core.finding_types import Remedy
from ..core.json_files import Json
from ..core.message import Message

_WORTHWHILE = 0.2  # CIEDE2000
_MATCH, _FIX = "Match EEVEE", "Fix for OCCT"
# The causes that one of our buttons or settings is for. Fix's are known by their remedy.
_BUTTONS = {
    "SHADOWS": "Shadows, under Application Settings",
    "CUBEMAP_8BIT": "HDRI Range, under Bake Settings",
    "EDGES": "Edges, under Application Settings",
    "BAD_WORLD": "Open HDRI",
    "NO_WORLD": "Open HDRI",
    "MISSING_IMAGE": "File > External Data > Find Missing Files",
    **dict.fromkeys(
        (
            *("VIEW_TRANSFORM", "AREA_LIGHT", "EEVEE_SUN", "EEVEE_LIGHTING", "PHONG", "SAMPLING"),
            *("REFLECTION_CLAMP", "SINGLE_SCATTERING", "PARTIAL_METAL", "EMISSION_STRENGTH"),
            *("COAT", "SHEEN", "TRANSMISSION", "SUBSURFACE", "SPECULAR", "IOR", "ALPHA"),
            *("UNSUPPORTED_SHADER", "UNLIT", "DEFAULT_MATERIAL", "BRDF", "FRESNEL", "PREFILTER"),
        ),
        _MATCH,
    ),
}
_VERDICTS = (
    (1, "OCCT's picture looks the same as EEVEE's."),
    (2, "OCCT's picture is very near EEVEE's. Only a close look tells them apart."),
    (5, "OCCT's picture differs noticeably from EEVEE's."),
    (15, "OCCT's picture clearly differs from EEVEE's."),
)


def verdict(score: float) -> str:
    words = (text for limit, text in _VERDICTS if score < limit)
    return Message(next(words, "OCCT's picture looks quite unlike EEVEE's."))


def actions(report: Json) -> list[Json]:
    """Up to three things to do, each with the most that it can take off the score.

    That is the share of its causes, and no more than Match EEVEE leaves on their materials.
    The match's own gain is exact if it was tried.
    """
    causes: dict[str, list[tuple[float, Json]]] = defaultdict(list)
    gains: dict[str, float] = defaultdict(float)
    total = sum(material["score"] * material["pixels"] for material in report["materials"]) or 1
    for material in report["materials"]:
        weight = report["score"] * material["pixels"] / total
        parts: dict[str, float] = defaultdict(float)
        for cause in material["causes"]:
            button = _FIX if cause["remedy"] == Remedy.FIX else _BUTTONS.get(cause["code"], "")
            if button or cause["remedy"] != Remedy.NONE:
                key, part = button or cause["code"], material["score"] * cause["share"]
                parts[key] += part
                causes[key].append((weight * part, cause | {"button": button}))
        left = material["score" if report["matched_score"] is None else "matched_score"]
        for key, part in parts.items():
            gains[key] += weight * min(part, left)
    if is_tried := report["matched_score"] is not None:
        gains.pop(_BUTTONS["SHADOWS"], None)  # the match decides on shadows itself
        gains[_MATCH] = report["score"] - report["matched_score"]
    found = []
    for key in sorted(causes.keys() & gains.keys(), key=lambda key: (-gains[key], key))[:3]:
        _, first = max(causes[key], key=lambda weighted: weighted[0])
        if gains[key] >= _WORTHWHILE:
            named = {name: first[name] for name in ("button", "code", "reason", "cure")}
            is_exact = is_tried and key == _MATCH
            found.append(named | {"gain": round(gains[key], 1), "is_exact": is_exact})
    return found
