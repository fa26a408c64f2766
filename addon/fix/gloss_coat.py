"""Recognises plastic as it was built before the Principled BSDF: some Glossy over a Diffuse."""

import math
from typing import NamedTuple

from ..scene.materials.graph import MaterialGraph
from ..scene.materials.inputs import constant
from ..scene.nodes import SocketRef

_MOST_GLOSS = 0.5  # a mix with more of it is nearer to metal


class GlossCoat(NamedTuple):
    diffuse: SocketRef
    glossy: SocketRef
    ior: float  # with which a Principled BSDF reflects as much, seen head-on
    dimming: float  # the factor on its color with which it also scatters as much


def gloss_coat(graph: MaterialGraph, mix: SocketRef) -> GlossCoat | None:
    """What a Mix Shader stands for, if it is such a coat and no Principled BSDF is near."""
    sides = [graph.source(mix.input(side)) for side in (1, 2)]
    if graph.principled or None in sides:
        return None
    is_turned = sides[0].node.type == "BSDF_GLOSSY"
    diffuse, glossy = sides[::-1] if is_turned else sides
    if (diffuse.node.type, glossy.node.type) != ("BSDF_DIFFUSE", "BSDF_GLOSSY"):
        return None
    if (share := constant(graph, mix.input(0))) is not None:
        share = 1 - share if is_turned else share
    elif not is_turned and (ior := _fresnel_ior(graph, mix.input(0))):
        share = ((ior - 1) / (ior + 1)) ** 2
    tint = constant(graph, glossy.input("Color"))
    if share is None or tint is None or not 0 < share <= _MOST_GLOSS:
        return None
    # The Principled BSDF takes from its color only what the tinted highlight reflects.
    dimming = (1 - share) / (1 - share * min(max(tint), 1))
    return GlossCoat(diffuse, glossy, (1 + math.sqrt(share)) / (1 - math.sqrt(share)), dimming)


def _fresnel_ior(graph: MaterialGraph, factor: SocketRef) -> float | None:
    source = graph.source(factor, "FRESNEL", "LAYER_WEIGHT")
    value = constant(graph, source.input(0)) if source and not source.node.mute else None
    if value is None:
        return None
    if source.node.type == "FRESNEL":
        return value if value > 1 else None
    return 1 / (1 - value) if source.socket.name == "Fresnel" and 0 < value < 1 else None
