"""Tells whether a render in the worker has the geometry that the artist's viewport has."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Depsgraph, Object, Scene
from mathutils import Matrix

from ..compat.stub_types import choice, mesh_of
from ..scene.geometry.instances import instances_with_owners
from ..scene.geometry.meshes import read_array
from ..scene.geometry.placement import matrix_array
from .scratch import Scratch

_TOLERANCE = 1e-3  # of an object's size
_ROUNDING = 1e-5  # of its distance from the origin


class Summary(NamedTuple):
    """A few numbers that change with any visible change to the meshes that an object shows.

    They describe the surface and not its vertices, since a Boolean modifier may cut the same
    shape into other faces each time.
    """

    area: float  # of the meshes in their own space
    center: np.ndarray
    spread: np.ndarray  # the covariance of its surface
    axes: np.ndarray  # the mean of its matrices, which tells a turned cube from an upright one

    def matches(self, other: "Summary") -> bool:
        size = float(np.sqrt(abs(np.trace(self.spread))))
        slack = _TOLERANCE * size + _ROUNDING * float(np.abs(self.center).max()) + 1e-9
        return (
            abs(self.area - other.area) <= _TOLERANCE * self.area
            and np.allclose(self.center, other.center, rtol=0, atol=slack)
            and np.allclose(self.spread, other.spread, rtol=0, atol=slack * (size + slack))
            and np.allclose(self.axes, other.axes, 0, _TOLERANCE * np.abs(self.axes).max())
        )


def summarize(
    depsgraph: Depsgraph, owner_of: Callable[[Object, Object], int | None]
) -> dict[int, Summary]:
    """A summary for each owner, of all meshes that are drawn for it.

    `owner_of` gets the original of an instancer and of what it shows, or of a plain object twice.
    It gives None for what does not count.
    """
    moments: dict[int, np.ndarray] = {}  # by the mesh's address
    placed: dict[int, dict[int, list[Matrix]]] = defaultdict(lambda: defaultdict(list))
    owners: dict[tuple[Object, Object], int | None] = {}
    for instance, original_owner, source in instances_with_owners(depsgraph):
        shown = instance.object
        if shown.type != "MESH" or not (instance.is_instance or instance.show_self):
            continue
        pair = original_owner, source
        if pair not in owners:
            owners[pair] = owner_of(*pair)
        if (owner := owners[pair]) is not None:
            address = shown.data.as_pointer()
            if address not in moments:
                moments[address] = _moments(shown)
            if moments[address][3, 3] > 0:
                placed[owner][address].append(instance.matrix_world.copy())
    return {owner: _summary(meshes, moments) for owner, meshes in placed.items()}


def _moments(evaluated: Object) -> np.ndarray:
    """The integral of p pᵀ over the mesh's surface, with p = (x, y, z, 1). It ends in the area."""
    is_edited = mesh_of(evaluated).is_editmode
    mesh = evaluated.to_mesh() if is_edited else mesh_of(evaluated)
    points = np.ones((len(mesh.vertices), 4))
    points[:, :3] = np.nan_to_num(read_array(mesh.vertices, "co", np.float32, 3), False, 0, 0, 0)
    triangles = read_array(mesh.loop_triangles, "vertices", np.intc, 3)
    if is_edited:
        evaluated.to_mesh_clear()
    first, second, third = (points.take(corner, axis=0) for corner in triangles.T)
    areas = np.linalg.norm(np.cross((second - first)[:, :3], (third - first)[:, :3]), axis=1) / 2
    terms = first, second, third, first + second + third
    return np.sum([(term * areas[:, None]).T @ term for term in terms], axis=0) / 12


def _summary(meshes: dict[int, list[Matrix]], moments: dict[int, np.ndarray]) -> Summary:
    total, axes = np.zeros((4, 4)), np.zeros((3, 3))
    for address, places in meshes.items():
        matrices = np.nan_to_num(matrix_array(places).astype(np.float64), False, 0, 0, 0)
        matrices[:, 3, 3] = 1
        total += (matrices @ moments[address] @ matrices.swapaxes(1, 2)).sum(axis=0)
        axes += moments[address][3, 3] * matrices[:, :3, :3].sum(axis=0)
    area = float(total[3, 3])
    center = total[:3, 3] / area
    return Summary(area, center, total[:3, :3] / area - np.outer(center, center), axes / area)


def summarize_render(
    scratch: Scratch, scene: Scene, owner_of: Callable[[Object, Object], int | None]
) -> dict[int, Summary]:
    """In the worker: summarize a scene as renders evaluate it, which only an engine can see."""
    found: dict[int, Summary] = {}

    class Surveyor(bpy.types.RenderEngine):
        bl_idname = bl_label = "OCCT_PREVIEW_SURVEYOR"

        def render(self, depsgraph: Depsgraph) -> None:  # type: ignore[override]
            found.update(summarize(depsgraph, owner_of))

    bpy.utils.register_class(Surveyor)
    try:
        scene.render.engine = choice(Surveyor.bl_idname)
        scene.render.resolution_x = scene.render.resolution_y = 4
        scratch.camera(scene, Matrix())
        scratch.run_render(scene)
    finally:
        bpy.utils.unregister_class(Surveyor)
    return found


def differing(expected: dict[int, Summary], found: dict[int, Summary]) -> set[int]:
    in_both = expected.keys() & found.keys()
    unequal = {owner for owner in in_both if not expected[owner].matches(found[owner])}
    return unequal | (expected.keys() ^ found.keys())
