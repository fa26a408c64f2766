"""Everything that the audit can say: what OCCT loses, and what to do about it."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple


class FindingType(NamedTuple):
    title: str
    loss: str  # {} stands for the finding's detail
    cure: str


USE_FIX = "Use Fix for OCCT to bake it into a plain texture."
BY_EXPORT = "Export with OCCT Preview, which bakes it into the mesh."

# Input that is broken rather than unsupported. The panel shows these without an audit.
PROBLEMS = {
    "MISSING_IMAGE": FindingType(
        "Missing image",
        "image '{}' cannot be read and is left out",
        "Relink it with File > External Data > Find Missing Files.",
    ),
    "IMAGE_FORMAT": FindingType("Image format", "{}", USE_FIX),
    "TEXTURE_TOO_LARGE": FindingType(
        "Texture too large",
        "image '{}' is too large for this GPU and is previewed smaller",
        "Scale it down to 8192 pixels or less.",
    ),
    "NODE_CYCLE": FindingType(
        "Node cycle", "the links at node '{}' form a loop", "Remove the link drawn in red."
    ),
    "BROKEN_GROUP": FindingType(
        "Broken node group",
        "node group '{}' has no Group Output, or is missing",
        "Add a Group Output node, or remove the group.",
    ),
    "BROKEN_LINK": FindingType(
        "Broken library link",
        "linked data '{}' is missing",
        "Relocate its library in the Outliner's Blender File view.",
    ),
    "MISSING_UV": FindingType(
        "No UV map", "the mesh has no UV map, so its textures show one flat color", "Unwrap it."
    ),
    "NO_FACES": FindingType(
        "No faces", "it has no faces, and loose edges and points are not shown", "Give it faces."
    ),
    "ZERO_SCALE": FindingType(
        "Zero scale",
        "its scale is zero or not a number. It is left out here, but OCCT 8.0 refuses the stock "
        "exporter's whole file",
        "Give every axis a scale other than zero, or hide it.",
    ),
    "BAD_VERTICES": FindingType(
        "Invalid vertices",
        "{} faces touch vertices that are not a number, and are left out",
        "Delete or move those vertices.",
    ),
    "TOO_MANY_LAMPS": FindingType(
        "Too many lights",
        "only the first {} are previewed",
        "Hide lights, or turn their shadows off.",
    ),
    "OLD_MATCH": FindingType(
        "Match out of date", "the match is out of date: {}", "Match EEVEE again."
    ),
    "BAD_WORLD": FindingType("World problem", "{}", "Relink or replace the image, then Rebake."),
}

FINDING_TYPES = PROBLEMS | {
    "PROCEDURAL": FindingType("Procedural input", "the nodes behind {} are skipped", USE_FIX),
    "VERTEX_COLOR": FindingType(
        "Vertex colors", "the color attribute behind {} is ignored", USE_FIX
    ),
    "TEXTURE_TRANSFORM": FindingType(
        "Texture transform", "image '{}' is laid on by the plain UVs, without its mapping", USE_FIX
    ),
    "SECOND_UV": FindingType(
        "Second UV map", "its textures use the UV map '{}', but OCCT reads only the first", USE_FIX
    ),
    "SAMPLER": FindingType(
        "Image sampling", "image '{}' always repeats and is always smoothly filtered", USE_FIX
    ),
    "NORMAL_STRENGTH": FindingType(
        "Normal strength", "its normal map's strength is {}, but OCCT always uses 1", USE_FIX
    ),
    "OCCLUSION_STRENGTH": FindingType(
        "Occlusion strength",
        "the occlusion map is applied in full",
        "Lighten the image itself, and link it directly.",
    ),
    "TANGENTS": FindingType(
        "Tangents",
        "OCCT builds its own tangents, so {}",
        "Use a tangent-space normal map on UVs that are not mirrored.",
    ),
    "COLOR_SPACE": FindingType("Color space", "{}", USE_FIX),
    "WORKING_SPACE": FindingType(
        "Working space",
        "the working space is not Rec.709, and the exporter writes its colors unconverted",
        "Set it to Linear Rec.709 under Color Management, or use sRGB textures for color.",
    ),
    "UDIM": FindingType(
        "UDIM tiles",
        "image '{}' is split into a material per tile, and faces outside every tile vanish",
        USE_FIX,
    ),
    "ENGINE_OUTPUT": FindingType(
        "Output for one engine", "the exporter does not read its output '{}'", USE_FIX
    ),
    "UNSUPPORTED_SHADER": FindingType(
        "Unsupported shader",
        "node '{}' is ignored",
        "Match EEVEE, or rebuild the look with one Principled BSDF.",
    ),
    "DEFAULT_MATERIAL": FindingType(
        "Material dropped",
        "pure white, fully metallic and fully rough is replaced by OCCT's default material",
        "Change the color, Metallic or Roughness a little.",
    ),
    "UNLIT": FindingType(
        "Unlit material",
        "it is unlit, but OCCT lights it like any rough surface",
        "Use a black Principled BSDF with the color as its emission.",
    ),
    "COAT": FindingType(
        "Coat",
        "it has a coat, which OCCT drops",
        "Match EEVEE, or lower the roughness to suggest it.",
    ),
    "SHEEN": FindingType("Sheen", "it has sheen, which OCCT drops", "Set the sheen weight to 0."),
    "TRANSMISSION": FindingType(
        "Transmission",
        "it lets light through, but is opaque in OCCT",
        "Match EEVEE, or lower Alpha instead. OCCT does not refract.",
    ),
    "SUBSURFACE": FindingType(
        "Subsurface",
        "subsurface scattering is dropped",
        "Set its weight to 0 and adjust the color.",
    ),
    "ANISOTROPY": FindingType(
        "Anisotropy",
        "its highlights are stretched, but stay round in OCCT",
        "Set Anisotropic to 0.",
    ),
    "THIN_FILM": FindingType(
        "Thin film", "the iridescence is dropped", "Set the film's thickness to 0."
    ),
    "SPECULAR": FindingType(
        "Specular level", "the specular level and tint are ignored", "Reset them to 0.5 and white."
    ),
    "IOR": FindingType(
        "Index of refraction",
        "its IOR is {}, but OCCT always uses 1.5",
        "Set IOR to 1.5 to see the same in Blender.",
    ),
    "VOLUME": FindingType("Volume", "the volume is dropped", "Unlink the output's Volume."),
    "DISPLACEMENT": FindingType(
        "Displacement", "the displacement is dropped", "Use a Displace modifier or a normal map."
    ),
    "EMISSION_STRENGTH": FindingType(
        "Emission strength",
        "it glows at {}, but OCCT stops at 1",
        "Keep color times strength at 1 or below.",
    ),
    "COLOR_RANGE": FindingType("Value out of range", "its {}", "Keep it between 0 and 1."),
    "METAL_ALPHA": FindingType(
        "Transparent metal",
        "its metallic share stays opaque whatever the alpha",
        "Set Metallic to 0 where it should be see-through.",
    ),
    "BLEND_ORDER": FindingType(
        "Unsorted transparency",
        "it overlaps '{}', and transparent objects are drawn in file order, not by depth",
        "Use a cut-out alpha, or keep transparent objects apart.",
    ),
    "NON_UNIFORM_SCALE": FindingType(
        "Non-uniform scale",
        "it is scaled unevenly. From the stock exporter, OCCT 8.0 swaps or drops that scale, "
        "and 7.9 evens it out",
        BY_EXPORT,
    ),
    "ROUNDED_SCALE": FindingType(
        "Turned and scaled",
        "it is turned and scaled. The stock exporter's rounding makes OCCT 8.0 take that scale "
        "for an uneven one, and get its size wrong",
        BY_EXPORT,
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
    ),
    "BONE_PARENT": FindingType(
        "Child of a posed bone",
        "from the stock exporter, it stands where its bone rests",
        BY_EXPORT,
    ),
    "OBJECT_MATERIAL": FindingType(
        "Object-linked material",
        "behind modifiers it gets the mesh's material instead of its own",
        "Apply the modifiers, or link the material to the mesh data.",
    ),
    "SHARED_MESH": FindingType(
        "Shared mesh",
        "it shares its mesh with '{}', and Mayo and others give both that object's material",
        "Export with OCCT Preview, which gives it a mesh of its own.",
    ),
    "SKIN": FindingType("Armature pose", "from the stock exporter, {}", BY_EXPORT),
    "SHAPE_KEYS": FindingType(
        "Shape keys", "from the stock exporter, its shape keys are ignored", BY_EXPORT
    ),
    "UNSUPPORTED_OBJECT": FindingType(
        "Unsupported object", "OCCT does not show {} data", "Convert it to a mesh."
    ),
    "BACKGROUND_SCENE": FindingType(
        "Background scene",
        "the Background Scene '{}' is left out, with its objects and lights",
        "Link its collections into this scene, and clear Background Scene in the Scene properties.",
    ),
    "PHONG_REFLECTIONS": FindingType(
        "No reflections",
        "in Phong shading the world neither lights objects nor is reflected in them",
        "Switch the application to PBR, or paint the light into the base color.",
    ),
    "PHONG_TEXTURE": FindingType(
        "Metal and roughness textures",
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
        "Shade it smooth, and remove UV maps that it does not need.",
    ),
    "Y_UP": FindingType(
        "Tipped over",
        "Mayo leaves glTF files Y-up, so the scene lies on its side there",
        "In Mayo's import options for glTF, set the system coordinate system to Z up.",
    ),
    "DROPPED_SCALE": FindingType(
        "Scale in Mayo", "from the stock exporter, Mayo drops its scale", BY_EXPORT
    ),
    "AREA_LIGHT": FindingType(
        "Area light",
        "OCCT has no area lights",
        "Match EEVEE gives it spots. Or use a spot or a point light.",
    ),
    "NEGATIVE_LIGHT": FindingType("Negative light", "it is left out", "Give it a positive power."),
    "POINT_SHADOW": FindingType(
        "Point shadow", "point lights cast no shadows", "Use a spot or a sun."
    ),
    "SPOT_SHADOW": FindingType(
        "Wide spot shadow", "its shadows end outside a 45° cone", "Narrow the spot to 45° or less."
    ),
    "RAY_VISIBILITY": FindingType(
        "Unseen in EEVEE",
        "{}, but OCCT shows it like any other",
        "Hide it in the viewport, which also leaves it out of the export.",
    ),
    "SHADOWLESS_OBJECT": FindingType(
        "Casts no shadow",
        "{} casts no shadow in EEVEE, but does in OCCT",
        "Tick Shadow under Object > Visibility to see the same in EEVEE.",
    ),
    "LIGHT_LINKING": FindingType(
        "Light linking",
        "its {} is ignored, so OCCT treats all objects alike",
        "Clear its linking under Object > Shading to see the same in EEVEE.",
    ),
    "LIGHT_INFLUENCE": FindingType(
        "Light influence",
        "its {} is ignored, and OCCT gives its full light",
        "Reset its Influence and Ray Visibility to see the same in EEVEE. Dim it by its power.",
    ),
    "SPOT_SHAPE": FindingType(
        "Spot shape",
        "its uneven scale shapes its cone, but OCCT's is round and follows only the spot's size",
        "Clear its scale to see the same in EEVEE.",
    ),
    "LIGHT_LIMIT": FindingType(
        "EEVEE's light level",
        "EEVEE's {} is ignored",
        "Reset it in the Render properties to see the same in EEVEE.",
    ),
    "LAYER_OVERRIDE": FindingType(
        "View layer override",
        "the view layer's {} is ignored",
        "Clear the override in the View Layer properties. For OCCT to show it, assign it.",
    ),
    "LAYER_FILTER": FindingType(
        "View layer filter",
        "the view layer filters out {}, which OCCT shows",
        "Tick it under View Layer > Filter to see the same in EEVEE.",
    ),
    "WORLD_VOLUME": FindingType(
        "World volume", "the world's volume is dropped", "Unlink the World Output's Volume."
    ),
    "RAY_TRACING": FindingType(
        "Ray tracing",
        "with {}, EEVEE's objects reflect and light each other, which OCCT's never do",
        "Switch that off to see the same in EEVEE.",
    ),
    "FREESTYLE": FindingType(
        "Freestyle", "Freestyle's lines are left out", "Untick Freestyle in the Render properties."
    ),
    "VIEW_SETTINGS": FindingType(
        "Color management",
        "the scene's {} is ignored, since OCCT has no color management",
        "Match EEVEE aims at your colors. Or press Use Plain Colors, and light the scene for that.",
    ),
}

FIXABLE = frozenset(code for code, kind in FINDING_TYPES.items() if kind.cure == USE_FIX)


@dataclass(frozen=True)
class Finding:
    """One thing that OCCT loses, with the names of the object or material that has it."""

    code: str
    detail: str = ""
    object: str = ""
    material: str = ""

    @property
    def message(self) -> str:
        return self.describe()

    def describe(self, other_objects: int = 0, cure: str = "") -> str:
        kind = FINDING_TYPES[self.code]
        names = {"Material": self.material, "Object": self.object}
        more = f" and {other_objects} more" if other_objects and not self.material else ""
        subject = next((f"{noun} '{name}'{more}: " for noun, name in names.items() if name), "")
        text = f"{subject}{kind.loss.format(self.detail)}. {cure or kind.cure}"
        return text[0].upper() + text[1:]


LARGE_LOSSES = {
    "AREA_LIGHT": "area light",
    "TRANSMISSION": "glass material",
    "PROCEDURAL": "procedural material",
    "VERTEX_COLOR": "vertex-painted material",
    "UNSUPPORTED_SHADER": "unsupported shader",
    "UNSUPPORTED_OBJECT": "unsupported object",
    "MISSING_IMAGE": "missing image",
    "BAD_WORLD": "missing HDRI",
}


def count_large_losses(findings: list[Finding]) -> dict[str, str]:
    """For each code whose loss shows at first sight, a count such as "2 area lamps"."""
    culprits = {
        (
            found.code,
            found.detail if found.code == "MISSING_IMAGE" else found.material or found.object,
        )
        for found in findings
    }
    counts = Counter(code for code, _ in culprits)
    return {
        code: f"{counts[code]} {noun}s" if counts[code] > 1 else f"1 {noun}"
        for code, noun in LARGE_LOSSES.items()
        if counts[code]
    }
