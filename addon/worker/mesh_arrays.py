"""An evaluated mesh as plain arrays, from which another process can build it again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object

from ..compat.stub_types import choice, mesh_of
from ..making.blocks import NAME
from ..scene.blocks import uid_of
from ..scene.geometry.meshes import read_array, read_indices

# By an attribute's type: the name of its items' value, numpy's type, and the numbers in a value.
_LAYOUTS: dict[str, tuple[str, type, int]] = {
    "FLOAT": ("value", np.float32, 1),
    "INT": ("value", np.intc, 1),
    "INT8": ("value", np.intc, 1),
    "INT32_2D": ("value", np.intc, 2),
    "BOOLEAN": ("value", bool, 1),
    "FLOAT2": ("vector", np.float32, 2),
    "FLOAT_VECTOR": ("vector", np.float32, 3),
    "FLOAT_COLOR": ("color", np.float32, 4),
    "BYTE_COLOR": ("color", np.float32, 4),
}
_TOPOLOGY = ".edge_verts", ".corner_vert", ".corner_edge"


class AttributeArray(NamedTuple):
    domain: str
    data_type: str
    values: np.ndarray


def _read_attributes(mesh: Mesh) -> dict[str, AttributeArray]:
    """Positions, topology and all that a material can read. Selection and hiding are left out."""
    attributes = {}
    for attribute in mesh.attributes:
        if attribute.data_type in _LAYOUTS and (
            attribute.name in _TOPOLOGY or not attribute.name.startswith(".")
        ):
            stored = cast(
                bpy.types.FloatAttribute, attribute
            )  # the stubs give the base class no `data`
            values = read_array(stored.data, *_LAYOUTS[attribute.data_type])
            attributes[attribute.name] = AttributeArray(
                attribute.domain, attribute.data_type, values
            )
    return attributes


def _is_close(first: np.ndarray, second: np.ndarray) -> bool:
    if first.shape != second.shape or first.dtype != np.float32:
        return np.array_equal(first, second)
    slack = 1e-5 * float(np.abs(first[np.isfinite(first)]).max(initial=0))
    return np.allclose(first, second, rtol=0, atol=slack, equal_nan=True)


@dataclass(frozen=True, eq=False)
class MeshArrays:
    counts: tuple[int, int, int]  # of vertices, edges and corners
    face_starts: np.ndarray
    attributes: dict[str, AttributeArray]
    custom_normals: np.ndarray | None
    materials: tuple[int, ...]  # by uid; 0 is an empty slot
    render_uv_map: str
    render_color: str
    texture_space: tuple[tuple[float, ...], tuple[float, ...]]  # location and size

    @classmethod
    def read(cls, evaluated: Object) -> "MeshArrays":
        return cls.of_mesh(mesh_of(evaluated), [slot.material for slot in evaluated.material_slots])

    @classmethod
    def of_mesh(cls, mesh: Mesh, slots: Sequence[Material | None]) -> "MeshArrays":
        normals = None
        if mesh.has_custom_normals:
            normals = read_array(mesh.corner_normals, "vector", np.float32, 3)
        return cls(
            (len(mesh.vertices), len(mesh.edges), len(mesh.loops)),
            read_indices(mesh.polygons, "loop_start"),
            _read_attributes(mesh),
            normals,
            tuple(uid_of(material) if material else 0 for material in slots),
            next((layer.name for layer in mesh.uv_layers if layer.active_render), ""),
            mesh.color_attributes.default_color_name,
            (mesh.texspace_location[:], mesh.texspace_size[:]),
        )

    def matches(self, other: "MeshArrays") -> bool:
        """True if they are equal but for rounding, in which two evaluations may differ."""
        if self.counts != other.counts or self.attributes.keys() != other.attributes.keys():
            return False
        return all(
            _is_close(stored_values.values, other.attributes[name].values)
            for name, stored_values in self.attributes.items()
        )

    def build(self, materials: dict[int, Material]) -> Mesh:
        mesh = bpy.data.meshes.new(NAME)
        vertices, edges, corners = self.counts
        mesh.vertices.add(vertices)
        mesh.edges.add(edges)
        mesh.loops.add(corners)
        mesh.polygons.add(len(self.face_starts))
        mesh.polygons.foreach_set("loop_start", self.face_starts)
        for uid in self.materials:
            mesh.materials.append(materials.get(uid))
        for name, (domain, data_type, values) in self.attributes.items():
            if len(values):
                target: bpy.types.Attribute | None = mesh.attributes.get(name)
                target = target or mesh.attributes.new(name, choice(data_type), choice(domain))
                cast(bpy.types.FloatAttribute, target).data.foreach_set(
                    _LAYOUTS[data_type][0], values.reshape(-1)
                )
        mesh.update()
        if self.custom_normals is not None:
            mesh.normals_split_custom_set(self.custom_normals.tolist())
        if self.render_uv_map in mesh.uv_layers:
            mesh.uv_layers[self.render_uv_map].active_render = True
        mesh.color_attributes.default_color_name = self.render_color
        mesh.use_auto_texspace = False
        mesh.texspace_location, mesh.texspace_size = self.texture_space
        return mesh
