"""Reads the report's figures as an artist needs them: a verdict, and what is most worth doing."""

from collections import defaultdict

from ..core.findings import USE_FIX
from ..core.json_files import Json

_WORTHWHILE = 0.2  # CIEDE2000
_MATCH, _FIX = "Match EEVEE", "Fix for OCCT"
# The causes that one of our buttons or settings is for. Fix's are known by their cure.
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
    return next(words, "OCCT's picture looks quite unlike EEVEE's.")


def actions(report: Json) -> list[Json]:
    """Up to three things to do, with the part of the score that went when their causes did."""
    by_button: dict[str, list[Json]] = defaultdict(list)
    gains: dict[str, float] = defaultdict(float)
    total = sum(each["score"] * each["pixels"] for each in report["materials"]) or 1
    for material in report["materials"]:
        weight = report["score"] * material["score"] * material["pixels"] / total
        for cause in material["causes"]:
            button = _FIX if USE_FIX in cause["cure"] else _BUTTONS.get(cause["code"], "")
            if not cause["cure"].startswith("Nothing") or button:
                key = button or cause["code"]
                gains[key] += weight * cause["share"]
                by_button[key].append(cause | {"gain": weight * cause["share"], "button": button})
    if report["matched"]:  # it has acted on all causes but those that need textures
        gains = {key: gain for key, gain in gains.items() if key == _FIX}
    found = []
    for key in sorted(gains, key=lambda key: -gains[key])[:3]:
        gain = min(gains[key], report["score"])
        first = max(by_button[key], key=lambda each: each["gain"])
        if gain >= _WORTHWHILE:
            named = {name: first[name] for name in ("button", "code", "reason", "cure")}
            found.append(named | {"gain": round(gain, 1)})
    return found
