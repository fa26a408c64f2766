"""Names what a material has that does not reach OCCT's picture."""

from collections.abc import Iterator

from ...core.description import OcctMaterial
from ...core.findings import Finding
from ...core.message import Message
from ..nodes import SocketRef
from .graph import MaterialGraph
from .inputs import ATTRIBUTE_NODES, ExportedInput, constant

# Principled inputs that OCCT never sees, with the value at which they do nothing.
_DROPPED_INPUTS = {
    "Coat Weight": ("COAT", 0.0),
    "Sheen Weight": ("SHEEN", 0.0),
    "Transmission Weight": ("TRANSMISSION", 0.0),
    "Subsurface Weight": ("SUBSURFACE", 0.0),
    "Anisotropic": ("ANISOTROPY", 0.0),
    "Thin Film Thickness": ("THIN_FILM", 0.0),
    "Specular IOR Level": ("SPECULAR", 0.5),
    "Specular Tint": ("SPECULAR", (1.0, 1.0, 1.0)),
    "IOR": ("IOR", 1.5),
}
_NEUTRAL_MAPPING = {"Location": (0, 0, 0), "Rotation": (0, 0, 0), "Scale": (1, 1, 1)}


def find_losses(
    graph: MaterialGraph, inputs: dict[str, ExportedInput], kept: OcctMaterial
) -> list[Finding]:
    findings = list(_shader_losses(graph))
    for name, read in inputs.items():
        if name.startswith("Emission") and _is_dark(inputs):
            continue
        findings += _input_losses(graph, name, read)
        if read.image:
            findings += _image_losses(graph, read)
    if kept.emission_strength > 1:
        findings.append(Finding("EMISSION_STRENGTH", f"{kept.emission_strength:.3g}"))
    if kept.alpha_mode != "OPAQUE" and kept.metallic > 0 and not inputs["Metallic"].image:
        findings.append(Finding("METAL_ALPHA"))
    return findings


def _is_dark(inputs: dict[str, ExportedInput]) -> bool:
    return inputs["Emission Strength"].factor == 0 or inputs["Emission Color"].factor == (0, 0, 0)


def _hidden_shadow(graph: MaterialGraph, mix: SocketRef) -> SocketRef | None:
    """The Transparent BSDF that this node gives to shadow rays alone, if it does.

    The camera sees no change. Blender adds such nodes to an older file's Shadow Mode None.
    """
    if mix.node.type != "MIX_SHADER" or mix.node.mute:
        return None
    factor = graph.source(mix.input(0), "LIGHT_PATH")
    is_switch = factor and factor.socket.name == "Is Shadow Ray"
    return graph.source(mix.input(2), "BSDF_TRANSPARENT") if is_switch else None


def _shader_losses(graph: MaterialGraph) -> Iterator[Finding]:
    if graph.missed_output:
        yield Finding("ENGINE_OUTPUT", graph.missed_output.name)
    for name in ("Volume", "Displacement"):
        ref = graph.output_input(name)
        if ref and graph.source(ref):
            yield Finding(name.upper())
    if graph.unlit_color:
        yield Finding("UNLIT")
        return
    explained = {graph.principled, graph.shader("EMISSION")}
    for mix in graph.outputs_in_use:
        if transparent := _hidden_shadow(graph, mix):
            explained |= {mix, transparent}
            yield Finding("SHADOWLESS_MATERIAL", graph.name_of(mix.node))
    for output in graph.outputs_in_use:
        is_shader = output.socket.type == "SHADER" and output.node.type != "ADD_SHADER"
        if is_shader and output not in explained and not output.node.mute:
            is_glass = output.node.type in ("BSDF_GLASS", "BSDF_REFRACTION")
            code = "TRANSMISSION" if is_glass else "UNSUPPORTED_SHADER"
            yield Finding(code, graph.name_of(output.node))
    if graph.principled is None:
        return
    for ref in graph.principled.inputs():
        if ref.socket.name in _DROPPED_INPUTS:
            code, neutral = _DROPPED_INPUTS[ref.socket.name]
            value = constant(graph, ref)
            if value != neutral:
                yield Finding(code, _describe(value))


