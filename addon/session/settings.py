"""Reads `scene.occt_preview` into plain values. Nothing outside `ui/` reads it otherwise."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol, cast

import bpy
from bpy.types import Context, Scene

from ..compat.stub_types import enum_items
from ..core.adjustments import WorldAdjustment
from ..core.description import Vector3
from ..core.message import Message
from ..core.model import (
    MODELS,
    Application,
    BakeParameters,
    Channel,
    Lights,
    Look,
    ShadingModel,
    VisibleEdges,
)
from ..scene.world import WorldSource, studio_source
from .bake_cache import BakeRequest
from .stored_match import FIT_FORMAT, PAINT_FORMAT, MatchEntry, StoredMatch, look_key, read_entries


class SceneProperties(Protocol):
    """The Python types of what ui/properties.py registers."""

    bl_rna: bpy.types.Struct
    model: Literal["OCCT", "DOCUMENTED", "PHONG"]
    cubemap: Literal["FLOAT", "SRGB8"]
    lights: str  # a member of Lights
    environment: Literal["WORLD", "STUDIO"]
    background: Literal["ENVIRONMENT", "COLOR", "GRADIENT"]
    background_color: Vector3
    background_color_bottom: Vector3
    edges: bool
    visible_edges: str  # a member of VisibleEdges
    cubemap_filter: Literal["NEAREST", "BILINEAR"]
    application: str  # a member of Application
    shadows: bool
    antialiasing: bool
    channel: str  # the name of a member of Channel
    auto_bake: bool
    bake_size_power: int
    bake_levels: int
    bake_diffuse_samples: int
    bake_specular_samples: int
    bake_probability: float
    before_match: str
    export_directory: str
    use_match: bool
    match_method: Literal["AUTO", "FIT", "PAINT"]
    paint_size: int
    trim_backdrop: bool
    eevee_match: StoredMatch

    def is_property_set(self, name: str) -> bool: ...


def scene_properties(scene: Scene) -> SceneProperties:
    return scene.occt_preview  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Settings:
    look: Look
    bake: BakeParameters
    uses_studio_light: bool
    auto_bake: bool
    match: tuple[MatchEntry, ...] = ()  # the adjustments that are switched on
    match_problem: str = ""  # why none applies, although they are switched on
    paint: str = ""  # the digest of the stored paint, if that is switched on

    @property
    def unmatched(self) -> "Settings":
        return replace(self, match=(), match_problem="", paint="")

    def world_adjustment(self, world: WorldSource) -> WorldAdjustment | None:
        """The match's, if it was made for this world."""
        made_for_it = (entry for entry in self.match if entry.is_for_world(world))
        return next((cast(WorldAdjustment, entry.adjustment) for entry in made_for_it), None)

    def bake_request(
        self, context: Context, scene_world: WorldSource, model: ShadingModel | None = None
    ) -> BakeRequest:
        model = model or self.look.model
        world = _studio_light(context) if self.uses_studio_light else scene_world
        if model.is_phong and not self.look.shows_environment:
            world = WorldSource()
        bake, adjustment = self.bake.for_model(model), self.world_adjustment(world)
        return BakeRequest(world, adjustment.apply(bake) if adjustment else bake)


def stored_match(scene: bpy.types.Scene) -> StoredMatch:
    return scene_properties(scene).eevee_match


def channel_label(scene: bpy.types.Scene) -> str:
    """The name that the interface gives the chosen channel."""
    properties = scene_properties(scene)
    return Message(enum_items(properties, "channel")[properties.channel].name)


def read_settings(scene: Scene) -> Settings:
    stored = scene_properties(scene)
    look = Look(
        MODELS[stored.model],
        Lights(stored.lights),
        stored.shadows,
        stored.background == "ENVIRONMENT",
        stored.background_color[:],
        stored.antialiasing,
        Channel[stored.channel],
        stored.background_color_bottom[:] if stored.background == "GRADIENT" else None,
        stored.edges,
        Application(stored.application),
        VisibleEdges(stored.visible_edges),
    )
    bake = BakeParameters(
        stored.bake_size_power,
        min(stored.bake_levels, stored.bake_size_power + 1),
        stored.bake_diffuse_samples,
        stored.bake_specular_samples,
        stored.bake_probability,
        stored.cubemap == "SRGB8",
        is_bilinear=stored.cubemap_filter == "BILINEAR",
    )
    settings = Settings(look, bake, stored.environment == "STUDIO", stored.auto_bake)
    if not stored.use_match or not (match := stored.eevee_match).format:
        return settings
    if match.format > FIT_FORMAT:
        return replace(settings, match_problem="a later release made it, so it is off")
    if match.format == PAINT_FORMAT:
        return replace(settings, paint=match.paint_digest)
    if match.look != look_key(look, bake.is_srgb8):
        return replace(settings, match_problem="it was made for another application, so it is off")
    return replace(settings, match=tuple(read_entries(match)))


def _studio_light(context: Context) -> WorldSource:
    """The studio HDRI of the current viewport, or else of the first that shows one."""
    spaces = [context.space_data] + [a.spaces.active for s in bpy.data.screens for a in s.areas]
    shadings = [space.shading for space in spaces if isinstance(space, bpy.types.SpaceView3D)]
    # Blender tells which HDRI is chosen only while a viewport uses it.
    for shading in shadings:
        light = shading.selected_studio_light
        if shading.type in ("MATERIAL", "RENDERED") and light and light.type == "WORLD":
            return studio_source(
                light.path, shading.studiolight_rotate_z, shading.studiolight_intensity
            )
    return default_studio_light(context)


def default_studio_light(context: Context) -> WorldSource:
    lights = [light for light in context.preferences.studio_lights if light.type == "WORLD"]
    default = next((light for light in lights if light.name == "forest.exr"), None)
    return studio_source(default.path, 0, 1) if default else WorldSource()
