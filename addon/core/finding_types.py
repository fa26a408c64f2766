"""Everything that the audit can say: what OCCT loses, and what to do about it."""

from enum import IntEnum, StrEnum
from typing import NamedTuple

from .message import Message


class Remedy(StrEnum):
    """What mends a loss. Code goes by this, and never by a cure's words."""

    BY_HAND = "BY_HAND"
    FIX = "FIX"  # the button Fix for OCCT
    EXPORT = "EXPORT"  # our own export, in place of the stock one
    MATCHED = "MATCHED"  # an adjustment by Match EEVEE already does
    NONE = "NONE"  # nothing can be done, or nothing needs doing


class Rank(IntEnum):
    """How much a finding matters to the picture."""

    BROKEN = 0  # bad input rather than unsupported. The panel shows it without an audit
    LARGE = 1
    USUAL = 2
    SMALL = 3
    CURED = 4  # by the match, or by our export


class Cure(NamedTuple):
    """A remedy, and the sentence that tells the artist of it."""

    remedy: Remedy
    text: str


def as_cure(advice: str | Cure) -> Cure:
    """A table's entry in the artist's language. Plain text is for what the artist does by hand."""
    if isinstance(advice, Cure):
        return Cure(advice.remedy, Message(advice.text))
    return Cure(Remedy.BY_HAND, Message(advice))


class FindingType(NamedTuple):
    """The English templates of one kind of finding, and how to treat it."""

    title: str
    loss: str
    advice: str | Cure
    rank: Rank = Rank.USUAL
    counted: tuple[str, str] | None = None  # one and several, if the viewport's label names it
    is_matchable: bool = False  # an adjustment of its material or light makes up for it

    @property
    def cure(self) -> Cure:
        return as_cure(self.advice)


USE_FIX = Cure(Remedy.FIX, "Use Fix for OCCT to bake it into a plain texture.")
_BY_EXPORT = Cure(Remedy.EXPORT, "Export with OCCT Preview, which bakes it into the mesh.")

