"""Makes meshes from arrays."""

import bpy
import numpy as np


def fill_triangles(mesh: bpy.types.Mesh, positions: np.ndarray, triangles: np.ndarray) -> None:
    """Fill an empty mesh with triangles, much faster than `from_pydata` does."""
    mesh.vertices.add(len(positions))
    mesh.vertices.foreach_set("co", positions.astype(np.float32).reshape(-1))
    mesh.loops.add(triangles.size)
    mesh.loops.foreach_set("vertex_index", triangles.astype(np.intc).reshape(-1))
    mesh.polygons.add(len(triangles))
    mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.intc))
    mesh.update(calc_edges=True)
