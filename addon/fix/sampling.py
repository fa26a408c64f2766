"""Asks Cycles for the value of a shader input, anywhere on the real objects.

A camera looks at a flat sheet of Ray Portals, each of which sends its ray onto the surface from
just above it. So the objects are only rendered, and keep all that a copy would lose: their name
and its random number, and Generated coordinates from before the modifiers.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Material, NodeSocket, Object, Scene
from mathutils import Matrix

from ..compat.stub_types import add_node, choice
from ..scene.blocks import NAME
from ..scene.meshes import fill_triangles
from ..worker.scratch import Scratch
from .probe import probe_material
from .surface import Surface

_LIFT = 1e-5  # of the largest coordinate: well above single precision, below any thickness
_SAMPLES = 4


@dataclass(frozen=True)
class Sampler:
    objects: Collection[Object]
    material: Material
    name: str  # of the input
    pixel_size: float  # in world units; Bump nodes take their slope over a pixel
    ceiling: float  # nothing in the scene is higher

    def on_uvs(self, surface: Surface, size: int, is_smoothed: bool) -> np.ndarray:
        """A (size, size, 4) picture, premultiplied by the share that the triangles cover."""
        origins = surface.corners + surface.normals[:, None] * _lift(surface.corners)
        return self._render(surface.uvs * size, origins, -surface.normals, size, is_smoothed)

    def at_points(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """A value for each point; NaN where its ray met no front face."""
        side = max(math.ceil(math.sqrt(len(points))), 4)
        cells = np.transpose(np.divmod(np.arange(len(points)), side)[::-1])
        places = cells[:, None] + [(0.05, 0.05), (0.95, 0.05), (0.5, 0.95)]
        origins = (points + normals * _lift(points))[:, None].repeat(3, axis=1)
        pixels = self._render(places, origins, -normals, side, False).reshape(-1, 4)[: len(points)]
        return np.where(pixels[:, 3:] > 0.5, pixels[:, :3], np.nan)

    def _render(
        self,
        places: np.ndarray,
        origins: np.ndarray,
        directions: np.ndarray,
        side: int,
        is_smoothed: bool,
    ) -> np.ndarray:
        with Scratch() as scratch:
            scene = scratch.cycles_scene()
            for shown in self.objects:
                scene.collection.objects.link(shown)
                scratch.override(shown, visible_camera=True, is_holdout=False)
                scratch.override(shown, is_shadow_catcher=False)
            scene.view_layers[0].material_override = _with_portal(
                *probe_material(self.material, self.name, scratch)
            )
            if is_smoothed:
                scene.cycles.samples, scene.cycles.pixel_filter_type = _SAMPLES, "BOX"
            else:
                scene.cycles.filter_width = 0.01
            scene.render.film_transparent = True
            scene.render.resolution_x = scene.render.resolution_y = side
            width = side * self.pixel_size
            height = max(self.ceiling, float(origins[..., 2].max())) + width
            _place_sheet(scratch, scene, (places / side - 0.5) * width, height, origins, directions)
            gap = max(width, abs(height) / 100)
            lens = scratch.camera(scene, Matrix.Translation((0, 0, height + gap)))
            lens.type, lens.ortho_scale = "ORTHO", width
            lens.clip_start, lens.clip_end = gap / 2, gap + width / 2
            return scratch.render(scene)


def _lift(points: np.ndarray) -> float:
    return _LIFT * float(np.abs(points).max())


def _place_sheet(
    scratch: Scratch,
    scene: Scene,
    places: np.ndarray,
    height: float,
    origins: np.ndarray,
    directions: np.ndarray,
) -> None:
    sheet = scratch.own(bpy.data.meshes.new(NAME))
    corners = np.pad(places.reshape(-1, 2), ((0, 0), (0, 1)))
    fill_triangles(sheet, corners, np.arange(len(corners)).reshape(-1, 3))
    for name, domain, values in (("origin", "POINT", origins), ("direction", "FACE", directions)):
        attribute = sheet.attributes.new(f"occt_{name}", "FLOAT_VECTOR", choice(domain))
        cast(bpy.types.FloatVectorAttribute, attribute).data.foreach_set(
            "vector", values.astype(np.float32).ravel()
        )
    scratch.place(scene, sheet, Matrix.Translation((0, 0, height)))


def _with_portal(material: Material, signal: NodeSocket) -> Material:
    """Make the material a portal on the sheet, and `signal` on the objects.

    One material must do both, since a view layer's override replaces all.
    """
    nodes, links = material.node_tree.nodes, material.node_tree.links

    def node(kind: str, *feeds: NodeSocket) -> Any:
        added = add_node(material.node_tree, kind)
        for feed, socket in zip(feeds, added.inputs, strict=False):
            links.new(feed, socket)
        return added

    origin, direction, portal = node("Attribute"), node("Attribute"), node("BsdfRayPortal")
    origin.attribute_name, direction.attribute_name = "occt_origin", "occt_direction"
    portal.inputs["Color"].default_value = (1, 1, 1, 1)
    links.new(origin.outputs["Vector"], portal.inputs["Position"])
    links.new(direction.outputs["Vector"], portal.inputs["Direction"])
    length = node("VectorMath", direction.outputs["Vector"])
    length.operation = "LENGTH"
    is_sheet = node("Math", length.outputs["Value"])
    is_sheet.operation = "ROUND"
    # A back face belongs to a neighbour that touches the surface.
    is_behind = node("NewGeometry").outputs["Backfacing"]
    front = node("MixShader", is_behind, signal, node("Holdout").outputs[0])
    surface = node("MixShader", is_sheet.outputs[0], front.outputs[0], portal.outputs[0])
    for output in [each for each in nodes if each.type == "OUTPUT_MATERIAL"]:
        links.new(surface.outputs[0], output.inputs["Surface"])
    material.cycles.emission_sampling = "NONE"
    return material
