"""Narrows the places where fake-bpy-module's types are too wide, or wrong."""

from typing import TYPE_CHECKING, Any, TypeAlias, cast

import bpy
from bpy.types import Area, Camera, Context, Image, Mesh, Object, SpaceView3D

if TYPE_CHECKING:
    from bpy.stub_internal.rna_enums import IconItems, OperatorReturnItems
else:
    IconItems = OperatorReturnItems = str

Icon: TypeAlias = IconItems
OperatorResult: TypeAlias = set[OperatorReturnItems]


def mesh_of(owner: Object) -> Mesh:
    return cast(Mesh, owner.data)


def camera_of(owner: Object) -> Camera:
    return cast(Camera, owner.data)


def view_3d(place: Context | Area) -> SpaceView3D:
    return cast(SpaceView3D, place.spaces.active if isinstance(place, Area) else place.space_data)


def pixels_of(image: Image) -> "bpy.types.bpy_prop_array[float]":
    return cast("bpy.types.bpy_prop_array[float]", image.pixels)


def is_rendering(job: str = "RENDER") -> bool:
    return bool(cast(Any, bpy.app).is_job_running(job))


def has_render_thread() -> bool:
    """True during a render, and while Blender draws previews of materials and worlds."""
    return is_rendering() or is_rendering("RENDER_PREVIEW")


def enum_items(
    owner: object, name: str
) -> "bpy.types.bpy_prop_collection[bpy.types.EnumPropertyItem]":
    return cast(
        bpy.types.EnumProperty, cast(bpy.types.bpy_struct, owner).bl_rna.properties[name]
    ).enum_items


def choice(identifier: str) -> Any:
    """An enum item that the stubs do not list: an engine, a color space, a view."""
    return identifier


def value_of(socket: bpy.types.NodeSocket) -> Any:
    return socket.default_value  # type: ignore[attr-defined]


def default_of(socket: bpy.types.NodeSocket) -> Any:
    """The value of an unlinked socket, whose type is the socket's."""
    return socket.default_value  # type: ignore[attr-defined]
