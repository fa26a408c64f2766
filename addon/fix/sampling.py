"""Asks Cycles for the value of a shader input, anywhere on the real objects.

A camera looks at a flat sheet of Ray Portals, each of which sends its ray onto the surface from
just above it. So the objects are only rendered, and keep all that a copy would lose: their name
and its random number, and Generated coordinates from before the modifiers.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import cast

import bpy
import numpy as np
from bpy.types import Material, Mesh, NodeSocket, NodeTree, Object, Scene
from mathutils import Matrix

from ..compat.stub_types import choice
from ..making.blocks import NAME
from ..making.meshes import fill_triangles
from ..making.nodes import add_node, node_output, set_surface
from ..worker.cycles_device import render_on_best_device
from ..worker.scratch import Scratch
from .probe import probe_material
from .surface import Surface

_LIFT = 1e-5  # of the largest coordinate: well above single precision, below any thickness
_SAMPLES = 4


@dataclass(frozen=True)
class Sampler:
    objects: Collection[Object]
    set_up: Callable[[Scratch, Scene], Material]  # says what to see, and gives the sheet's material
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
            if is_smoothed:
                scene.cycles.samples, scene.cycles.pixel_filter_type = _SAMPLES, "BOX"
            else:
                scene.cycles.filter_width = 0.01
            scene.render.film_transparent = True
            scene.render.resolution_x = scene.render.resolution_y = side
            width = side * self.pixel_size
            height = max(self.ceiling, float(origins[..., 2].max())) + width
            sheet = _sheet(scratch, (places / side - 0.5) * width, origins, directions)
            scratch.place(scene, sheet, Matrix.Translation((0, 0, height)))
            gap = max(width, abs(height) / 100)
            lens = scratch.camera(scene, Matrix.Translation((0, 0, height + gap)))
            lens.type, lens.ortho_scale = "ORTHO", width
            lens.clip_start, lens.clip_end = gap / 2, gap + width / 2
            sheet.materials.append(self.set_up(scratch, scene))
            return render_on_best_device(scene, scratch.render)


def _lift(points: np.ndarray) -> float:
    return _LIFT * float(np.abs(points).max())


def _sheet(
    scratch: Scratch, places: np.ndarray, origins: np.ndarray, directions: np.ndarray
) -> Mesh:
    sheet = scratch.own(bpy.data.meshes.new(NAME))
    corners = np.pad(places.reshape(-1, 2), ((0, 0), (0, 1)))
    fill_triangles(sheet, corners, np.arange(len(corners)).reshape(-1, 3))
    for name, domain, values in (("origin", "POINT", origins), ("direction", "FACE", directions)):
        attribute = sheet.attributes.new(f"occt_{name}", "FLOAT_VECTOR", choice(domain))
        cast(bpy.types.FloatVectorAttribute, attribute).data.foreach_set(
            "vector", values.astype(np.float32).ravel()
        )
    return sheet


def _portal(tree: NodeTree) -> tuple[NodeSocket, NodeSocket]:
    """The sheet's shader, and the direction of its rays, which is zero on other objects."""
    origin, direction = (
        add_node(tree, "Attribute", attribute_name=f"occt_{name}").outputs["Vector"]
        for name in ("origin", "direction")
    )
    inputs = {"Color": (1, 1, 1, 1), "Position": origin, "Direction": direction}
    return add_node(tree, "BsdfRayPortal", inputs).outputs[0], direction


def portal_material(scratch: Scratch) -> Material:
    """The material of a sheet through which the objects show their own materials."""
    material = scratch.material()
    set_surface(material.node_tree, _portal(material.node_tree)[0])
    return material


def show_input(
    original: Material, name: str, has_bump: bool, scratch: Scratch, scene: Scene
) -> Material:
    """Have all objects give off this input of `original`.

    The same material must be the sheet's portal, since a view layer's override replaces all.
    """
    material, signal = probe_material(original, name, has_bump, scratch)
    tree = material.node_tree
    portal, direction = _portal(tree)
    length = node_output(tree, "VectorMath", direction, operation="LENGTH")
    is_sheet = node_output(tree, "Math", length, operation="ROUND")
    # A back face belongs to a neighbour that touches the surface.
    is_behind = add_node(tree, "NewGeometry").outputs["Backfacing"]
    front = node_output(tree, "MixShader", is_behind, signal, node_output(tree, "Holdout"))
    set_surface(tree, node_output(tree, "MixShader", is_sheet, front, portal))
    material.cycles.emission_sampling = "NONE"
    scene.view_layers[0].material_override = material
    return material
