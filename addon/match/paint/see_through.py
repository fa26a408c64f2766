"""In the worker: finds glass and cut-outs, and rewires them for the three renders that they need.

What is behind them is painted without them. Their own color is painted with them solid, and their
opacity from a render of that alone. Their shadows stay as they are.
"""

from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np
from bpy.types import Material, Node, NodeSocket, NodeTree

from ...compat.stub_types import default_of
from ...fix.rewiring import unlink
from ...fix.shader_inputs import is_fed, shown_graph
from ...making.nodes import add_node, feed, node_output, tree_of
from ...scene.nodes import uses_nodes
from ...worker.scratch import Scratch

CLEAR_OPACITY = 0.2  # of one face of clear glass. Less would hardly show, and more looks milky
_FROSTED = 0.35  # the roughness from which glass hides what is behind it
_DARK = 0.2  # the luminance of its color below which it does so too
_LUMINANCE = 0.2126, 0.7152, 0.0722
_GLASS_NODES = "BSDF_GLASS", "BSDF_REFRACTION"
_MIXING_NODES = "MIX_SHADER", "ADD_SHADER"


def _shaders(material: Material) -> Iterator[Node]:
    """The shader nodes that make up its surface, also inside groups."""
    if uses_nodes(material) and (graph := shown_graph(material)).surface:
        outputs = (path[-1] for path in graph.upstream(graph.surface))
        yield from (output.node for output in outputs if output.socket.type == "SHADER")


def _source(socket: NodeSocket) -> object:
    """What feeds an input: an output, or its own value."""
    return socket.links[0].from_socket if is_fed(socket) else default_of(socket)


def _clearness(node: Node) -> float:
    """How much of what is behind it a face of this shader would show, if it transmitted fully."""
    if node.type not in (*_GLASS_NODES, "BSDF_PRINCIPLED"):
        return 0.0
    color = node.inputs["Base Color" if node.type == "BSDF_PRINCIPLED" else "Color"]
    # A linked roughness is mostly smudges on clear glass, and a linked color a light tint.
    roughness = 0.0 if is_fed(node.inputs["Roughness"]) else default_of(node.inputs["Roughness"])
    tint = 0.8 if is_fed(color) else min(float(np.dot(default_of(color)[:3], _LUMINANCE)), 1)
    is_metal = node.type == "BSDF_PRINCIPLED" and default_of(node.inputs["Metallic"]) > 0.5
    is_clear = roughness < _FROSTED and tint > _DARK and not is_metal
    return (1 - CLEAR_OPACITY) * tint**0.75 * is_clear


def is_see_through(material: Material) -> bool:
    """True if it may be. The render of its opacity will tell."""

    def lets_through(node: Node) -> bool:
        if node.type != "BSDF_PRINCIPLED":
            return node.type == "BSDF_TRANSPARENT" or _clearness(node) > 0
        alpha, transmission = node.inputs["Alpha"], node.inputs["Transmission Weight"]
        transmits = is_fed(transmission) or default_of(transmission) > 0.25
        return is_fed(alpha) or default_of(alpha) < 0.9 or (transmits and _clearness(node) > 0)

    return any(map(lets_through, _shaders(material)))


def _disconnect(scratch: Scratch, socket: NodeSocket) -> None:
    """Take away what feeds an input until the scratch ends."""
    if is_fed(socket):
        scratch.callback(feed, socket, socket.links[0].from_socket)
        unlink(socket)


def _refeed(scratch: Scratch, socket: NodeSocket, output: NodeSocket) -> None:
    """Link `output` into an input until the scratch ends."""
    _disconnect(scratch, socket)
    link = tree_of(socket).links.new(output, socket)
    scratch.callback(tree_of(socket).links.remove, link)


def _is_camera_ray(tree: NodeTree) -> NodeSocket:
    return add_node(tree, "LightPath").outputs["Is Camera Ray"]


def hide_from_camera(scratch: Scratch, materials: Iterable[Material]) -> None:
    for material in materials:
        graph = shown_graph(material)
        surface, volume = graph.surface.socket, graph.output_input("Volume").socket
        tree = tree_of(surface)
        shaders = _source(surface), node_output(tree, "BsdfTransparent")
        _refeed(scratch, surface, node_output(tree, "MixShader", _is_camera_ray(tree), *shaders))
        # A drink's volume would else print its outline on whatever stands behind it.
        _disconnect(scratch, volume)


def make_solid(scratch: Scratch, materials: Iterable[Material]) -> None:
    for node in _made_opaque(scratch, materials):
        tree = cast(NodeTree, node.id_data)
        if node.type == "BSDF_PRINCIPLED":
            alpha = node.inputs["Alpha"]
            values = _source(alpha), _is_camera_ray(tree)
            _refeed(scratch, alpha, node_output(tree, "Math", *values, operation="MAXIMUM"))
        elif node.type == "BSDF_TRANSPARENT":
            for link in node.outputs[0].links:
                if (mix := link.to_node).type == "MIX_SHADER":
                    operation = "ADD" if link.to_socket == mix.inputs[1] else "SUBTRACT"
                    values = _source(mix.inputs[0]), _is_camera_ray(tree)
                    factor = node_output(tree, "Math", *values, operation=operation, use_clamp=True)
                    _refeed(scratch, mix.inputs[0], factor)


def show_opacity(scratch: Scratch, materials: Iterable[Material]) -> None:
    """Replace each shader by an emission of its opacity. The mixes then mix those."""
    for node in _made_opaque(scratch, materials):
        if node.type in _MIXING_NODES:
            continue
        tree = cast(NodeTree, node.id_data)
        opacity: object = 0.0 if node.type == "BSDF_TRANSPARENT" else 1 - _clearness(node)
        if node.type == "BSDF_PRINCIPLED":
            values = _source(node.inputs["Transmission Weight"]), -_clearness(node), 1
            kept = node_output(tree, "Math", *values, operation="MULTIPLY_ADD")
            alpha = _source(node.inputs["Alpha"])
            opacity = node_output(tree, "Math", kept, alpha, operation="MULTIPLY", use_clamp=True)
        emission = node_output(tree, "Emission", (1, 1, 1, 1), opacity)
        for socket in [link.to_socket for link in node.outputs[0].links if not link.is_muted]:
            _refeed(scratch, socket, emission)


def _made_opaque(scratch: Scratch, materials: Iterable[Material]) -> list[Node]:
    """Have EEVEE draw the materials like opaque ones. Gives their shaders, each once."""
    shaders: dict[Node, None] = {}
    for material in materials:
        scratch.override(material, surface_render_method="DITHERED", use_raytrace_refraction=False)
        shaders |= dict.fromkeys(_shaders(material))
    return list(shaders)
