"""Turns a surface's shaders into one Principled BSDF, each of whose inputs is their mix."""

from typing import NamedTuple

import numpy as np
from bpy.types import Node, NodeSocket

from ..compat.stub_types import value_of
from ..making.nodes import add_node, copy_settings, feed
from ..scene.materials.graph import MaterialGraph
from ..scene.nodes import SocketRef
from .gloss_coat import GlossCoat, gloss_coat
from .rewiring import lift
from .shader_inputs import EMISSION, STRENGTH, is_fed

_Value = NodeSocket | np.ndarray  # an output in the material's own tree, or a constant
_Inputs = dict[str, _Value]  # of a Principled BSDF; it lacks those that make no difference

_WEIGHTS = "Transmission Weight", "Subsurface Weight", "Coat Weight", "Sheen Weight"
_BLACK = dict.fromkeys(("Base Color", "Metallic", "Specular IOR Level", EMISSION, *_WEIGHTS), 0.0)
_MOST_SHADERS = 16


class _Likeness(NamedTuple):
    """How a Principled BSDF imitates another shader."""

    constants: dict[str, float]
    inputs: dict[str, str]  # the shader's input for each of the Principled BSDF's


_OPAQUE = _BLACK | {"Alpha": 1.0}
_SURFACE = {"Base Color": "Color", "Normal": "Normal"}
_LIKENESSES = {
    "BSDF_TRANSPARENT": _Likeness({"Alpha": 0.0}, {}),
    "BSDF_DIFFUSE": _Likeness(_OPAQUE, _SURFACE),
    "BSDF_GLOSSY": _Likeness(_OPAQUE | {"Metallic": 1.0}, _SURFACE | {"Roughness": "Roughness"}),
    "EMISSION": _Likeness(_OPAQUE, {EMISSION: "Color", STRENGTH: "Strength"}),
}
_KNOWN = {"MIX_SHADER", "BSDF_PRINCIPLED", *_LIKENESSES}


def mixed_shaders(graph: MaterialGraph) -> list[SocketRef]:
    """The surface's shaders, if they are more or other than a Principled BSDF and can be merged."""
    shaders = [output for output in graph.outputs_in_use if output.socket.type == "SHADER"]
    is_lost = any(shader.node.type in ("BSDF_DIFFUSE", "BSDF_GLOSSY") for shader in shaders)
    is_lost |= graph.principled is not None and len(shaders) > 1
    if not is_lost or graph.unlit_color or len(shaders) > _MOST_SHADERS:
        return []
    if any(shader.node.mute or shader.node.type not in _KNOWN for shader in shaders):
        return []
    inlets = (ref for shader in shaders for ref in shader.inputs() if ref.socket.type == "SHADER")
    for ref in (ref for ref in inlets if ref.socket.is_linked):
        source = graph.source(ref)
        if not is_fed(ref.socket) or (source and source.socket.type != "SHADER"):
            return []
    return shaders


def merge_shaders(graph: MaterialGraph) -> None:
    """Rewire a `rewirable_copy` that has `mixed_shaders`."""
    tree, output = graph.tree, graph.surface.node
    shader = add_node(tree, "BsdfPrincipled", location=(output.location.x - 300, output.location.y))
    inputs = {"Roughness": np.array(1.0)} | _Merger(graph, shader).inputs_behind(graph.surface)
    if graph.principled:
        copy_settings(graph.principled.node, shader)
    is_dark = _is_constant(inputs[EMISSION], 0)
    for name, value in (inputs | {STRENGTH: np.array(0.0 if is_dark else 1.0)}).items():
        if name in shader.inputs:
            _feed_converted(shader.inputs[name], value)
    feed(graph.surface.socket, shader.outputs[0])


def _is_constant(value: _Value, other: object) -> bool:
    return isinstance(value, np.ndarray) and bool(np.all(value == other))


