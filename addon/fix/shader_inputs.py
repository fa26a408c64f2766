"""The inputs of a material that Fix bakes: those that OCCT reads, and that have a link."""

from collections.abc import Iterable

from bpy.types import Material, NodeSocket

from ..scene.materials.graph import MaterialGraph
from ..scene.nodes import Graph, SocketRef, uses_nodes

EMISSION = "Emission Color"  # baked together with its strength
STRENGTH = "Emission Strength"
NORMAL = "Normal"


def is_fed(socket: NodeSocket) -> bool:
    return socket.is_linked and not socket.links[0].is_muted


def shown_graph(material: Material) -> MaterialGraph:
    """The nodes that the artist sees: those behind EEVEE's output, or else the active one."""
    output = material.node_tree.get_output_node("EEVEE")
    return MaterialGraph(material, inlines=False, output=output)


def has_no_surface(material: Material) -> bool:
    """True for a volume alone, and for nothing but a Transparent BSDF."""
    if not uses_nodes(material) or (graph := shown_graph(material)).surface is None:
        return False
    if shader := graph.source(graph.surface):
        return bool(shader.node.type == "BSDF_TRANSPARENT")
    return graph.source(graph.output_input("Volume")) is not None


def shader_inputs(graph: MaterialGraph) -> dict[str, SocketRef]:
    """The inputs that OCCT reads, under the Principled BSDF's names."""
    inputs = {name: read.ref for name, read in graph.read_inputs().items()}
    strength = inputs.get(STRENGTH)
    if (
        strength
        and not strength.socket.is_linked
        and getattr(strength.socket, "default_value", 1) == 0
    ):
        del inputs[EMISSION], inputs[STRENGTH]
    return inputs


def linked_inputs(graph: MaterialGraph) -> list[str]:
    """Muted links count, since the exporter follows them."""
    names = (name for name, ref in shader_inputs(graph).items() if ref.socket.is_linked)
    return list(dict.fromkeys(EMISSION if name == STRENGTH else name for name in names))


def feeding(graph: Graph, ends: Iterable[SocketRef]) -> list[SocketRef]:
    """The outputs of all nodes behind these inputs."""
    return [path[-1] for end in ends for path in graph.upstream(end)]


def nodes_in_use(material: Material | None) -> list[SocketRef]:
    """The outputs of all nodes that lead to any of the material's outputs."""
    if material is None or not uses_nodes(material):
        return []
    graph = shown_graph(material)
    outputs = (node for node in material.node_tree.nodes if node.type == "OUTPUT_MATERIAL")
    ends = [SocketRef(socket) for node in outputs for socket in node.inputs]
    return feeding(Graph(graph.tree), [*ends, *filter(None, [graph.occlusion])])
