"""Gives a mesh one fresh UV map on which no two faces overlap."""

import bpy
import numpy as np
from bpy.types import Mesh
from mathutils import Matrix

from ..scene.geometry.meshes import read_array
from ..worker.scratch import Scratch, inside
from .surface import read_surface

UV_MAP = "OCCT"
# Between many islands, wide margins would leave no room for the islands themselves.
_MARGINS = 4, 1.5, 0.6  # in texels
_ENOUGH_COVERAGE = 0.15
_MOST_UV_MAPS = 8


def set_uv_maps(mesh: Mesh, uvs: np.ndarray, keeps_old: bool = False) -> None:
    """Make `uvs` the mesh's first UV map, which is the one that OCCT reads.

    Its old UV maps and its colors go, unless they are kept for nodes that were not baked.
    """
    layers = [layer for layer in mesh.uv_layers if keeps_old and layer.name != UV_MAP]
    layers = sorted(layers, key=lambda layer: not layer.active_render)[: _MOST_UV_MAPS - 1]
    old = {layer.name: read_array(layer.uv, "vector", np.float32, 2) for layer in layers}
    while mesh.uv_layers:
        mesh.uv_layers.remove(mesh.uv_layers[0])
    while mesh.color_attributes and not keeps_old:
        mesh.color_attributes.remove(mesh.color_attributes[0])
    for name, values in ({UV_MAP: uvs} | old).items():
        mesh.uv_layers.new(name=name, do_init=False).uv.foreach_set("vector", values.reshape(-1))
    mesh.uv_layers[min(len(old), 1)].active_render = True


def unwrap(mesh: Mesh, matrix: np.ndarray, size: int) -> np.ndarray:
    """Give the mesh one fresh UV map, with even texels where `matrix` puts it. Gives the UVs."""
    set_uv_maps(mesh, np.zeros((len(mesh.loops), 2), np.float32))
    with Scratch() as scratch:
        bare, scene = scratch.own(mesh.copy()), scratch.scene()
        # Only the stretch counts. Its size is made 1, since tiny faces would be taken for none.
        _, scales, axes = np.linalg.svd(matrix[:3, :3])
        stretch = axes.T * (scales / scales.max()) @ axes
        bare.transform(Matrix(stretch.tolist()).to_4x4())
        target = scene.view_layers[0].objects.active = _placed(scratch, scene, bare)
        with inside(scene, active_object=target, object=target, edit_object=target):
            for margin in _MARGINS:
                _project(margin / size)
                if not is_crowded(bare):
                    break
        uvs = np.nan_to_num(read_array(bare.uv_layers[0].uv, "vector", np.float32, 2))
    set_uv_maps(mesh, uvs)
    return uvs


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


def is_crowded(mesh: Mesh) -> bool:
    """True if the margins between its islands leave the islands little of the texture."""
    uvs = read_surface(mesh)[0].uvs
    return bool(np.abs(np.linalg.det(uvs[:, 1:] - uvs[:, :1])).sum() / 2 < _ENOUGH_COVERAGE)