def _describe(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else "linked"


def range_findings(factors: dict[str, float | tuple[float, ...] | None]) -> Iterator[Finding]:
    for name, factor in factors.items():
        if factor is None:
            continue
        values = factor if isinstance(factor, tuple) else (factor,)
        if all(0 <= value <= 1 for value in values):
            continue
        if name in ("Metallic", "Roughness"):
            yield Finding(
                "COLOR_RANGE",
                Message(
                    "its {name} is {factor:.3g}, so OCCT may refuse the stock export",
                    name=name,
                    factor=factor,
                ),
            )
        elif name in ("Base Color", "Alpha"):
            yield Finding(
                "COLOR_RANGE",
                Message("its {name} is out of range, and OCCT clamps or resets it", name=name),
            )


def _input_losses(graph: MaterialGraph, name: str, read: ExportedInput) -> Iterator[Finding]:
    yield from range_findings({name: read.factor})
    nodes = {path[-1].node: path[-1] for path in graph.upstream(read.ref, stop_at="TEX_IMAGE")}
    kept = {node for node in read.understood if not node.mute}
    if name != "Emission Strength":
        kept |= {out.node for out in read.image_path if _passes_image_on(graph, name, out)}
    lost = [node for node in nodes if node not in kept and node.type not in ("RGB", "VALUE")]
    # A muted node between image and shader does nothing in Blender either.
    on_path = {output.node for output in read.image_path[:-1]}
    lost = [node for node in lost if not (node.mute and node in on_path - read.understood)]
    is_linked = graph.link_into(read.ref) is not None
    is_unread = is_linked and read.factor is None and not read.image
    if name == "Normal" and all(node.type in ("NORMAL_MAP", "NEW_GEOMETRY") for node in lost):
        lost, is_unread = [], False  # without an image these hand on the mesh's own normal

    if any(node.type in ATTRIBUTE_NODES for node in lost):
        yield Finding("VERTEX_COLOR", name)
    if name == "Occlusion" and read.image and lost:
        yield Finding("OCCLUSION_STRENGTH")
    elif any(node.type not in ATTRIBUTE_NODES for node in lost) or (is_unread and not lost):
        yield Finding("PROCEDURAL", name)
    for output in nodes.values():
        if output.node.type == "NORMAL_MAP" and read.image:
            strength = constant(graph, output.input("Strength"))
            if strength != 1:
                yield Finding("NORMAL_STRENGTH", _describe(strength))
            if output.node.space != "TANGENT":
                yield Finding(
                    "TANGENTS", Message("an object- or world-space normal map is misread")
                )


def _passes_image_on(graph: MaterialGraph, name: str, output: SocketRef) -> bool:
    node = output.node
    is_color = name in ("Base Color", "Emission Color", "Normal")
    if node.mute:
        return False
    if node.type == "SEPARATE_COLOR":
        return node.mode == "RGB" and not is_color
    if node.type == "TEX_IMAGE":
        return not (is_color and output.socket.name == "Alpha")
    return node.type == "NORMAL_MAP"


def _coordinates(graph: MaterialGraph, read: ExportedInput) -> tuple[SocketRef | None, bool]:
    """The output that gives an image its coordinates, and whether a Mapping node changes them."""
    feed, is_mapped = graph.source(read.image_path[-1].input("Vector")), False
    if feed and feed.node.type == "MAPPING":
        settings = {p.socket.name: constant(graph, p) for p in feed.inputs()[1:]}
        is_mapped = not feed.node.mute and settings != _NEUTRAL_MAPPING
        feed = graph.source(feed.input("Vector"))
    return feed, is_mapped


def _uv_map(feed: SocketRef | None) -> str | None:
    if feed is None or (feed.node.type == "TEX_COORD" and feed.socket.name == "UV"):
        return ""
    if feed.node.type == "ATTRIBUTE":
        return feed.node.attribute_name
    return feed.node.uv_map if feed.node.type == "UVMAP" else None


def uv_maps_in_use(graph: MaterialGraph, textured: list[ExportedInput]) -> set[str]:
    names = (_uv_map(_coordinates(graph, read)[0]) for read in textured)
    return {name for name in names if name is not None}


def _image_losses(graph: MaterialGraph, read: ExportedInput) -> Iterator[Finding]:
    node, name = read.image_path[-1].node, read.image.name
    feed, is_mapped = _coordinates(graph, read)
    if is_mapped or _uv_map(feed) is None or node.projection != "FLAT":
        yield Finding("TEXTURE_TRANSFORM", name)
    if node.extension != "REPEAT" or node.interpolation == "Closest":
        yield Finding("SAMPLER", name)
    if read.image.source == "TILED":
        yield Finding("UDIM", name)
