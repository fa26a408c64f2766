"""Has Cycles light the artist's materials and the plain ones, and compares what it sees.

Nothing is rewired for this, so it finds what the bake and the check of its inputs both misread.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Material, Object, Scene
from mathutils import Euler

from ..compat.stub_types import mesh_of
from ..making.blocks import NAME, with_nodes
from ..making.nodes import add_node, feed, node_output
from ..scene.nodes import uses_nodes
from ..worker.scratch import Scratch
from .checks import Deviation, check_points, light_levels, mean_size
from .frozen_mesh import FrozenMesh
from .sampling import Sampler, portal_material
from .shader_inputs import nodes_in_use

_POINTS = 512  # on each material
_SAMPLES = 32
_TILT = 0.6  # of the view from the normal, as a tangent
_ALLOWED = 4.0  # mean 8-bit levels, beyond the blur
_ALLOWED_SHIFT = 10.0
_VISIBLE_SHIFT = 3.0


class LookChange(NamedTuple):
    """How a material looks after its bake, in 8-bit levels."""

    material: Material
    error: float  # point by point
    blur: float  # how much the original changes over one texel
    shift: float  # of its mean color

    @property
    def is_wrong(self) -> bool:
        return self.error > _ALLOWED + self.blur or self.shift > _ALLOWED_SHIFT

    @property
    def is_visible(self) -> bool:
        return self.is_wrong or self.shift > _VISIBLE_SHIFT


def look_changes(frozen: FrozenMesh, copy: Object, found: list[Deviation]) -> list[LookChange]:
    """Measure how each lit material looks after its bake.

    `copy` shows the baked mesh at the original's place.
    """
    samples = {}
    for material in filter(nodes_in_use, frozen.surfaces):
        surface = check_points(frozen, material)
        masks = (deviation.is_reached for deviation in found if deviation.material == material)
        reached = np.flatnonzero(next(masks, np.ones(len(surface.corners))))
        if len(reached):
            samples[material] = surface.take(reached[:_POINTS])
    if not samples:
        return []
    points = np.concatenate([surface.centers for surface in samples.values()])
    beside = np.concatenate([surface.beside(frozen.texel_size) for surface in samples.values()])
    normals = np.concatenate([surface.normals for surface in samples.values()])
    views = np.concatenate(
        [surface.normals + _TILT * surface.tangents for surface in samples.values()]
    )
    views /= math.hypot(1, _TILT)

    materials = [*samples, *filter(None, mesh_of(copy).materials)]
    objects = frozen.with_surroundings(frozen.owners, samples)
    original = Sampler(objects, partial(_light, materials), frozen.texel_size, frozen.ceiling)
    baked = replace(original, objects={*objects, copy} - {*frozen.owners})
    # Three pictures, so that a point has the same pixel, and thus the same noise, in each.
    truth, nearby = original.at_points(points, views), original.at_points(beside, normals)
    nearby -= original.at_points(points, normals) - truth
    result = baked.at_points(points, views)
    changes, start = [], 0
    for material, surface in samples.items():
        rows = slice(start, start := start + len(surface.corners))
        before, near, after = (light_levels(colors[rows]) for colors in (truth, nearby, result))
        means = [light_levels(colors[rows].clip(0, 4).mean(axis=0)) for colors in (truth, result)]
        error, blur = mean_size(after - before, 0), mean_size(near - before, 0)
        changes.append(LookChange(material, error, blur, mean_size(means[1] - means[0], 0)))
    return changes


def _light(materials: Collection[Material], scratch: Scratch, scene: Scene) -> Material:
    """Light each point as if nothing else were there: a sky of all colors, and a broad sun."""
    for member in scene.collection.objects:
        scratch.override(member, visible_diffuse=False, visible_glossy=False)
        scratch.override(member, visible_transmission=False, hide_render=member.type == "LIGHT")
    for material in filter(uses_nodes, materials):
        scratch.override(material, displacement_method="BUMP")  # the points lie on the bare mesh
        shown = material.node_tree.get_output_node("EEVEE")
        for node in material.node_tree.nodes:
            if shown and node.type == "OUTPUT_MATERIAL":
                scratch.override(node, target="CYCLES" if node == shown else "EEVEE")
    scene.world = scratch.own(with_nodes(bpy.data.worlds.new(NAME)))
    scene.world.cycles.sampling_method = "NONE"  # only sampled light is shadowed
    tree = scene.world.node_tree
    direction = add_node(tree, "TexCoord").outputs["Generated"]
    color = node_output(
        tree, "VectorMath", direction, [0.3] * 3, [0.5] * 3, operation="MULTIPLY_ADD"
    )
    feed(next(node for node in tree.nodes if node.type == "BACKGROUND").inputs["Color"], color)
    sun = cast(bpy.types.SunLight, scratch.own(bpy.data.lights.new(NAME, "SUN")))
    sun.energy, sun.angle, sun.use_shadow = 1.5, math.radians(30), False
    scratch.place(scene, sun, Euler((0.7, 0.4, 0)).to_matrix().to_4x4())
    scene.cycles.samples, scene.cycles.max_bounces = _SAMPLES, 1
    scene.cycles.transparent_max_bounces = 2  # the portal, and the surface itself
    scene.render.film_transparent = False
    return portal_material(scratch)