FINDING_TYPES = {
    "MISSING_IMAGE": FindingType(
        "Missing image",
        "image '{detail}' cannot be read and is left out",
        "Relink it with File > External Data > Find Missing Files.",
        Rank.BROKEN,
        counted=("1 missing image", "{count} missing images"),
    ),
    "IMAGE_FORMAT": FindingType("Image format", "{detail}", USE_FIX, Rank.BROKEN),
    "TEXTURE_TOO_LARGE": FindingType(
        "Texture too large",
        "image '{detail}' is too large for this GPU and is previewed smaller",
        "Scale it down to 8192 pixels or less.",
        Rank.BROKEN,
    ),
    "NODE_CYCLE": FindingType(
        "Node cycle",
        "the links at node '{detail}' form a loop",
        "Remove the link drawn in red.",
        Rank.BROKEN,
    ),
    "BROKEN_GROUP": FindingType(
        "Broken node group",
        "node group '{detail}' has no Group Output, or is missing",
        "Add a Group Output node, or remove the group.",
        Rank.BROKEN,
    ),
    "BROKEN_LINK": FindingType(
        "Broken library link",
        "linked data '{detail}' is missing",
        "Relocate its library in the Outliner's Blender File view.",
        Rank.BROKEN,
    ),
    "MISSING_UV": FindingType(
        "No UV map",
        "the mesh has no UV map, so its textures show one flat color",
        "Unwrap it.",
        Rank.BROKEN,
    ),
    "NO_FACES": FindingType(
        "No faces",
        "it has no faces, and loose edges and points are not shown",
        "Give it faces.",
        Rank.BROKEN,
    ),
    "ZERO_SCALE": FindingType(
        "Zero scale",
        "its scale is zero or not a number. It is left out here, but OCCT 8.0 refuses the stock "
        "exporter's whole file",
        "Give every axis a scale other than zero, or hide it.",
        Rank.BROKEN,
    ),
    "BAD_VERTICES": FindingType(
        "Invalid vertices",
        "{detail} faces touch vertices that are not a number, and are left out",
        "Delete or move those vertices.",
        Rank.BROKEN,
    ),
    "TOO_MANY_LAMPS": FindingType(
        "Too many lights", "{detail}", "Hide lights, or turn their shadows off.", Rank.BROKEN
    ),
    "OLD_MATCH": FindingType(
        "Match out of date", "the match is out of date: {detail}", "Match EEVEE again.", Rank.BROKEN
    ),
    "BAD_WORLD": FindingType(
        "World problem",
        "{detail}",
        "Relink or replace the image, then Rebake.",
        Rank.BROKEN,
        counted=("1 missing HDRI", "{count} missing HDRIs"),
    ),
    "PROCEDURAL": FindingType(
        "Procedural input",
        "the nodes behind {detail} are skipped",
        USE_FIX,
        Rank.LARGE,
        counted=("1 procedural material", "{count} procedural materials"),
    ),
    "VERTEX_COLOR": FindingType(
        "Vertex colors",
        "the color attribute behind {detail} is ignored",
        USE_FIX,
        Rank.LARGE,
        counted=("1 vertex-painted material", "{count} vertex-painted materials"),
    ),
    "TEXTURE_TRANSFORM": FindingType(
        "Texture transform",
        "image '{detail}' is laid on by the plain UVs, without its mapping",
        USE_FIX,
    ),
    "SECOND_UV": FindingType(
        "Second UV map",
        "its textures use the UV map '{detail}', but OCCT reads only the first",
        USE_FIX,
    ),
    "SAMPLER": FindingType(
        "Image sampling",
        "image '{detail}' always repeats and is always smoothly filtered",
        USE_FIX,
        Rank.SMALL,
    ),
    "NORMAL_STRENGTH": FindingType(
        "Normal strength", "its normal map's strength is {detail}, but OCCT always uses 1", USE_FIX
    ),
    "OCCLUSION_STRENGTH": FindingType(
        "Occlusion strength",
        "the occlusion map is applied in full",
        "Lighten the image itself, and link it directly.",
    ),
    "TANGENTS": FindingType(
        "Tangents",
        "OCCT builds its own tangents, so {detail}",
        "Use a tangent-space normal map on UVs that are not mirrored.",
    ),
    "COLOR_SPACE": FindingType("Color space", "{detail}", USE_FIX),
    "WORKING_SPACE": FindingType(
        "Working space",
        "the working space is not Rec.709, and the exporter writes its colors unconverted",
        "Set it to Linear Rec.709 under Color Management, or use sRGB textures for color.",
    ),
    "UDIM": FindingType(
        "UDIM tiles",
        "image '{detail}' is split into a material per tile, and faces outside every tile vanish",
        USE_FIX,
    ),
    "ENGINE_OUTPUT": FindingType(
        "Engine output", "the exporter does not read its output '{detail}'", USE_FIX
    ),
    "UNSUPPORTED_SHADER": FindingType(
        "Ignored shader",
        "node '{detail}' is ignored",
        "Match EEVEE, or rebuild the look with one Principled BSDF.",
        Rank.LARGE,
        counted=("1 unsupported shader", "{count} unsupported shaders"),
        is_matchable=True,
    ),
    "DEFAULT_MATERIAL": FindingType(
        "Material dropped",
        "pure white, fully metallic and fully rough is replaced by OCCT's default material",
        "Change the color, Metallic or Roughness a little.",
        is_matchable=True,
    ),
    "UNLIT": FindingType(
        "Unlit material",
        "it is unlit, but OCCT lights it like any rough surface",
        "Use a black Principled BSDF with the color as its emission.",
        is_matchable=True,
    ),
    "COAT": FindingType(
        "Coat",
        "it has a coat, which OCCT drops",
        "Match EEVEE, or lower the roughness to suggest it.",
        is_matchable=True,
    ),
    "SHEEN": FindingType(
        "Sheen", "it has sheen, which OCCT drops", "Set the sheen weight to 0.", is_matchable=True
    ),
    "TRANSMISSION": FindingType(
        "Transmission",
        "it lets light through, but is opaque in OCCT",
        "Match EEVEE, or lower Alpha instead. OCCT does not refract.",
        Rank.LARGE,
        counted=("1 glass material", "{count} glass materials"),
        is_matchable=True,
    ),
    "SUBSURFACE": FindingType(
        "Subsurface",
        "subsurface scattering is dropped",
        "Set its weight to 0 and adjust the color.",
        is_matchable=True,
    ),
    "ANISOTROPY": FindingType(
        "Anisotropy",
        "its highlights are stretched, but stay round in OCCT",
        "Set Anisotropic to 0.",
        Rank.SMALL,
        is_matchable=True,
    ),
    "THIN_FILM": FindingType(
        "Thin film",
        "the iridescence is dropped",
        "Set the film's thickness to 0.",
        Rank.SMALL,
        is_matchable=True,
    ),
    "SPECULAR": FindingType(
        "Specular level",
        "the specular level and tint are ignored",
        "Reset them to 0.5 and white.",
        Rank.SMALL,
        is_matchable=True,
    ),
    "IOR": FindingType(
        "Index of refraction",
        "its IOR is {detail}, but OCCT always uses 1.5",
        "Set IOR to 1.5 to see the same in Blender.",
        Rank.SMALL,
        is_matchable=True,
    ),
    "VOLUME": FindingType("Volume", "the volume is dropped", "Unlink the output's Volume."),
    "DISPLACEMENT": FindingType(
        "Displacement", "the displacement is dropped", "Use a Displace modifier or a normal map."
    ),
    "EMISSION_STRENGTH": FindingType(
        "Emission strength",
        "it glows at {detail}, but OCCT stops at 1",
        "Keep color times strength at 1 or below.",
        is_matchable=True,
    ),
    "COLOR_RANGE": FindingType("Value out of range", "{detail}", "Keep it between 0 and 1."),
    "METAL_ALPHA": FindingType(
        "Transparent metal",
        "its metallic share stays opaque whatever the alpha",
        "Set Metallic to 0 where it should be see-through.",
    ),
    "BLEND_ORDER": FindingType(
        "Unsorted alpha",
        "it overlaps '{detail}', and transparent objects are drawn in file order, not by depth",
        "Use a cut-out alpha, or keep transparent objects apart.",
    ),
    "DOUBLED_FACES": FindingType(
        "Doubled faces",
        "some of its faces lie exactly on {detail}, and OCCT may show the other one than the "
        "preview does",
        "Delete one of each pair, or move them a little apart.",
    ),
    "NON_UNIFORM_SCALE": FindingType(
        "Non-uniform scale",
        "it is scaled unevenly. From the stock exporter, OCCT 8.0 swaps or drops that scale, "
        "and 7.9 evens it out",
        _BY_EXPORT,
    ),
    "ROUNDED_SCALE": FindingType(
        "Turned and scaled",
        "it is turned and scaled. The stock exporter's rounding makes OCCT 8.0 take that scale "
        "for an uneven one, and get its size wrong",
        _BY_EXPORT,
    ),
    "FAR_FROM_ORIGIN": FindingType(
        "Far from the origin",
        "it is so far from the origin, for its size, that OCCT garbles it",
        "Move the scene nearer to the origin.",
    ),
    "HELPER": FindingType(
        "Helper object",
        "it is a helper, such as a boolean cutter. It is left out here, but the stock exporter "
        "writes it as a solid",
        "Hide it in the viewport, or export with OCCT Preview.",
        Rank.SMALL,
    ),
    "BONE_PARENT": FindingType(
        "Bone parent",
        "from the stock exporter, it stands where its bone rests",
        _BY_EXPORT,
    ),
    "OBJECT_MATERIAL": FindingType(
        "Material on object",
        "behind modifiers it gets the mesh's material instead of its own",
        "Apply the modifiers, or link the material to the mesh data.",
    ),
    "SHARED_MESH": FindingType(
        "Shared mesh",
        "it shares its mesh with '{detail}', and Mayo and others give both that object's material",
        "Export with OCCT Preview, which gives it a mesh of its own.",
        Rank.SMALL,
    ),
    "SKIN": FindingType("Armature pose", "from the stock exporter, {detail}", _BY_EXPORT),
    "SHAPE_KEYS": FindingType(
        "Shape keys", "from the stock exporter, its shape keys are ignored", _BY_EXPORT
    ),
    "UNSUPPORTED_OBJECT": FindingType(
        "Not a mesh",
        "OCCT does not show {detail} data",
        "Convert it to a mesh.",
        Rank.LARGE,
        counted=("1 unsupported object", "{count} unsupported objects"),
    ),
    "BACKGROUND_SCENE": FindingType(
        "Background scene",
        "the Background Scene '{detail}' is left out, with its objects and lights",
        "Link its collections into this scene, and clear Background Scene in the Scene properties.",
    ),
    "PHONG_REFLECTIONS": FindingType(
        "No reflections",
        "in Phong shading the world neither lights objects nor is reflected in them",
        "Switch the application to PBR, or paint the light into the base color.",
    ),
    "PHONG_TEXTURE": FindingType(
        "Maps in Phong",
        "its metallic and roughness textures are ignored in Phong shading, and count as 1",
        "Use plain values for Metallic and Roughness.",
    ),
    "PHONG_INTENSITY": FindingType(
        "Light power",
        "its power is ignored in Phong shading, and a spot's cone is twice as wide",
        "Dim it by its color instead.",
    ),
    "SEAM_EDGES": FindingType(
        "Black edges",
        "its flat faces, sharp edges and UV seams get black lines",
        "Set Visible Edges to Sharp, under Application Settings, and export with OCCT Preview.",
    ),
    "Y_UP": FindingType(
        "Tipped over",
        "Mayo leaves glTF files Y-up, so the stock export lies on its side there",
        "Export with OCCT Preview and Up Axis Z. Or set the system coordinate system to Z up, "
        "in Mayo's import options for glTF.",
    ),
    "DROPPED_SCALE": FindingType(
        "Scale in Mayo", "from the stock exporter, Mayo drops its scale", _BY_EXPORT
    ),
    "AREA_LIGHT": FindingType(
        "Area light",
        "OCCT has no area lights",
        "Match EEVEE gives it spots. Or use a spot or a point light.",
        Rank.LARGE,
        counted=("1 area light", "{count} area lights"),
        is_matchable=True,
    ),
    "NEGATIVE_LIGHT": FindingType("Negative light", "it is left out", "Give it a positive power."),
    "POINT_SHADOW": FindingType(
        "Point shadow", "point lights cast no shadows", "Use a spot or a sun.", is_matchable=True
    ),
    "SPOT_SHADOW": FindingType(
        "Wide spot shadow", "its shadows end outside a 45° cone", "Narrow the spot to 45° or less."
    ),
    "RAY_VISIBILITY": FindingType(
        "Unseen in EEVEE",
        "{detail}, but OCCT shows it like any other",
        "Hide it in the viewport, which also leaves it out of the export.",
        Rank.LARGE,
    ),
    "SHADOWLESS_OBJECT": FindingType(
        "Casts no shadow",
        "{detail}",
        "Tick Shadow under Object > Visibility to see the same in EEVEE.",
    ),
    "SHADOWLESS_MATERIAL": FindingType(
        "Hidden shadow",
        "node '{detail}' hides its shadow, which OCCT casts if its Shadows are on",
        "Remove that node to see the same in EEVEE.",
        Rank.SMALL,
    ),
    "LIGHT_LINKING": FindingType(
        "Light linking",
        "its {detail} is ignored, so OCCT treats all objects alike",
        "Clear its linking under Object > Shading to see the same in EEVEE.",
        Rank.LARGE,
    ),
    "LIGHT_INFLUENCE": FindingType(
        "Light influence",
        "its {detail} is ignored, and OCCT gives its full light",
        "Reset its Influence and Ray Visibility to see the same in EEVEE. Dim it by its power.",
    ),
    "SPOT_SHAPE": FindingType(
        "Spot shape",
        "its uneven scale shapes its cone, but OCCT's is round and follows only the spot's size",
        "Clear its scale to see the same in EEVEE.",
    ),
    "LIGHT_LIMIT": FindingType(
        "EEVEE's light level",
        "EEVEE's {detail} is ignored",
        "Reset it in the Render properties to see the same in EEVEE.",
    ),
    "LAYER_OVERRIDE": FindingType(
        "View layer override",
        "the view layer's {detail} is ignored",
        "Clear the override in the View Layer properties. For OCCT to show it, assign it.",
        Rank.LARGE,
    ),
    "LAYER_FILTER": FindingType(
        "View layer filter",
        "the view layer filters out {detail}, which OCCT shows",
        "Tick it under View Layer > Filter to see the same in EEVEE.",
    ),
    "WORLD_VOLUME": FindingType(
        "World volume", "the world's volume is dropped", "Unlink the World Output's Volume."
    ),
    "RAY_TRACING": FindingType(
        "Ray tracing",
        "with {detail}, EEVEE's objects reflect and light each other, which OCCT's never do",
        "Switch that off to see the same in EEVEE.",
    ),
    "FREESTYLE": FindingType(
        "Freestyle", "Freestyle's lines are left out", "Untick Freestyle in the Render properties."
    ),
    "VIEW_SETTINGS": FindingType(
        "Color management",
        "the scene's {detail} is ignored, since OCCT has no color management",
        "Match EEVEE aims at your colors. Or press Use Plain Colors, and light the scene for that.",
    ),
}

