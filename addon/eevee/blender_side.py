"""In the worker: renders what the preview shows with Blender, less the causes removed so far."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Light, Object, Scene, World
from mathutils import Matrix

from ..compat import versions
from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import choice
from ..core.camera import OcctCamera
from ..core.description import OcctScene
from ..core.lighting import HEADLIGHT_INTENSITY
from ..core.message import Message
from ..core.model import Lights, Look
from ..core.steps import Progress, Steps
from ..hdri.world import hdri_controls, new_hdri_world
from ..making.blocks import NAME, with_nodes
from ..making.nodes import feed
from ..scene.cameras import adopt_camera
from ..scene.color_management import to_rec709
from ..scene.eevee_only import EEVEE_ONLY_CODES, Setting, eevee_only_settings
from ..scene.geometry.instances import instances_with_owners
from ..scene.geometry.placement import UNSHOWN_TYPES
from ..scene.world import WorldSource
from ..worker.cycles_device import render_on_best_device
from ..worker.scene_copy import OpenScene, SceneCopy, open_scene
from ..worker.scratch import Scratch
from ..worker.view_transform import as_seen
from ..worker.world_cube import world_for_cycles
from .proxy_materials import FEATURES
from .proxy_objects import place_proxies
from .second_sync import second_sync

MATERIAL_INPUTS = "MATERIAL_INPUTS"  # all that a material loses, but for constant features
# Takes what `BlenderSide.render` does.
EeveeRenderer = Callable[[OcctCamera, Collection[str], int], np.ndarray]
_DEFAULT_SAMPLES = 16
_CYCLES_SAMPLES = 256
_POOL_PER_LIGHT = 128  # megabytes of shadow maps. Half of that has overflowed in artists' files
_POINT_LAMP = {
    **dict.fromkeys(("shadow_soft_size", "angle"), 0.0),
    "use_custom_distance": False,
}
_LAYER_SETTINGS = (
    *("material_override", "world_override", "use_sky", "use_solid", "use_strand", "use_volumes"),
    "use_grease_pencil",
)
_RENDER_SETTINGS = "filter_size", "use_high_quality_normals", "hair_type", "hair_subdiv"


def is_plain_lamp(light: Light) -> bool:
    return all(getattr(light, name, value) == value for name, value in _POINT_LAMP.items())


def shown_lamps(owners: Collection[bpy.types.Object]) -> list[tuple[Light, Matrix]]:
    """The lamps that are among `owners`, or that those instance."""
    return [
        (cast(Light, source.data), instance.matrix_world.copy())
        for instance, owner, source in instances_with_owners(evaluated_depsgraph(bpy.context))
        if instance.object.type == "LIGHT" and owner in owners
    ]


def viewport_samples() -> int:
    """Those of the open scene. Zero would mean no end."""
    return bpy.context.scene.eevee.taa_samples or _DEFAULT_SAMPLES


def limit_shadow_pool(lights: int) -> None:
    """EEVEE takes all of its pool at once, whatever it needs. The world's sun is one more light."""
    eevee, needed = bpy.context.scene.eevee, _POOL_PER_LIGHT << lights.bit_length()
    if int(eevee.shadow_pool_size) > needed:
        eevee.shadow_pool_size = choice(str(needed))


class Shot(NamedTuple):
    camera: OcctCamera
    removed: tuple[str, ...] = ()  # the codes of the causes that are taken away


class Renders(NamedTuple):
    pictures: list[np.ndarray]  # linear, for each shot
    seen: np.ndarray | None  # the first as bytes, under the artist's view transform if asked for
    differing: frozenset[int]  # the objects left out because their copy has another shape


def render_shots(
    copy: SceneCopy,
    scene: OcctScene,
    look: Look,
    world: WorldSource,
    shots: list[Shot],
    is_as_seen: bool,
) -> Steps[Renders]:
    """The textures of `scene` hold pixels in place of atlases."""
    opened = open_scene(copy)
    look = replace(look, hidden_owners=look.hidden_owners | opened.differing)
    side, pictures = BlenderSide(opened, scene, look, world), list[np.ndarray]()
    for shot in shots:
        stage = Message(
            "Rendering picture {number} of {count}", number=len(pictures) + 1, count=len(shots)
        )
        yield Progress(len(pictures) / len(shots), stage)
        pictures.append(side.render(*shot))
    seen = as_seen(pictures[0]) if is_as_seen else None
    return Renders([to_rec709(picture) for picture in pictures], seen, opened.differing)


