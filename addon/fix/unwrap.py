"""Gives a mesh one fresh UV map on which no two faces overlap."""

import bpy
import numpy as np
from bpy.types import Mesh
from mathutils import Matrix

from ..scene.meshes import read_array
from ..worker.scratch import Scratch, inside
from .surface import read_surface

UV_MAP = "OCCT"
# Between many islands, wide margins would leave no room for the islands themselves.
_MARGINS = 4, 1.5, 0.6  # in texels
_ENOUGH_COVERAGE = 0.15


def replace_uv_maps(mesh: Mesh, uvs: np.ndarray) -> None:
    """Leave the mesh with `uvs` as its only UV map, and without the colors that a bake replaces."""
    while mesh.uv_layers:
        mesh.uv_layers.remove(mesh.uv_layers[0])
    while mesh.color_attributes:
        mesh.color_attributes.remove(mesh.color_attributes[0])
    mesh.uv_layers.new(name=UV_MAP, do_init=False).uv.foreach_set("vector", uvs.reshape(-1))


def read_uvs(mesh: Mesh) -> np.ndarray:
    return read_array(mesh.uv_layers[0].uv, "vector", np.float32, 2)


def unwrap(mesh: Mesh, size: int) -> None:
    replace_uv_maps(mesh, np.zeros((len(mesh.loops), 2), np.float32))
    with Scratch() as scratch:
        bare, scene = scratch.own(mesh.copy()), scratch.scene()
        target = scene.view_layers[0].objects.active = _placed(scratch, scene, bare)
        with inside(scene, active_object=target, object=target, edit_object=target):
            for margin in _MARGINS:
                _project(margin / size)
                if _coverage(bare) >= _ENOUGH_COVERAGE:
                    break
        replace_uv_maps(mesh, np.nan_to_num(read_uvs(bare)))


def _placed(scratch: Scratch, scene: bpy.types.Scene, mesh: Mesh) -> bpy.types.Object:
    placed = scratch.place(scene, mesh, Matrix())
    scene.view_layers[0].update()
    return placed


def _project(margin: float) -> None:
    bpy.ops.object.mode_set(mode="EDIT")
    try:
        bpy.ops.mesh.reveal()
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.uv.smart_project(
            margin_method="FRACTION", island_margin=margin, correct_aspect=False
        )
    finally:
        bpy.ops.object.mode_set(mode="OBJECT")


def _coverage(mesh: Mesh) -> float:
    uvs = read_surface(mesh)[0].uvs
    return float(np.abs(np.linalg.det(uvs[:, 1:] - uvs[:, :1])).sum() / 2)
