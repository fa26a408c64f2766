"""Turns a tree of Mix Shaders into one Principled BSDF, each of whose inputs is their mix."""

from typing import Any, NamedTuple

import numpy as np
from bpy.types import NodeSocket, NodeTree

from ..compat.stub_types import add_node, set_value, value_of
from ..scene.materials.graph import MaterialGraph
from ..scene.nodes import SocketRef, copy_settings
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
    """The surface's shaders, if they are a mix around a Principled BSDF that can be merged."""
    shaders = [each for each in graph.outputs_in_use if each.socket.type == "SHADER"]
    if graph.principled is None or graph.unlit_color or not 1 < len(shaders) <= _MOST_SHADERS:
        return []
    if any(each.node.mute or each.node.type not in _KNOWN for each in shaders):
        return []
    inlets = (ref for each in shaders for ref in each.inputs() if ref.socket.type == "SHADER")
    for ref in (ref for ref in inlets if ref.socket.is_linked):
        source = graph.source(ref)
        if not is_fed(ref.socket) or (source and source.socket.type != "SHADER"):
            return []
    return shaders


def merge_shaders(graph: MaterialGraph) -> None:
    """Rewire a `rewirable_copy` that has `mixed_shaders`."""
    tree, output = graph.tree, graph.surface.node
    inputs = _Merger(graph).inputs_behind(graph.surface)
    shader = add_node(tree, "BsdfPrincipled", location=(output.location.x - 300, output.location.y))
    copy_settings(graph.principled.node, shader)
    is_dark = _is_constant(inputs[EMISSION], 0)
    for name, value in (inputs | {STRENGTH: np.array(0.0 if is_dark else 1.0)}).items():
        if name in shader.inputs:
            _feed(tree, shader.inputs[name], value)
    tree.links.new(shader.outputs[0], graph.surface.socket)


def _is_constant(value: _Value, other: object) -> bool:
    return isinstance(value, np.ndarray) and bool(np.all(value == other))


def _feed(tree: NodeTree, socket: NodeSocket, value: _Value) -> None:
    if isinstance(value, NodeSocket):
        tree.links.new(value, socket)
    elif socket.type == "VALUE":
        set_value(socket, float(value))
    elif socket.type == "BOOLEAN":
        set_value(socket, bool(value >= 0.5))
    else:
        numbers = np.broadcast_to(value, 3).tolist()
        set_value(socket, [*numbers, 1] if socket.type == "RGBA" else numbers)


class _Merger:
    def __init__(self, graph: MaterialGraph) -> None:
        self._graph, self._tree = graph, graph.tree
        self._types = {each.name: each.type for each in graph.principled.node.inputs}

    def inputs_behind(self, inlet: SocketRef) -> _Inputs:
        shader = self._graph.source(inlet)
        if shader is None:  # an empty socket mixes in black
            return {name: np.array(value) for name, value in _OPAQUE.items()}
        if shader.node.type != "MIX_SHADER":
            return self._inputs_of(shader)
        factor = self._value(shader.input(0))
        first, second = (self.inputs_behind(shader.input(side)) for side in (1, 2))
        shared = (name for name in first if name in second)
        return first | second | {n: self._mix(n, factor, first[n], second[n]) for n in shared}

    def _inputs_of(self, shader: SocketRef) -> _Inputs:
        inputs: _Inputs = {}
        if likeness := _LIKENESSES.get(shader.node.type):
            inputs |= {name: np.array(value) for name, value in likeness.constants.items()}
            refs = {name: shader.input(own) for name, own in likeness.inputs.items()}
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
            own = add_node(self._tree, "NewGeometry").outputs["Normal"]
            first, second = (own if isinstance(x, np.ndarray) else x for x in (first, second))
        kind = self._types[name] if self._types[name] in ("RGBA", "VECTOR") else "FLOAT"
        mix: Any = add_node(self._tree, "Mix", data_type=kind, clamp_factor=is_clamped)
        sockets = (socket for socket in mix.inputs if socket.enabled)
        for socket, value in zip(sockets, (factor, first, second), strict=True):
            _feed(self._tree, socket, value)
        return next(socket for socket in mix.outputs if socket.enabled)
