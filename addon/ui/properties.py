"""`scene.occt_preview`, saved with the file, and `window_manager.occt_preview`, which is not."""

from collections.abc import Iterator

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ..core.model import MAX_SPECULAR_SAMPLES, Channel
from ..viewport import status, viewports
from ..viewport.draw_handlers import set_enabled, set_mode
from ..viewport.viewports import ViewMode
from .finding_lists import FindingItem, FindingKindItem, choose_first_of_kind
from .hdri_picker import hdri_property
from .match_options import METHODS, size_property, trim_property
from .match_properties import AdjustmentSettings, MatchSettings


def _choices(*items: tuple[str, str, str]) -> list[tuple[str, str, str, int]]:
    # A .blend stores the number, so new choices go at the end.
    return [(*item, number) for number, item in enumerate(items)]


_CHANNELS = {
    Channel.COMBINED: ("Combined", "OCCT's picture"),
    Channel.BASE_COLOR: ("Base Color", "The color that OCCT gets"),
    Channel.METALLIC: ("Metallic", "White is metal"),
    Channel.ROUGHNESS: ("Roughness", "White is rough"),
    Channel.NORMAL: ("Normal", "The shading normal in world space"),
    Channel.OCCLUSION: ("Occlusion", "The occlusion texture"),
    Channel.EMISSION: ("Emission", "Light that the surface gives off"),
    Channel.ALPHA: ("Alpha", "The alpha that OCCT blends and cuts out with"),
    Channel.DIRECT_DIFFUSE: ("Direct Diffuse", "Diffuse light from lights"),
    Channel.DIRECT_SPECULAR: ("Direct Specular", "Highlights from lights"),
    Channel.ENVIRONMENT_DIFFUSE: ("Environment Diffuse", "Diffuse light from the world"),
    Channel.ENVIRONMENT_SPECULAR: ("Environment Specular", "Reflections of the world"),
    Channel.DISTRIBUTION: ("D: Distribution", "D / (1 + D) for the brightest light"),
    Channel.GEOMETRY: ("G: Geometry", "Shadowing and masking for the brightest light"),
    Channel.FRESNEL: ("F: Fresnel", "Reflectance for the brightest light"),
    Channel.CLIPPED: ("Clipped Pixels", "Red where OCCT cuts light off at white"),
}


_CHANNEL_GROUPS = {
    Channel.COMBINED: "Picture",
    Channel.BASE_COLOR: "Material",
    Channel.DIRECT_DIFFUSE: "Light",
    Channel.DISTRIBUTION: "Analysis",
}


def _channel_items() -> Iterator[tuple[str | int, ...]]:
    for channel, texts in _CHANNELS.items():
        if channel in _CHANNEL_GROUPS:
            yield "", _CHANNEL_GROUPS[channel], ""  # a heading, which starts a column
        yield channel.name, *texts, channel.value


