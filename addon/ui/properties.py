"""`scene.occt_preview`, saved with the file, and `window_manager.occt_preview`, which is not."""

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ..core.model import MAX_SPECULAR_SAMPLES, Channel
from ..viewport import status, viewports
from ..viewport.draw_handlers import set_enabled
from ..viewport.viewports import ViewMode


def _choices(*items: tuple[str, str, str]) -> list[tuple[str, str, str, int]]:
    # A .blend stores the number, so new choices go at the end.
    return [(*item, number) for number, item in enumerate(items)]


_CHANNELS = {
    Channel.COMBINED: ("Combined", "OCCT's picture"),
    Channel.BASE_COLOR: ("Base Colour", "The colour that OCCT gets"),
    Channel.METALLIC: ("Metallic", "White is metal"),
    Channel.ROUGHNESS: ("Roughness", "White is rough"),
    Channel.NORMAL: ("Normal", "The shading normal in world space"),
    Channel.OCCLUSION: ("Occlusion", "The occlusion texture"),
    Channel.EMISSION: ("Emission", "Light that the surface gives off"),
    Channel.ALPHA: ("Alpha", "The alpha that OCCT blends and cuts out with"),
    Channel.DIRECT_DIFFUSE: ("Direct Diffuse", "Diffuse light from lamps"),
    Channel.DIRECT_SPECULAR: ("Direct Specular", "Highlights from lamps"),
    Channel.ENVIRONMENT_DIFFUSE: ("Environment Diffuse", "Diffuse light from the world"),
    Channel.ENVIRONMENT_SPECULAR: ("Environment Specular", "Reflections of the world"),
    Channel.DISTRIBUTION: ("D: Distribution", "D / (1 + D) for the brightest lamp"),
    Channel.GEOMETRY: ("G: Geometry", "Shadowing and masking for the brightest lamp"),
    Channel.FRESNEL: ("F: Fresnel", "Reflectance for the brightest lamp"),
    Channel.CLIPPED: ("Clipped Pixels", "Red where OCCT cuts light off at white"),
}


def _redraw(self: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    viewports.redraw()


class SceneSettings(bpy.types.PropertyGroup):
    model: EnumProperty(
        name="Model",
        items=_choices(
            ("OCCT", "OCCT", "What OCCT's viewer really shows"),
            ("DOCUMENTED", "Documented", "The maths of OCCT's article on PBR"),
        ),
        update=_redraw,
    )
    cubemap: EnumProperty(
        name="Cubemap",
        items=_choices(
            ("FLOAT", "Float", "The OCCT application loads a float cubemap"),
            ("SRGB8", "8-bit", "The OCCT application loads a PNG or JPEG cubemap"),
        ),
        update=_redraw,
    )
    lights: EnumProperty(
        name="Lights",
        items=_choices(
            ("SCENE", "Scene Lamps", "The scene's suns, points and spots"),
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
            ("ENVIRONMENT", "Environment", "Show the cubemap behind the scene"),
            ("COLOR", "Colour", "Show a plain colour behind the scene"),
        ),
        update=_redraw,
    )
    background_color: FloatVectorProperty(
        name="Colour", subtype="COLOR", min=0, max=1, update=_redraw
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
        items=[(channel.name, *texts, channel.value) for channel, texts in _CHANNELS.items()],
        update=_redraw,
    )
    auto_bake: BoolProperty(
        name="Auto Bake",
        description="Rebake when the world changes",
        default=True,
        update=_redraw,
    )
    bake_size_power: IntProperty(
        name="Size Power",
        description="Cube faces are 2 to this power wide (PbrEnvPow2Size)",
        default=9,
        min=1,
        max=11,
        update=_redraw,
    )
    bake_levels: IntProperty(
        name="Levels",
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
        name="Probability",
        description="Lower takes fewer samples at low roughness (PbrEnvBakingProbability)",
        default=0.99,
        min=0,
        max=1,
        update=_redraw,
    )
    before_match: StringProperty(options={"HIDDEN"})


_MODES = _choices(
    ("OCCT", "OCCT", "OCCT's picture alone"),
    ("WIPE", "Wipe", "OCCT on the left of a divider, Blender on the right"),
    ("DIFFERENCE", "Difference", "A heat map of where the two differ"),
    ("BLENDER", "Blender", "Blender's own picture"),
)


def _viewport() -> viewports.Viewport | None:
    return viewports.find(bpy.context.space_data)


def _get_mode(self: bpy.types.PropertyGroup) -> int:
    viewport = _viewport()
    return [mode[0] for mode in _MODES].index(viewport.mode) if viewport else 0


def _set_mode(self: bpy.types.PropertyGroup, number: int) -> None:
    set_enabled(bpy.context.space_data, True)
    if viewport := _viewport():
        viewport.mode = ViewMode(_MODES[number][0])


def _set_wipe(self: bpy.types.PropertyGroup, value: float) -> None:
    if viewport := _viewport():
        viewport.wipe = value


class ViewSettings(bpy.types.PropertyGroup):
    """Each of these speaks of the viewport in the context."""

    enabled: BoolProperty(
        name="OCCT Preview",
        description="Show this viewport as Open CASCADE will",
        get=lambda self: _viewport() is not None,
        set=lambda self, is_on: set_enabled(bpy.context.space_data, is_on),
    )
    mode: EnumProperty(name="Show", items=_MODES, get=_get_mode, set=_set_mode, update=_redraw)
    wipe: FloatProperty(
        name="Divider",
        subtype="FACTOR",
        min=0,
        max=1,
        get=lambda self: getattr(_viewport(), "wipe", 0.5),
        set=_set_wipe,
        update=_redraw,
    )
    bake_status: StringProperty(get=lambda self: status.bake_status(bpy.context))
    messages: StringProperty(get=lambda self: "\n".join(status.messages(bpy.context)))


_NAME = "occt_preview"
_OWNERS = {bpy.types.Scene: SceneSettings, bpy.types.WindowManager: ViewSettings}
CLASSES = (SceneSettings, ViewSettings)


def attach() -> None:
    for owner, group in _OWNERS.items():
        setattr(owner, _NAME, PointerProperty(type=group))


def detach() -> None:
    for owner in _OWNERS:
        delattr(owner, _NAME)
