"""Every cause that the report can measure, in words."""

from typing import NamedTuple

from ..core.finding_types import FINDING_TYPES, Cure, Remedy, as_cure
from ..core.findings import Finding
from ..core.message import Message, listed_names


class Cause(NamedTuple):
    code: str
    reason: str  # ends the sentence "It looks different, because ..."
    cure: Cure
    is_scene_wide: bool = False


_NAMED = 2  # lights or objects in one sentence
_NOTHING = Cure(Remedy.NONE, "Nothing can be done in Blender.")
_SCENE_WIDE: dict[str, tuple[str, str | Cure]] = {
    "MATCH": (
        "Match EEVEE has adjusted lights and materials",
        "Match EEVEE again, or switch Use Match off.",
    ),
    "VIEW_TRANSFORM": (
        "EEVEE has your view transform, and OCCT has none",
        "Match EEVEE, or press Use Plain Colors and light the scene for that.",
    ),
    "BAD_WORLD": (
        "the world's image is missing, and OCCT shows plain white light",
        "Relink or replace the image.",
    ),
    "NO_WORLD": ("OCCT lights a scene without a world in plain white", "Give the scene a world."),
    "AREA_LIGHT": (
        "OCCT has no area lights",
        "Match EEVEE gives them spots. Or put the light into the HDRI.",
    ),
    "NEGATIVE_LIGHT": ("OCCT leaves negative lights out", FINDING_TYPES["NEGATIVE_LIGHT"].advice),
    "UNSUPPORTED_OBJECT": (
        "OCCT leaves out hair, volumes, point clouds and Grease Pencil",
        "Convert them to meshes.",
    ),
    "PHONG": (
        "the application shades with Phong, under its own lights and without reflections",
        "Switch it to PBR if it can. Otherwise only base colors carry over.",
    ),
    "EDGES": (
        "the application draws black edges",
        "Set Visible Edges to None, or switch its edges off.",
    ),
    "CUBEMAP_8BIT": (
        "an 8-bit cubemap cuts off the brightest light",
        "Have the application load a float cubemap, or use a softer HDRI.",
    ),
    "SHADOWS": (
        "OCCT's shadows are switched off",
        "Tick Shadows, if the application has them on.",
    ),
    "EEVEE_SHADOWS": (
        "EEVEE has shadows or bounced light that OCCT lacks",
        "Bake them into an occlusion texture. OCCT shades only from suns and spots.",
    ),
    "LAMP_SIZE": (
        "OCCT's lights are plain points, without a size or settings of their own",
        "Set the lights' Radius or Angle to 0 to see the same in EEVEE.",
    ),
    "SPOT_BLEND": (
        "OCCT fades a spot's edge along another curve",
        "Lower the spot's Blend, or widen it so that the edge falls outside.",
    ),
    "EEVEE_SUN": (
        "EEVEE gathers the world's brightest light into one sun",
        Cure(
            Remedy.NONE,
            "Nothing needs doing: here EEVEE is the one that is off. "
            "World > Settings > Sun > Threshold 0 stops it.",
        ),
    ),
    "EEVEE_LIGHTING": (
        "EEVEE only approximates the light, compared with Cycles",
        Cure(Remedy.NONE, "Nothing needs doing: here EEVEE is the one that is off."),
    ),
}
# The settings that only EEVEE obeys. Their cures are the audit's.
_EEVEE_ONLY = {
    "BACKGROUND_SCENE": "OCCT leaves the Background Scene out",
    "LAYER_OVERRIDE": "OCCT ignores the view layer's Material Override and World Override",
    "LAYER_FILTER": "OCCT shows what the view layer filters out",
    "WORLD_VOLUME": "OCCT drops the world's volume",
    "RAY_VISIBILITY": "OCCT shows objects that are holdouts, or hidden from the camera",
    "LIGHT_LINKING": "OCCT ignores light linking and shadow linking",
    "LIGHT_INFLUENCE": "OCCT ignores a light's own factors and ray visibility",
    "SPOT_SHAPE": "OCCT's spots are always round",
    "LIGHT_LIMIT": "OCCT ignores EEVEE's clamp and intensity of light",
    "SHADOWLESS_OBJECT": "in OCCT every object casts a shadow",
}
_OF_MATERIALS: dict[str, tuple[str, str | Cure]] = {
    "ANTIALIASING": (
        "EEVEE smooths fine detail that OCCT shows pixel by pixel",
        Cure(Remedy.NONE, "Nothing needs doing; it shrinks at a higher resolution."),
    ),
    "NEIGHBOURS": (
        "OCCT simplifies other objects, which shade it or are seen in it",
        "Mend the other findings of the audit.",
    ),
    "REFLECTION_CLAMP": (
        "OCCT clamps reflections",
        "Use a softer HDRI, and lights for the highlights.",
    ),
    "SINGLE_SCATTERING": ("OCCT loses light on rough metal", "Lower the roughness, or lighten it."),
    "PARTIAL_METAL": (
        "OCCT darkens surfaces that are only partly metal",
        "Set Metallic to 0 or 1.",
    ),
    "EMISSION_STRENGTH": (
        "OCCT ignores emission strength",
        FINDING_TYPES["EMISSION_STRENGTH"].advice,
    ),
    "IOR": ("OCCT ignores the index of refraction", FINDING_TYPES["IOR"].advice),
    "OCCLUSION": (
        "OCCT applies the occlusion texture, and EEVEE does not",
        Cure(Remedy.NONE, "Nothing needs doing, unless it is too dark: then lighten the texture."),
    ),
    "ALPHA": (
        "OCCT darkens transparent colors, and keeps reflections and metal opaque",
        "Set Metallic to 0 and lighten the color.",
    ),
    "FRESNEL": ("OCCT's Fresnel term is weaker at glancing angles", _NOTHING),
    "SAMPLING": (
        "OCCT samples the environment coarsely",
        "Use an HDRI without a small, bright sun, and add a sun instead.",
    ),
    "PREFILTER": (
        "OCCT blurs the environment once for all angles of view",
        "Use an HDRI of less contrast. Otherwise nothing can be done.",
    ),
    "BRDF": ("OCCT's reflection formulas are simpler than the Principled BSDF's", _NOTHING),
}


def cause(code: str) -> Cause:
    if code in _EEVEE_ONLY:
        return Cause(code, Message(_EEVEE_ONLY[code]), FINDING_TYPES[code].cure, is_scene_wide=True)
    if words := _SCENE_WIDE.get(code) or _OF_MATERIALS.get(code):
        return Cause(code, Message(words[0]), as_cure(words[1]), code in _SCENE_WIDE)
    return Cause(code, Finding(code).loss, FINDING_TYPES[code].cure)


def cause_of_findings(cures: dict[Finding, Cure]) -> Cause:
    """The words for all findings that one step removes. `cures` has the audit's for each."""
    first, *others = cures
    reason = first.loss
    if others:
        template = (
            "{first}, and {second}, among other things" if others[1:] else "{first}, and {second}"
        )
        reason = Message(template, first=first.loss, second=others[0].loss)
    has_fix = any(cure.remedy == Remedy.FIX for cure in cures.values())
    text = " ".join(dict.fromkeys(cure.text for cure in cures.values()))
    return Cause(first.code, reason, Cure(Remedy.FIX if has_fix else Remedy.BY_HAND, text))


def with_names(named: Cause, names: list[str]) -> Cause:
    """The cause, with the lights or objects that it is about."""
    if not names:
        return named
    return named._replace(reason=f"{named.reason} ({listed_names(names, _NAMED)})")
