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

from ..compat.stub_types import add_node, mesh_of
from ..scene.blocks import NAME, with_nodes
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
    """`copy` shows the baked mesh at the original's place."""
    specks = {}
    for material in filter(nodes_in_use, frozen.surfaces):
        own = check_points(frozen, material)
        masks = (each.is_reached for each in found if each.material == material)
        reached = np.flatnonzero(next(masks, np.ones(len(own.corners))))
        if len(reached):
            specks[material] = own.take(reached[:_POINTS])
    if not specks:
        return []
    points = np.concatenate([each.centers for each in specks.values()])
    beside = np.concatenate([each.beside(frozen.texel_size) for each in specks.values()])
    normals = np.concatenate([each.normals for each in specks.values()])
    views = np.concatenate([each.normals + _TILT * each.tangents for each in specks.values()])
    views /= math.hypot(1, _TILT)

    materials = [*specks, *filter(None, mesh_of(copy).materials)]
    objects = frozen.with_surroundings(frozen.owners, specks)
    original = Sampler(objects, partial(_light, materials), frozen.texel_size, frozen.ceiling)
    baked = replace(original, objects={*objects, copy} - {*frozen.owners})
    # Three pictures, so that a point has the same pixel, and thus the same noise, in each.
    truth, nearby = original.at_points(points, views), original.at_points(beside, normals)
    nearby -= original.at_points(points, normals) - truth
    result = baked.at_points(points, views)
    changes, start = [], 0
    for material, own in specks.items():
        rows = slice(start, start := start + len(own.corners))
        before, near, after = (light_levels(each[rows]) for each in (truth, nearby, result))
        means = [light_levels(each[rows].clip(0, 4).mean(axis=0)) for each in (truth, result)]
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
    color = add_node(tree, "VectorMath", operation="MULTIPLY_ADD")
    color.inputs[1].default_value, color.inputs[2].default_value = (0.3,) * 3, (0.5,) * 3
    tree.links.new(add_node(tree, "TexCoord").outputs["Generated"], color.inputs[0])
    background = next(node for node in tree.nodes if node.type == "BACKGROUND")
    tree.links.new(color.outputs[0], background.inputs["Color"])
    sun = cast(bpy.types.SunLight, scratch.own(bpy.data.lights.new(NAME, "SUN")))
    sun.energy, sun.angle, sun.use_shadow = 1.5, math.radians(30), False
    scratch.place(scene, sun, Euler((0.7, 0.4, 0)).to_matrix().to_4x4())
    scene.cycles.samples, scene.cycles.max_bounces = _SAMPLES, 1
    scene.cycles.transparent_max_bounces = 2  # the portal, and the surface itself
    scene.render.film_transparent = False
    return portal_material(scratch)
