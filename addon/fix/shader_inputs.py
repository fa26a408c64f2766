"""The inputs of a material that Fix bakes, and why some materials cannot be baked."""

from bpy.types import Material, NodeSocket

from ..scene.images import missing_file
from ..scene.materials.graph import MaterialGraph
from ..scene.nodes import SocketRef, uses_nodes

EMISSION = "Emission Color"  # baked together with its strength
STRENGTH = "Emission Strength"
_VIEW_NODES = ("LIGHT_PATH", "LAYER_WEIGHT", "FRESNEL", "CAMERA")
_VIEW_OUTPUTS = ("Backfacing", "Incoming", "Camera", "Window", "Reflection")


def is_fed(socket: NodeSocket) -> bool:
    return socket.is_linked and not socket.links[0].is_muted


def shader_inputs(material: Material) -> dict[str, SocketRef]:
    """The shader's inputs under the Principled BSDF's names, whether OCCT reads them or not."""
    graph = MaterialGraph(material, inlines=False)
    own = graph.principled.inputs() if graph.principled and not graph.unlit_color else []
    inputs = {ref.socket.name: ref for ref in own if ref.socket.enabled}
    return inputs | {name: read.ref for name, read in graph.read_inputs().items()}


def linked_inputs(material: Material | None) -> list[str]:
    if material is None or not uses_nodes(material):
        return []
    names = (name for name, ref in shader_inputs(material).items() if is_fed(ref.socket))
    return list(dict.fromkeys(EMISSION if name == STRENGTH else name for name in names))


def is_plain(material: Material | None) -> bool:
    """True if it looks the same on any UVs and any copy of its object."""
    if material is None or not uses_nodes(material):
        return True
    feeds = (output.socket.type == "SHADER" for output in _feeding(material))
    return all(feeds) and not linked_inputs(material)


def _feeding(material: Material) -> list[SocketRef]:
    graph = MaterialGraph(material, inlines=False)
    outputs = (node for node in material.node_tree.nodes if node.type == "OUTPUT_MATERIAL")
    ends = [SocketRef(socket) for node in outputs for socket in node.inputs]
    if graph.occlusion:
        ends.append(graph.occlusion)
    return [path[-1] for end in ends for path in graph.upstream(end)]


def needs_surroundings(material: Material) -> bool:
    return any(output.node.type == "AMBIENT_OCCLUSION" for output in _feeding(material))


def obstacle(material: Material) -> str:
    """Why plain textures cannot keep its look, and the cure; or ""."""
    graph = MaterialGraph(material, inlines=False)
    if graph.problems:
        return "has broken nodes; mend what the audit lists"
    for name in ("Volume", "Displacement"):
        if (ref := graph.output_input(name)) and is_fed(ref.socket):
            return f"has a {name} output, which textures cannot hold; unlink it"
    if graph.unlit_alpha:
        return "mixes shaders; rebuild it with one Principled BSDF"
    emission = graph.shader("EMISSION")
    kept = {graph.principled, emission, graph.shader("BACKGROUND")}
    if emission and graph.principled:
        color, strength = (graph.principled.input(name).socket for name in (EMISSION, STRENGTH))
        has_color = is_fed(color) or any(color.default_value[:3])
        if has_color and (is_fed(strength) or strength.default_value > 0):
            kept.remove(emission)
    for output in _feeding(material):
        node = output.node
        if output.socket.type == "SHADER" and node.type != "ADD_SHADER" and output not in kept:
            return f"has the shader node '{node.name}'; rebuild it with one Principled BSDF"
        if node.mute:
            continue
        is_coordinate = node.type in ("NEW_GEOMETRY", "TEX_COORD")
        if node.type in _VIEW_NODES or (is_coordinate and output.socket.name in _VIEW_OUTPUTS):
            return f"changes with the view at node '{node.name}'; remove that node"
        if node.type in ("TEX_IMAGE", "TEX_ENVIRONMENT"):
            if node.image is None:
                return f"has no image in node '{node.name}'; choose one"
            if missing_file(node.image):
                return f"misses the image '{node.image.name}'; relink it"
    return ""