def _redraw(self: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    viewports.redraw()


class SceneSettings(bpy.types.PropertyGroup):
    model: EnumProperty(
        name="Shading",
        items=_choices(
            ("OCCT", "PBR", "Physically based shading, as OCCT's viewer really does it"),
            ("DOCUMENTED", "PBR, as Published", "For developers: the maths of OCCT's article"),
            ("PHONG", "Phong", "OCCT's default shading, in which most applications start"),
        ),
        update=_redraw,
    )
    cubemap: EnumProperty(
        name="HDRI Range",
        items=_choices(
            ("FLOAT", "Full", "The application loads the environment as PFM or EXR"),
            ("SRGB8", "8-bit", "The application loads the environment as PNG or JPEG"),
        ),
        update=_redraw,
    )
    lights: EnumProperty(
        name="Lights",
        items=_choices(
            ("SCENE", "Scene Lights", "The scene's suns, points and spots"),
            ("VIEWER", "Headlight", "OCCT's default headlight"),
            ("NONE", "None", "The environment alone"),
        ),
        update=_redraw,
    )
    environment: EnumProperty(
        name="Source",
        items=_choices(
            ("WORLD", "World", "The scene's world"),
            ("STUDIO", "Studio HDRI", "The HDRI that Material Preview uses in the viewport"),
        ),
        update=_redraw,
    )
    background: EnumProperty(
        name="Background",
        items=_choices(
            ("ENVIRONMENT", "Environment", "Show the environment behind the scene"),
            ("COLOR", "Color", "Show a plain color behind the scene"),
            ("GRADIENT", "Gradient", "From one color at the top to another at the bottom"),
        ),
        update=_redraw,
    )
    background_color: FloatVectorProperty(
        name="Color", subtype="COLOR", min=0, max=1, update=_redraw
    )
    background_color_bottom: FloatVectorProperty(
        name="Bottom", subtype="COLOR", min=0, max=1, default=(0.5, 0.5, 0.5), update=_redraw
    )
    edges: BoolProperty(
        name="Edges",
        description="Black lines at open borders, sharp edges, UV seams and around flat faces",
        update=_redraw,
    )
    visible_edges: EnumProperty(
        name="Visible Edges",
        description="Which lines a viewer with edges draws on the export. Fewer make a larger file",
        items=_choices(
            ("ALL", "All", "Also at UV seams and around flat faces, as on Blender's own export"),
            ("SHARP", "Sharp", "Only at open borders, and at creases of over 30 degrees"),
            ("NONE", "None", "No lines at all"),
        ),
        update=_redraw,
    )
    cubemap_filter: EnumProperty(
        name="HDRI Filter",
        items=_choices(
            ("NEAREST", "Nearest", "OCCT's default, which gives a blocky sky"),
            ("BILINEAR", "Bilinear", "A smooth sky and cleaner rough metal, as in DRAW"),
        ),
        update=_redraw,
    )
    application: EnumProperty(
        name="Opened By",
        description="Decides the look of objects without a material, and what the audit warns of",
        items=_choices(
            ("GENERIC", "Plain OCCT", "An application that leaves the file as OCCT reads it"),
            ("DRAW", "DRAW", "OCCT's own test program"),
            ("MAYO", "Mayo", "The open-source CAD viewer"),
        ),
        update=_redraw,
    )
    shadows: BoolProperty(
        name="Shadows", description="OCCT's shadow maps, for suns and spots", update=_redraw
    )
    antialiasing: BoolProperty(
        name="Antialiasing",
        description="4x multisampling, off in OCCT by default",
        update=_redraw,
    )
    channel: EnumProperty(
        name="Channel",
        items=list(_channel_items()),
        default="COMBINED",
        update=_redraw,
    )
    auto_bake: BoolProperty(
        name="Auto Bake",
        description="Rebake when the world changes",
        default=True,
        update=_redraw,
    )
    bake_size_power: IntProperty(
        name="Detail",
        description="Each step doubles the environment's resolution (PbrEnvPow2Size)",
        default=9,
        min=1,
        max=11,
        update=_redraw,
    )
    bake_levels: IntProperty(
        name="Blur Steps",
        description="Roughness levels of the specular map (PbrEnvSpecMapNbLevels)",
        default=6,
        min=2,
        max=12,
        update=_redraw,
    )
    bake_diffuse_samples: IntProperty(
        name="Diffuse Samples",
        description="Samples for the spherical harmonics (PbrEnvBakingDiffNbSamples)",
        default=1024,
        min=1,
        max=65536,
        update=_redraw,
    )
    bake_specular_samples: IntProperty(
        name="Specular Samples",
        description="Samples per texel at full roughness (PbrEnvBakingSpecNbSamples)",
        default=256,
        min=1,
        max=MAX_SPECULAR_SAMPLES,
        update=_redraw,
    )
    bake_probability: FloatProperty(
        name="Gloss Quality",
        description="Lower takes fewer samples at low roughness (PbrEnvBakingProbability)",
        default=0.99,
        min=0,
        max=1,
        update=_redraw,
    )
    before_match: StringProperty(options={"HIDDEN"})
    export_directory: StringProperty(options={"HIDDEN"})  # of the last export from the interface
    use_match: BoolProperty(
        name="Use Match",
        description="Show and export what Match EEVEE has adjusted or painted",
        update=_redraw,
    )
    match_method: EnumProperty(
        name="Method",
        items=_choices(
            ("AUTO", "Automatic", "Paint for an application with its own light, and else Fit"),
            *((method, *texts) for method, texts in METHODS.items()),
        ),
        options=set(),
    )
    paint_size: size_property()
    trim_backdrop: trim_property(default=True)
    eevee_match: PointerProperty(type=MatchSettings, options={"HIDDEN"})


_MODES = _choices(
    ("OCCT", "OCCT", "OCCT's picture alone"),
    ("WIPE", "Wipe", "OCCT on the left of a divider, EEVEE on the right"),
    ("DIFFERENCE", "Difference", "A heat map of where the two differ"),
    ("BLENDER", "EEVEE", "EEVEE's picture alone"),
)


def _viewport() -> viewports.Viewport | None:
    return viewports.find(bpy.context.space_data)


def _get_mode(self: bpy.types.PropertyGroup) -> int:
    viewport = _viewport()
    return [mode[0] for mode in _MODES].index(viewport.mode) if viewport else 0


def _get_shown_mode(self: bpy.types.PropertyGroup) -> int:
    return _get_mode(self) if _viewport() else len(_MODES)


def _set_mode(self: bpy.types.PropertyGroup, number: int) -> None:
    if number < len(_MODES):
        set_mode(bpy.context.space_data, ViewMode(_MODES[number][0]))
    else:
        set_enabled(bpy.context.space_data, False)


def _set_wipe(self: bpy.types.PropertyGroup, value: float) -> None:
    if viewport := _viewport():
        viewport.wipe = value


class ViewSettings(bpy.types.PropertyGroup):
    """The preview's switches for the viewport in the context, and the list of findings."""

    enabled: BoolProperty(
        name="OCCT Preview",
        description="Show this viewport as Open CASCADE will",
        get=lambda self: getattr(_viewport(), "has_overlay", False),
        set=lambda self, is_on: set_enabled(bpy.context.space_data, is_on),
    )
    mode: EnumProperty(name="Show", items=_MODES, get=_get_mode, set=_set_mode, update=_redraw)
    # For buttons, none of which is to look pressed while the preview is off.
    shown_mode: EnumProperty(
        name="Show",
        items=[*_MODES, ("OFF", "Off", "", len(_MODES))],
        get=_get_shown_mode,
        set=_set_mode,
        update=_redraw,
    )
    findings: CollectionProperty(type=FindingItem)
    finding: IntProperty(name="Finding")
    finding_kinds: CollectionProperty(type=FindingKindItem)
    finding_kind: IntProperty(name="Kind of Finding", update=choose_first_of_kind)
    wipe: FloatProperty(
        name="Divider",
        subtype="FACTOR",
        min=0,
        max=1,
        get=lambda self: getattr(_viewport(), "wipe", 0.5),
        set=_set_wipe,
        update=_redraw,
    )
    hdri: hdri_property()
    bake_status: StringProperty(get=lambda self: status.bake_status(bpy.context))
    messages: StringProperty(get=lambda self: "\n".join(status.messages(bpy.context)))


_NAME = "occt_preview"
_OWNERS = {bpy.types.Scene: SceneSettings, bpy.types.WindowManager: ViewSettings}
CLASSES = (
    AdjustmentSettings,
    MatchSettings,
    SceneSettings,
    FindingItem,
    FindingKindItem,
    ViewSettings,
)


def attach() -> None:
    for owner, group in _OWNERS.items():
        setattr(owner, _NAME, PointerProperty(type=group))


def detach() -> None:
    for owner in _OWNERS:
        delattr(owner, _NAME)