@dataclass(frozen=True)
class BlenderSide:
    opened: OpenScene
    described: OcctScene
    look: Look
    world: WorldSource

    def render(self, camera: OcctCamera, removed: Collection[str], samples: int = 0) -> np.ndarray:
        """Render without these causes. Gives RGB in the working space, bottom row first.

        EEVEE takes `samples`, or else as many as the viewport.
        """
        is_cycles = "EEVEE_LIGHTING" in removed
        with Scratch() as scratch:
            self._switch_off(scratch, removed)
            scene = scratch.cycles_scene() if is_cycles else scratch.scene()
            self._fill(scratch, scene, camera, removed)
            if is_cycles:
                self._set_up_cycles(scene)
                pixels = render_on_best_device(scene, scratch.render)
            else:
                pixels = self._render_eevee(scratch, scene, removed, samples)
        return pixels[: camera.size[1], : camera.size[0], :3]

    @contextmanager
    def eevee_renderer(self, removed: Collection[str]) -> Iterator[EeveeRenderer]:
        """For many views by EEVEE. One scene serves them all, which saves time and memory.

        Each view may remove more causes, but only those of EEVEE's settings.
        """
        with Scratch() as scratch:
            scene = scratch.scene()
            scene.render.use_persistent_data = True
            self._fill(scratch, scene, None, removed)

            def render(camera: OcctCamera, more: Collection[str], samples: int) -> np.ndarray:
                with Scratch() as for_view:
                    self._switch_off(for_view, more)
                    adopt_camera(scene, scene.camera, camera)
                    pixels = self._render_eevee(for_view, scene, more, samples)
                return pixels[: camera.size[1], : camera.size[0], :3]

            yield render

    def _fill(
        self, scratch: Scratch, scene: Scene, camera: OcctCamera | None, removed: Collection[str]
    ) -> None:
        if "BACKGROUND_SCENE" not in removed:
            scene.background_set = bpy.context.scene.background_set
        scratch.camera(scene, Matrix())
        if camera:  # the headlight goes by it
            adopt_camera(scene, scene.camera, camera)
        self._add_objects(scratch, scene, removed)
        self._add_world(scratch, scene, removed)

    def _render_eevee(
        self, scratch: Scratch, scene: Scene, removed: Collection[str], samples: int
    ) -> np.ndarray:
        self._set_up_eevee(scene, removed)
        scene.eevee.taa_render_samples = samples or scene.eevee.taa_render_samples
        with second_sync(scene):
            return scratch.render(scene)

    def _switch_off(self, scratch: Scratch, removed: Collection[str]) -> None:
        """Neutralise those settings of the open scene that are behind the removed causes."""
        if set(EEVEE_ONLY_CODES).isdisjoint(removed):
            return
        for setting in self._settings:
            if setting.finding.code in removed:
                scratch.override(setting.holder, **{setting.name: setting.neutral})

    @cached_property
    def _settings(self) -> list[Setting]:
        return eevee_only_settings(evaluated_depsgraph(bpy.context), self.opened.shown)

    def _link_members(self, scratch: Scratch, scene: Scene, members: list[Object]) -> None:
        """Link them, and make holdouts of those whose collection is one."""
        layer, holdouts = bpy.context.view_layer, scratch.own(bpy.data.collections.new(NAME))
        layer.update()
        for member in members:
            original = self.opened.blocks.get(self.opened.shown[member], member)
            collection = holdouts if original.holdout_get(view_layer=layer) else scene.collection
            collection.objects.link(member)
        scene.collection.children.link(holdouts)
        scene.view_layers[0].layer_collection.children[holdouts.name].holdout = True

    def _add_objects(self, scratch: Scratch, scene: Scene, removed: Collection[str]) -> None:
        look = self.look
        members = [
            member for member, uid in self.opened.shown.items() if uid not in look.hidden_owners
        ]
        lamps = shown_lamps(set(members)) if look.lights == Lights.SCENE else []
        has_proxies = not {MATERIAL_INPUTS, "EEVEE_LIGHTING", *FEATURES}.isdisjoint(removed)
        copies_lamps = has_proxies or "LAMP_SIZE" in removed or look.lights != Lights.SCENE

        def is_dropped(light: Light) -> bool:
            is_negative = cast(bpy.types.SunLight, light).energy < 0
            is_area = light.type == "AREA"
            return (
                "AREA_LIGHT" in removed if is_area else is_negative and "NEGATIVE_LIGHT" in removed
            )

        if has_proxies:
            for placed in place_proxies(
                scratch, scene, self.described, self.opened.blocks, look.hidden_owners, removed
            ):
                if "EEVEE_LIGHTING" in removed:
                    placed.visible_shadow = placed.visible_diffuse = placed.visible_glossy = False
        else:
            self._link_members(scratch, scene, members)
            for member in bpy.data.objects:
                if (
                    (isinstance(member.data, Light) and (copies_lamps or is_dropped(member.data)))
                    or (member.type in UNSHOWN_TYPES and "UNSUPPORTED_OBJECT" in removed)
                    or (member.type == "LIGHT_PROBE" and "EEVEE_SHADOWS" in removed)
                ):
                    scratch.override(member, hide_render=True)
        for light, matrix in lamps:
            if copies_lamps and not is_dropped(light):
                is_point = "LAMP_SIZE" in removed
                scratch.place(
                    scene, _as_point(light, matrix, scratch) if is_point else light, matrix
                )
        if look.lights == Lights.VIEWER:
            sun = cast(bpy.types.SunLight, scratch.own(bpy.data.lights.new(NAME, "SUN")))
            sun.energy, sun.use_shadow, sun.angle = HEADLIGHT_INTENSITY, False, 0
            scratch.place(scene, sun, scene.camera.matrix_world)

    def _add_world(self, scratch: Scratch, scene: Scene, removed: Collection[str]) -> None:
        world = bpy.context.scene.world
        if self.world.kind == "FILE":
            world = _studio_world(scratch, self.world)
        elif "BAD_WORLD" in removed:
            world = scratch.own(with_nodes(bpy.data.worlds.new(NAME)))
            background = next(node for node in world.node_tree.nodes if node.type == "BACKGROUND")
            feed(background.inputs["Color"], (1, 1, 1, 1))
            world.probe_resolution = "128"  # the fastest, and enough for one color
        if world and "EEVEE_LIGHTING" in removed:
            world = world_for_cycles(world, scratch)
            world.cycles.sampling_method, world.cycles.sample_map_resolution = "MANUAL", 512
        elif world and "EEVEE_SUN" in removed:
            world = scratch.own(world.copy())
            world.sun_threshold = 0
        scene.world = world

    def _set_up_eevee(self, scene: Scene, removed: Collection[str]) -> None:
        """Copy the artist's EEVEE settings, but no compositing, borders or camera markers."""
        source, eevee = bpy.context.scene.eevee, scene.eevee
        scene.render.engine = choice(versions.EEVEE)
        for origin, target in (
            (source, eevee),
            (source.ray_tracing_options, eevee.ray_tracing_options),
        ):
            for prop in origin.bl_rna.properties:
                if not prop.is_readonly:
                    setattr(target, prop.identifier, getattr(origin, prop.identifier))
        for name in _RENDER_SETTINGS:
            setattr(scene.render, name, getattr(bpy.context.scene.render, name))
        for name in (
            setting for setting in _LAYER_SETTINGS if hasattr(bpy.context.view_layer, setting)
        ):
            setattr(scene.view_layers[0], name, getattr(bpy.context.view_layer, name))
        eevee.taa_render_samples = viewport_samples()
        if "ANTIALIASING" in removed:
            scene.render.filter_size = 0
        if "EEVEE_SHADOWS" in removed:
            eevee.use_shadows = eevee.use_raytracing = False

    def _set_up_cycles(self, scene: Scene) -> None:
        """Have Cycles converge on the direct light of world and lamps, without shadow or bounce."""
        cycles = scene.cycles
        cycles.samples, cycles.max_bounces, cycles.blur_glossy = _CYCLES_SAMPLES, 0, 0
        cycles.transparent_max_bounces, cycles.light_sampling_threshold = 64, 0
        # Cycles has no mips. Averaging over the pixel does for textures what they do.
        if any(material.maps for material in self.described.materials.values()):
            cycles.pixel_filter_type = "BOX"
        else:
            cycles.filter_width = 0.01


def _as_point(light: Light, matrix: Matrix, scratch: Scratch) -> Light:
    point = cast(bpy.types.SpotLight, scratch.own(light.copy()))
    if versions.HAS_LAMP_EXPOSURE and not light.normalize:
        point.energy, point.normalize = point.energy * light.area(matrix_world=matrix), True
    for name, value in _POINT_LAMP.items():
        if hasattr(point, name):
            setattr(point, name, value)
    return point


def _studio_world(scratch: Scratch, source: WorldSource) -> World:
    world = scratch.own(new_hdri_world(scratch.own(bpy.data.images.load(source.path))))
    _, strength, rotation = hdri_controls(world)
    feed(strength, source.tint[0])
    feed(rotation, Matrix(np.reshape(source.mapping, (4, 4)).tolist()).to_euler())
    return world
