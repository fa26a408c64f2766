"""Copies a material, with baked textures for the inputs that OCCT reads.

All else stays as it is: settings, keys, volume, true displacement and the other inputs.
"""

from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Image, Material, Mesh, NodeSocket

from ..making.blocks import NewBlocks
from ..making.images import set_color_space
from ..making.nodes import add_node, feed, tree_of
from ..scene.nodes import all_trees
from .recipes import Recipe, prepared_copy
from .rewiring import remove_unused_nodes, unlink
from .shader_inputs import EMISSION, NORMAL, STRENGTH, nodes_in_use, shader_inputs, shown_graph
from .unwrap import UV_MAP, set_uv_maps


@dataclass(frozen=True, eq=False)
class BakedTexture:
    name: str
    png: bytes
    is_color: bool


@dataclass(frozen=True)
class BakedInput:
    value: BakedTexture | tuple[float, ...]  # a color where the nodes give the same everywhere
    strength: float = 1.0  # what emission was divided by to fit into a texture


@dataclass(frozen=True)
class BakedMaterial:
    recipe: Recipe
    inputs: dict[str, BakedInput]


def dress_mesh(
    mesh: Mesh, uvs: np.ndarray, baked: dict[Material, BakedMaterial], new: NewBlocks
) -> dict[Material, Material]:
    """Give the mesh the new UVs and plain materials. Gives the plain material for each original."""
    values = dict.fromkeys(
        baked_input.value for result in baked.values() for baked_input in result.inputs.values()
    )
    images = {value: _packed(value, new) for value in values if isinstance(value, BakedTexture)}
    plain = {
        original: _plain_material(original, result, images, new)
        for original, result in baked.items()
    }
    for slot, material in enumerate(mesh.materials):
        mesh.materials[slot] = plain.get(material, material)
    set_uv_maps(mesh, uvs, keeps_old=any(map(has_unbaked_nodes, mesh.materials)))
    return plain


def has_unbaked_nodes(material: Material | None) -> bool:
    """True if it still has nodes of the artist's that may read the mesh's UV maps or colors."""
    outputs = (output for output in nodes_in_use(material) if output.socket.type != "SHADER")
    return any(not output.node.name.startswith(UV_MAP) for output in outputs)


def _packed(texture: BakedTexture, new: NewBlocks) -> Image:
    image = new.own(bpy.data.images.new(texture.name, 1, 1))
    image.pack(data=texture.png, data_len=len(texture.png))
    image.source, image.file_format = "FILE", "PNG"
    set_color_space(image, texture.is_color)
    return image


def _plain_material(
    original: Material, baked: BakedMaterial, images: dict[BakedTexture, Image], new: NewBlocks
) -> Material:
    material = prepared_copy(original, baked.recipe, new)
    graph = shown_graph(material)
    inputs, alpha = shader_inputs(graph), graph.read_inputs().get("Alpha")
    if baked.recipe.bakes_bump:
        unlink(graph.output_input("Displacement").socket)
    if EMISSION in baked.inputs:
        unlink(inputs[STRENGTH].socket)
        feed(inputs[STRENGTH].socket, baked.inputs[EMISSION].strength)
    for row, (name, result) in enumerate(baked.inputs.items()):
        target = inputs[name].socket
        unlink(target)
        if isinstance(result.value, tuple):
            feed(target, result.value[0] if target.type == "VALUE" else (*result.value, 1))
        else:
            is_cut_out = name == "Alpha" and alpha is not None and alpha.cutoff is not None
            _link_texture(target, images[result.value], row, name == NORMAL, is_cut_out)
    for tree in all_trees(material.node_tree) - all_trees(original.node_tree):
        remove_unused_nodes(tree)
    return material


def _link_texture(
    target: NodeSocket, image: Image, row: int, is_normal: bool, is_cut_out: bool
) -> None:
    tree = tree_of(target)
    chain = [add_node(tree, "UVMap", uv_map=UV_MAP), add_node(tree, "TexImage", image=image)]
    if is_normal:
        chain.append(add_node(tree, "NormalMap", uv_map=UV_MAP))
    elif is_cut_out:
        chain.append(add_node(tree, "Math", operation="ROUND"))
    inlets = [node.inputs.get("Color") or node.inputs[0] for node in chain[1:]]
    x, y = target.node.location[:]
    for node, inlet, offset in zip(chain, (*inlets, target), (-900, -700, -380), strict=False):
        node.name, node.location = f"{UV_MAP} {node.bl_label}", (x + offset, y - 300 * row)
        feed(inlet, node.outputs[0])
