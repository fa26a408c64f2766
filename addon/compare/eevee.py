"""Renders what the preview shows with EEVEE, on equal terms and without lasting changes."""

from typing import cast

import bpy
import numpy as np
from mathutils import Matrix

from ..compat import versions
from ..compat.stub_types import add_node, choice, set_value
from ..core.camera import Camera
from ..core.color import to_srgb8
from ..core.lighting import HEADLIGHT_INTENSITY
from ..core.model import Lights
from ..scene.cameras import adopt_camera
from ..scene.color_management import to_rec709
from ..scene.mirroring import show_as_in_viewport
from ..scene.placement import shown_objects
from ..scene.scratch import Scratch
from ..scene.world import WorldSource
from ..session.settings import read_settings

_DEFAULT_SAMPLES = 16


def render_eevee(
    context: bpy.types.Context,
    camera: Camera,
    world: WorldSource,
    hidden: frozenset[int],
    is_flat: bool,
) -> np.ndarray:
    """RGB levels, bottom row first. A flat picture has no shadows and no traced light."""
    with Scratch() as scratch:
        scene = scratch.scene()
        _copy_settings(context.scene, scene)
        if is_flat:
            scene.eevee.use_shadows = scene.eevee.use_raytracing = False
        scratch.camera(scene, Matrix())
        adopt_camera(scene, scene.camera, camera)
        shown = [o for uid, o in shown_objects(context.view_layer).items() if uid not in hidden]
        show_as_in_viewport(context, scratch, scene, shown)
        lights = read_settings(context.scene).look.lights
        for lamp in bpy.data.objects if lights != Lights.SCENE else ():
            if lamp.type == "LIGHT":
                scratch.override(lamp, hide_render=True)
        if lights == Lights.VIEWER:
            headlight = cast(
                bpy.types.SunLight, scratch.own(bpy.data.lights.new("OCCT Preview", "SUN"))
            )
            headlight.energy, headlight.use_shadow = HEADLIGHT_INTENSITY, False
            scratch.place(scene, headlight, scene.camera.matrix_world)
        if world.kind == "FILE":
            scene.world = _studio_world(scratch, world)
        pixels = scratch.render(scene)
    return to_srgb8(to_rec709(pixels[: camera.size[1], : camera.size[0], :3]))


def _copy_settings(source: bpy.types.Scene, scene: bpy.types.Scene) -> None:
    """The world and EEVEE's settings, but no compositing, borders or camera markers."""
    scene.world, scene.render.engine = source.world, choice(versions.EEVEE)
    for origin, target in (
        (source.eevee, scene.eevee),
        (source.eevee.ray_tracing_options, scene.eevee.ray_tracing_options),
    ):
        for prop in origin.bl_rna.properties:
            if not prop.is_readonly:
                setattr(target, prop.identifier, getattr(origin, prop.identifier))
    scene.eevee.taa_render_samples = scene.eevee.taa_samples or _DEFAULT_SAMPLES


def _studio_world(scratch: Scratch, source: WorldSource) -> bpy.types.World:
    world = scratch.own(bpy.data.worlds.new("OCCT Preview"))
    if world.node_tree is None:
        world.use_nodes = True
    nodes, links = world.node_tree.nodes, world.node_tree.links
    kinds = ("TexCoord", "Mapping", "TexEnvironment")
    coordinates, mapping, texture = (add_node(world.node_tree, kind) for kind in kinds)
    background = next(node for node in nodes if node.type == "BACKGROUND")
    texture.image = scratch.own(bpy.data.images.load(source.path))
    rotation = Matrix(np.reshape(source.mapping, (4, 4)).tolist()).to_euler()
    mapping.inputs["Rotation"].default_value = rotation
    set_value(background.inputs["Strength"], source.tint[0])
    for before, after in ((coordinates, mapping), (mapping, texture), (texture, background)):
        links.new(before.outputs[0], after.inputs[0])
    return world