def _feed_converted(socket: NodeSocket, value: _Value) -> None:
    """Feed an input, with a constant converted to its type."""
    if isinstance(value, NodeSocket):
        feed(socket, value)
    elif socket.type == "VALUE":
        feed(socket, float(value))
    elif socket.type == "BOOLEAN":
        feed(socket, bool(value >= 0.5))
    else:
        numbers = np.broadcast_to(value, 3).tolist()
        feed(socket, [*numbers, 1] if socket.type == "RGBA" else numbers)


class _Merger:
    def __init__(self, graph: MaterialGraph, principled: Node) -> None:
        self._graph, self._tree = graph, graph.tree
        self._types = {socket.name: socket.type for socket in principled.inputs}

    def inputs_behind(self, inlet: SocketRef) -> _Inputs:
        shader = self._graph.source(inlet)
        if shader is None:  # an empty socket mixes in black
            return {name: np.array(value) for name, value in _OPAQUE.items()}
        if shader.node.type != "MIX_SHADER":
            return self._inputs_of(shader)
        if coat := gloss_coat(self._graph, shader):
            return self._coated(coat)
        factor = self._value(shader.input(0))
        first, second = (self.inputs_behind(shader.input(side)) for side in (1, 2))
        shared = (name for name in first if name in second)
        return first | second | {n: self._mix(n, factor, first[n], second[n]) for n in shared}

    def _coated(self, coat: GlossCoat) -> _Inputs:
        inputs, gloss = self._inputs_of(coat.diffuse), self._inputs_of(coat.glossy)
        color = self._mix("Base Color", np.array(coat.dimming), np.array(0.0), inputs["Base Color"])
        return inputs | {
            "Base Color": color,
            "Roughness": gloss["Roughness"],
            "Specular Tint": gloss["Base Color"],
            "Specular IOR Level": np.array(0.5),
            "IOR": np.array(coat.ior),
        }

    def _inputs_of(self, shader: SocketRef) -> _Inputs:
        inputs: _Inputs = {}
        if likeness := _LIKENESSES.get(shader.node.type):
            inputs |= {name: np.array(value) for name, value in likeness.constants.items()}
            refs = {name: shader.input(input_name) for name, input_name in likeness.inputs.items()}
        else:
            refs = {ref.socket.name: ref for ref in shader.inputs() if ref.socket.enabled}
        inputs |= {name: self._value(ref) for name, ref in refs.items()}
        if STRENGTH in inputs:
            strength, color = inputs.pop(STRENGTH), inputs[EMISSION]
            inputs[EMISSION] = self._mix(EMISSION, strength, np.array(0.0), color, is_clamped=False)
        return inputs

    def _value(self, ref: SocketRef) -> _Value:
        if is_fed(ref.socket):
            return lift(SocketRef(ref.socket.links[0].from_socket, ref.groups), ref.socket.type)
        value = np.array(value_of(ref.socket), float)
        return value[:3] if value.ndim else value

    def _mix(
        self, name: str, factor: _Value, first: _Value, second: _Value, is_clamped: bool = True
    ) -> _Value:
        if isinstance(second, np.ndarray) and _is_constant(first, second):
            return first
        if isinstance(factor, np.ndarray):
            factor = factor.clip(0, 1) if is_clamped else factor
            if factor in (0, 1):
                return second if factor else first
            if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
                return np.array(first + factor * (second - first))
        if name.endswith("Normal"):  # without a link, it is the surface's own
            surface_normal = add_node(self._tree, "NewGeometry").outputs["Normal"]
            first, second = (
                surface_normal if isinstance(value, np.ndarray) else value
                for value in (first, second)
            )
        kind = self._types[name] if self._types[name] in ("RGBA", "VECTOR") else "FLOAT"
        mix = add_node(self._tree, "Mix", data_type=kind, clamp_factor=is_clamped)
        sockets = (socket for socket in mix.inputs if socket.enabled)
        for socket, value in zip(sockets, (factor, first, second), strict=True):
            _feed_converted(socket, value)
        return next(socket for socket in mix.outputs if socket.enabled)