FIXABLE = frozenset(code for code, kind in FINDING_TYPES.items() if kind.cure.remedy == Remedy.FIX)

# The losses that paint makes up for, since EEVEE's picture has what they lose.
PAINTED_CODES = frozenset(
    (
        *("IMAGE_FORMAT", "TEXTURE_TOO_LARGE", "MISSING_UV", "PROCEDURAL", "VERTEX_COLOR"),
        *("TEXTURE_TRANSFORM", "SECOND_UV", "SAMPLER", "NORMAL_STRENGTH", "OCCLUSION_STRENGTH"),
        *(
            "TANGENTS",
            "COLOR_SPACE",
            "WORKING_SPACE",
            "UDIM",
            "ENGINE_OUTPUT",
            "UNSUPPORTED_SHADER",
        ),
        *("DEFAULT_MATERIAL", "UNLIT", "COAT", "SHEEN", "SUBSURFACE", "ANISOTROPY", "THIN_FILM"),
        *("SPECULAR", "IOR", "EMISSION_STRENGTH", "COLOR_RANGE", "METAL_ALPHA", "OBJECT_MATERIAL"),
        *("PHONG_REFLECTIONS", "PHONG_TEXTURE", "PHONG_INTENSITY", "AREA_LIGHT", "NEGATIVE_LIGHT"),
        *("POINT_SHADOW", "SPOT_SHADOW", "SHADOWLESS_OBJECT", "LIGHT_LINKING", "LIGHT_INFLUENCE"),
        *("SPOT_SHAPE", "LIGHT_LIMIT", "LAYER_OVERRIDE", "RAY_TRACING", "VIEW_SETTINGS"),
        "SHADOWLESS_MATERIAL",
    )
)
