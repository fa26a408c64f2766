"""Turns a picture of world-space normals into a normal map, in Blender's own tangent space."""

import bpy
import numpy as np
from bpy.types import Image, Mesh
from mathutils import Matrix

from ..compat.stub_types import pixels_of
from ..core.errors import PreviewError
from ..making.blocks import NAME
from ..making.nodes import add_node, node_output, set_surface
from ..worker.scratch import Scratch, inside


def bake_normal_map(shifted: np.ndarray, mesh: Mesh, matrix: Matrix, target: Image) -> None:
    """Bake into `target`. `shifted` holds 0.5 + n / 2 as RGBA, on the mesh's UV map."""
    with Scratch() as scratch:
        source = scratch.own(bpy.data.images.new(NAME, *target.size, float_buffer=True))
        source.colorspace_settings.is_data = True
        pixels_of(source).foreach_set(shifted.reshape(-1))
        material = scratch.material()
        tree, nodes = material.node_tree, material.node_tree.nodes
        texture = node_output(tree, "TexImage", image=source, interpolation="Closest")
        normal = node_output(tree, "VectorMath", texture, (0.5, 0.5, 0.5), operation="SUBTRACT")
        set_surface(tree, add_node(tree, "BsdfDiffuse", {"Normal": normal}).outputs[0])
        result = add_node(tree, "TexImage", image=target)
        for node in nodes:
            node.select = node == result
        nodes.active = result

        bare, scene = scratch.own(mesh.copy()), scratch.cycles_scene()
        bare.materials.clear()
        bare.materials.append(material)
        placed = scratch.place(scene, bare, matrix)
        scene.view_layers[0].update()
        placed.select_set(True, view_layer=scene.view_layers[0])
        selection = {"selected_objects": [placed], "selected_editable_objects": [placed]}
        try:
            with inside(scene, active_object=placed, object=placed, **selection):
                bpy.ops.object.bake(type="NORMAL", margin=32, margin_type="EXTEND")
        except RuntimeError as error:
            reason = str(error).strip().removeprefix("Error: ")
            raise PreviewError(
                "Cycles cannot bake a normal map: {reason}", reason=reason
            ) from error
