"""Renders what the preview shows with EEVEE, on equal terms and without lasting changes."""

import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ..core.camera import Camera
from ..core.color import to_bytes
from ..core.errors import PreviewError
from ..core.lighting import HEADLIGHT_INTENSITY
from ..scene.cameras import adopt_camera
from ..scene.images import float_pixels, opened
from ..scene.placement import visible_objects
from ..scene.scratch import Scratch
from ..scene.world import WorldSource

EEVEE = "BLENDER_EEVEE" if bpy.app.version >= (5, 0) else "BLENDER_EEVEE_NEXT"
# The colour management under which EEVEE shows plain sRGB, as OCCT does.
PLAIN_VIEW = {
    "view_transform": "Standard",
    "look": "None",
    "exposure": 0.0,
    "gamma": 1.0,
    "use_curve_mapping": False,
    "use_white_balance": False,
}
_DEFAULT_SAMPLES = 16


def render_eevee(
    context: Any, camera: Camera, world: WorldSource, hidden: frozenset[int], is_flat: bool
) -> np.ndarray:
    """RGB levels, bottom row first. A flat picture has no shadows and no traced light."""
    with Scratch() as scratch, tempfile.TemporaryDirectory() as directory:
        scene = scratch.scene()
        _copy_contents(context.scene, scene)
        _make_plain(scene, str(Path(directory, "eevee.png")))
        if is_flat:
            scene.eevee.use_shadows = scene.eevee.use_raytracing = False
        lens = scratch.own(bpy.data.cameras.new("OCCT Preview"))
        adopt_camera(scene, scratch.place(scene, "OCCT Preview", lens, Matrix()), camera)
        _show_what_the_viewport_shows(context, scratch, hidden)
        if context.scene.occt_preview.lights == "VIEWER":
            headlight = scratch.own(bpy.data.lights.new("OCCT Preview", "SUN"))
            headlight.energy, headlight.use_shadow = HEADLIGHT_INTENSITY, False
            scratch.place(scene, "OCCT Preview", headlight, scene.camera.matrix_world)
        if world.kind == "FILE":
            scene.world = _studio_world(scratch, world)
        bpy.ops.render.render(scene=scene.name, write_still=True)
        with opened(scene.render.filepath) as image:
            pixels = float_pixels(image)
    if pixels is None:
        raise PreviewError("EEVEE could not render the scene. The system console says why.")
    return to_bytes(pixels[: camera.size[1], : camera.size[0], :3])


def _copy_contents(source: Any, scene: Any) -> None:
    """Objects, world and EEVEE's settings, but no compositing, borders or camera markers."""
    for collection in source.collection.children:
        scene.collection.children.link(collection)
    for member in source.collection.objects:
        scene.collection.objects.link(member)
    scene.world, scene.frame_current = source.world, source.frame_current
    scene.render.use_simplify = source.render.use_simplify
    scene.render.simplify_subdivision_render = source.render.simplify_subdivision
    for origin, target in (
        (source.eevee, scene.eevee),
        (source.eevee.ray_tracing_options, scene.eevee.ray_tracing_options),
    ):
        for prop in origin.bl_rna.properties:
            if not prop.is_readonly:
                setattr(target, prop.identifier, getattr(origin, prop.identifier))


def _make_plain(scene: Any, filepath: str) -> None:
    scene.render.engine, scene.render.dither_intensity, scene.render.filepath = EEVEE, 0, filepath
    scene.eevee.taa_render_samples = scene.eevee.taa_samples or _DEFAULT_SAMPLES
    for name, value in PLAIN_VIEW.items():
        if hasattr(scene.view_settings, name):
            setattr(scene.view_settings, name, value)


def _show_what_the_viewport_shows(context: Any, scratch: Scratch, hidden: frozenset[int]) -> None:
    shown = visible_objects(context.view_layer).keys() - hidden
    has_lamps = context.scene.occt_preview.lights == "SCENE"
    instances = context.evaluated_depsgraph_get().object_instances
    sources = {i.object.original for i in instances if i.is_instance}
    for collection in bpy.data.collections:
        scratch.override(collection, hide_render=collection.hide_viewport)
    for candidate in sources.union(context.scene.objects):
        is_shown = candidate.session_uid in shown or candidate in sources
        is_shown &= has_lamps or candidate.type != "LIGHT"
        scratch.override(candidate, hide_render=not is_shown)
        for modifier in candidate.modifiers if is_shown else ():
            scratch.override(modifier, show_render=modifier.show_viewport)
            if modifier.type in ("SUBSURF", "MULTIRES"):
                scratch.override(modifier, render_levels=modifier.levels)


def _studio_world(scratch: Scratch, source: WorldSource) -> Any:
    world = scratch.own(bpy.data.worlds.new("OCCT Preview"))
    if world.node_tree is None:
        world.use_nodes = True
    nodes, links = world.node_tree.nodes, world.node_tree.links
    kinds = ("ShaderNodeTexCoord", "ShaderNodeMapping", "ShaderNodeTexEnvironment")
    coordinates, mapping, texture = (nodes.new(kind) for kind in kinds)
    background = next(node for node in nodes if node.type == "BACKGROUND")
    texture.image = scratch.own(bpy.data.images.load(source.path))
    rotation = Matrix(np.reshape(source.mapping, (4, 4)).tolist()).to_euler()
    mapping.inputs["Rotation"].default_value = rotation
    background.inputs["Strength"].default_value = source.tint[0]
    for before, after in ((coordinates, mapping), (mapping, texture), (texture, background)):
        links.new(before.outputs[0], after.inputs[0])
    return world
