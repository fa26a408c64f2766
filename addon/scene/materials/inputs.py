"""The few node patterns that the glTF exporter recognises behind a shader's input."""

from dataclasses import dataclass, field
from typing import Any

import bpy

from ...compat import versions
from ..nodes import Graph, SocketRef

ATTRIBUTE_NODES = ("VERTEX_COLOR", "ATTRIBUTE")
LUMINANCE = 4  # a pseudo-channel after R, G, B and A
_SEPARATED_CHANNELS = {"Red": 0, "Green": 1, "Blue": 2}


@dataclass
class ExportedInput:
    """What the exporter keeps of one input: `factor` times `image`."""

    ref: SocketRef
    factor: Any = None
    cutoff: float | None = None
    image_path: tuple[SocketRef, ...] = ()
    understood: set[bpy.types.Node] = field(default_factory=set)  # they gave factor and cutoff

    @property
    def image(self) -> bpy.types.Image | None:
        return self.image_path[-1].node.image if self.image_path else None

    def channel(self, default: int) -> int:
        """The image channel that feeds a scalar input."""
        channel = default
        for output in self.image_path:
            if output.node.type == "SEPARATE_COLOR":
                channel = _SEPARATED_CHANNELS[output.socket.identifier]
            elif output.socket.name == "Alpha":
                channel = 3
        return channel


def _value(socket: bpy.types.NodeSocket) -> object:
    if socket.type == "SHADER":
        return (0.0, 0.0, 0.0)
    value: Any = getattr(socket, "default_value", None)
    return tuple(value[:3]) if socket.type in ("RGBA", "VECTOR") else value


def constant(graph: Graph, ref: SocketRef) -> Any:
    """An input's value if the exporter sees it as a constant, or else None."""
    if graph.link_into(ref) is None:
        return _value(ref.socket)
    kind = {"RGBA": "RGB", "SHADER": "RGB", "VALUE": "VALUE"}.get(ref.socket.type)
    end = graph.trace(ref)
    if (
        kind == "RGB"
        and end.node.type == "AMBIENT_OCCLUSION"
        and versions.EXPORTER_SKIPS_AMBIENT_OCCLUSION
    ):
        color = end.input("Color")
        if graph.link_into(color) is None:
            return _value(color.socket)
        end = graph.trace(color)
    reads_group = versions.EXPORTER_READS_GROUP_VALUES and end.socket.type == ref.socket.type
    if end.node.type == kind or (end.node.type == "GROUP" and reads_group):
        return _value(end.socket)
    return None


def _product(
    graph: Graph, ref: SocketRef, needs_full_mix: bool
) -> tuple[SocketRef, SocketRef] | None:
    if ref.socket.type == "VALUE":
        math = graph.source(ref, "MATH")
        return (
            (math.input(0), math.input(1)) if math and math.node.operation == "MULTIPLY" else None
        )
    mix = graph.source(ref, "MIX") if ref.socket.type == "RGBA" else None
    if mix is None or (mix.node.data_type, mix.node.blend_type) != ("RGBA", "MULTIPLY"):
        return None
    if needs_full_mix and not _is_full_mix(graph, mix):
        return None
    return mix.input("A_Color"), mix.input("B_Color")


def _is_full_mix(graph: Graph, ref: SocketRef) -> bool:
    return ref.node.type != "MIX" or constant(graph, ref.input(0)) == 1


def read_image(graph: Graph, ref: SocketRef) -> ExportedInput:
    """Find the first image node upstream. The exporter takes that, whatever lies between."""
    paths = (path for path in graph.upstream(ref) if path[-1].node.type == "TEX_IMAGE")
    path = next(paths, ())
    return ExportedInput(ref, image_path=path if path and path[-1].node.image else ())


def read_scaled(graph: Graph, ref: SocketRef) -> ExportedInput:
    """Metallic, roughness and emission: a constant, or one multiplication by a constant."""
    result = read_image(graph, ref)
    result.factor = constant(graph, ref)
    pair = _product(graph, ref, needs_full_mix=False) if result.factor is None else None
    if pair:
        constants = [value for side in pair if (value := constant(graph, side)) is not None]
        if len(constants) == 1:
            result.factor = constants[0]
            if _is_full_mix(graph, pair[0]):
                result.understood.add(pair[0].node)
    return result


def read_tinted(graph: Graph, ref: SocketRef, is_alpha: bool = False) -> ExportedInput:
    """Base color and alpha: also a multiplication by a color attribute, in either order."""
    result = read_image(graph, ref)
    if is_alpha:
        ref = _strip_cutoff(graph, ref, result)
    for _ in range(2):
        if result.factor is None and (value := constant(graph, ref)) is not None:
            result.factor = value
            break
        pair = _product(graph, ref, needs_full_mix=True)
        if pair is None:
            break
        sides = [pair, pair[::-1]]
        scaled = [
            (value, rest) for side, rest in sides if (value := constant(graph, side)) is not None
        ]
        tinted = [rest for side, rest in sides if graph.source(side, *ATTRIBUTE_NODES)]
        if scaled and result.factor is None:
            result.factor, ref = scaled[0]
            if len(scaled) == 2:
                break  # the second constant is lost
        elif tinted:
            ref = tinted[0]
        else:
            break
        result.understood.add(pair[0].node)
    return result


def _strip_cutoff(graph: Graph, ref: SocketRef, result: ExportedInput) -> SocketRef:
    """Recognise round(x), x > c, c < x and their forms 1 - (x < c); returns x."""
    math = graph.source(ref, "MATH")
    if math is None:
        return ref
    if math.node.operation == "ROUND":
        result.cutoff = 0.5
        result.understood.add(math.node)
        return math.input(0)
    test: SocketRef | None = math
    cutoff_side = {"GREATER_THAN": 1, "LESS_THAN": 0}
    if math.node.operation == "SUBTRACT" and constant(graph, math.input(0)) == 1:
        test, cutoff_side = graph.source(math.input(1), "MATH"), {"GREATER_THAN": 0, "LESS_THAN": 1}
    if test is None or test.node.operation not in cutoff_side:
        return ref
    side = cutoff_side[test.node.operation]
    result.cutoff = constant(graph, test.input(side))
    if result.cutoff is None:
        return ref
    result.understood |= {math.node, test.node}
    return test.input(1 - side)
