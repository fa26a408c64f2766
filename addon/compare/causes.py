"""Every cause that the report can measure, in words."""

from typing import NamedTuple

from ..core.findings import FINDING_TYPES, Finding


class Cause(NamedTuple):
    code: str
    reason: str  # ends the sentence "It looks different, because ..."
    cure: str
    is_scene_wide: bool = False


_NAMED = 2  # findings or lights in one sentence
_NOTHING = "Nothing can be done in Blender."
_EEVEE_IS_OFF = "Nothing needs doing: here EEVEE is the one that is off."
_SCENE_WIDE = {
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
    "NEGATIVE_LIGHT": ("OCCT leaves negative lights out", FINDING_TYPES["NEGATIVE_LIGHT"].cure),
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
        "Shade smooth and remove unused UV maps, or switch its edges off.",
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
        f"{_EEVEE_IS_OFF} World > Settings > Sun > Threshold 0 stops it.",
    ),
    "EEVEE_LIGHTING": ("EEVEE only approximates the light, compared with Cycles", _EEVEE_IS_OFF),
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
_OF_MATERIALS = {
    "ANTIALIASING": (
        "EEVEE smooths fine detail that OCCT shows pixel by pixel",
        "Nothing needs doing; it shrinks at a higher resolution.",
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
        FINDING_TYPES["EMISSION_STRENGTH"].cure,
    ),
    "IOR": ("OCCT ignores the index of refraction", FINDING_TYPES["IOR"].cure),
    "OCCLUSION": (
        "OCCT applies the occlusion texture, and EEVEE does not",
        "Nothing needs doing, unless it is too dark: then lighten the texture.",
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
    if code in _SCENE_WIDE:
        return Cause(code, *_SCENE_WIDE[code], is_scene_wide=True)
    if code in _EEVEE_ONLY:
        return Cause(code, _EEVEE_ONLY[code], FINDING_TYPES[code].cure, is_scene_wide=True)
    if code in _OF_MATERIALS:
        return Cause(code, *_OF_MATERIALS[code])
    kind = FINDING_TYPES[code]
    return Cause(code, kind.loss, kind.cure)


def cause_of_findings(cures: dict[Finding, str]) -> Cause:
    """The words for all findings that one step removes. `cures` has the audit's for each."""
    code = next(iter(cures)).code
    losses = [FINDING_TYPES[each.code].loss.format(each.detail) for each in cures]
    reason = ", and ".join(losses[:_NAMED]) + (", among other things" if losses[_NAMED:] else "")
    return Cause(code, reason, " ".join(dict.fromkeys(cures.values())))


def with_names(named: Cause, names: list[str]) -> Cause:
    """The cause, with the lights or objects that it is about."""
    listed = ", ".join(f"'{name}'" for name in names[:_NAMED])
    more = f" and {len(names) - _NAMED} more" if names[_NAMED:] else ""
    return named._replace(reason=f"{named.reason} ({listed}{more})") if names else named
