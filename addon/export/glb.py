"""Writes the previewed geometry through Blender's own glTF exporter.

The exporter gets a flat stand-in scene. Poses and shape keys are already in its meshes, and its
objects only move, turn and scale evenly, which every version of OCCT places correctly.
"""

from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix

from ..core.description import Scene, Shape
from ..core.errors import PreviewError
from ..core.indexing import join_parts
from ..scene.image_files import check_room
from ..scene.nodes import all_trees
from ..scene.scratch import Scratch


def write_glb(scene: Scene, names: dict[int, str], path: Path) -> None:
    materials = {material.session_uid: material for material in bpy.data.materials}
    with Scratch() as scratch:
        scratch.require_addon("io_scene_gltf2", "the glTF 2.0 add-on")
        # The exporter switches the window to the scene that it writes, so it gets the user's own.
        stand_in = scratch.own(bpy.data.collections.new("OCCT Preview"))
        bpy.context.scene.collection.children.link(stand_in)
        meshes: dict[tuple[int, bytes], bpy.types.Mesh] = {}
        placed = zip(
            scene.layout.shape_of_row, scene.layout.owner_of_row, scene.matrices, strict=True
        )
        for row, (number, owner, matrix) in enumerate(placed):
            placement, stretch = _split_transform(matrix.astype(np.float64))
            key = number, (stretch.round(5) + 0.0).tobytes()
            if key not in meshes:
                meshes[key] = scratch.own(bpy.data.meshes.new(names[owner]))
                _fill_mesh(meshes[key], scene.layout.shapes[number], stretch, materials)
            # The number keeps the draw order where the exporter sorts by name.
            name = f"{row} {names[owner]}"
            node = scratch.own(bpy.data.objects.new(name, meshes[key]))
            node.matrix_world = Matrix(placement.tolist())
            stand_in.objects.link(node)
        used = [materials[key.uid] for key in scene.materials if key.uid]
        scratch.callback(_remove_marks, _unmarked_image_nodes(used))
        # It also leaves any mode that an active object is in.
        with bpy.context.temp_override(active_object=None):
            _run_exporter(path, stand_in.name)


def _split_transform(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A similarity without mirroring, and the rest, which must go into the mesh."""
    turn, stretch = np.linalg.qr(matrix[:3, :3])
    signs = np.sign(np.diag(stretch))
    signs[0] *= np.sign(np.linalg.det(turn * signs))
    scale = abs(np.linalg.det(stretch)) ** (1 / 3)
    placement = matrix.copy()
    placement[:3, :3] = turn * signs * scale
    return placement, signs[:, None] * stretch / scale


def _fill_mesh(
    mesh: bpy.types.Mesh,
    shape: Shape,
    stretch: np.ndarray,
    materials: dict[int, bpy.types.Material],
) -> None:
    joined = join_parts([part for part, _ in shape.parts])
    # Reversed about its first corner, which decides a triangle's UDIM tile.
    triangles = joined.triangles[:, [0, 2, 1]] if np.linalg.det(stretch) < 0 else joined.triangles
    corners = triangles.reshape(-1)
    mesh.vertices.add(len(joined.positions))
    mesh.vertices.foreach_set("co", (joined.positions @ stretch.T).astype(np.float32).reshape(-1))
    mesh.loops.add(len(corners))
    mesh.loops.foreach_set("vertex_index", corners)
    mesh.polygons.add(len(triangles))
    mesh.polygons.foreach_set("loop_start", np.arange(0, len(corners), 3, dtype=np.int32))
    uids = list(dict.fromkeys(key.uid for _, key in shape.parts))
    slots = [
        np.full(len(part.triangles), uids.index(key.uid), np.int32) for part, key in shape.parts
    ]
    mesh.polygons.foreach_set("material_index", np.concatenate(slots))
    for uid in uids:
        mesh.materials.append(materials.get(uid))
    if joined.uvs is not None:
        mesh.uv_layers.new().uv.foreach_set("vector", joined.uvs[corners].reshape(-1))
    mesh.update(calc_edges=True)
    normals = joined.normals @ np.linalg.inv(stretch)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    mesh.normals_split_custom_set_from_vertices(normals.tolist())


def _unmarked_image_nodes(materials: list[bpy.types.Material]) -> list[bpy.types.Node]:
    trees = set().union(*(all_trees(material.node_tree) for material in materials))
    return [
        n for tree in trees for n in tree.nodes if n.type == "TEX_IMAGE" and n.get("used") is None
    ]


def _remove_marks(nodes: list[bpy.types.Node]) -> None:
    """The exporter leaves a custom property on the user's image nodes."""
    for node in nodes:
        node.pop("used", None)


def _run_exporter(path: Path, collection: str) -> None:
    try:
        result = bpy.ops.export_scene.gltf(
            filepath=str(path),
            export_format="GLB",
            use_active_scene=True,
            collection=collection,
            export_current_frame=True,
            export_animations=False,
            export_vertex_color="NONE",
        )
    except RuntimeError as error:
        check_room(path)
        if "MemoryError" in str(error):
            raise MemoryError from error
        reason = next((line for line in reversed(str(error).splitlines()) if "Error" in line), "")
        raise PreviewError(
            f"Blender's glTF exporter failed ({reason.strip()}). "
            "Run the audit and mend the broken materials that it lists."
        ) from error
    if result != {"FINISHED"} or not path.is_file():
        raise PreviewError("Blender's glTF exporter wrote nothing. The system console says why.")
