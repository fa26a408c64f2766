"""Decides how a material can be baked, or says why it cannot."""

from dataclasses import dataclass
from functools import partial

from bpy.types import Material

from ..core.finding_types import FIXABLE
from ..making.blocks import NewBlocks
from ..making.nodes import add_node, feed, tree_of
from ..scene.images import missing_file
from ..scene.materials.graph import MaterialGraph
from ..scene.nodes import Graph, SocketRef, uses_nodes
from .gloss_coat import gloss_coat
from .mixes import merge_shaders, mixed_shaders
from .refusal import Refusal
from .rewiring import rewirable_copy
from .shader_inputs import NORMAL, feeding, is_fed, shader_inputs, shown_graph

MAYBE_FIXABLE = FIXABLE | {"DISPLACEMENT", "UNSUPPORTED_SHADER"}
_VIEW_NODES = ("LIGHT_PATH", "LAYER_WEIGHT", "FRESNEL", "CAMERA")
_VIEW_OUTPUTS = ("Backfacing", "Incoming", "Camera", "Window", "Reflection")
_MIXED_INPUTS = {"Base Color", "Color", "Metallic", "Roughness", "Alpha", "Normal", "Strength"}


@dataclass(frozen=True)
class Recipe:
    """How Fix treats one material."""

    merges: bool = False  # its shaders become one Principled BSDF
    bakes_bump: bool = False  # its displacement is only bump, and goes into the normal map
    # Why textures cannot keep its look.
    obstacle: Refusal | None = None

    def mends(self, code: str) -> bool:
        """True if a finding of this kind is gone once the material is baked."""
        special = {"DISPLACEMENT": self.bakes_bump, "UNSUPPORTED_SHADER": self.merges}
        return not self.obstacle and special.get(code, code in FIXABLE)


def find_recipe(material: Material, may_merge: bool = True) -> Recipe:
    if not uses_nodes(material):
        return Recipe()
    graph = shown_graph(material)
    merges = may_merge and bool(mixed_shaders(graph))
    merges = merges and not _obstacle(material, graph, baked_sockets(graph, Recipe(merges=True)))
    if obstacle := _obstacle(material, graph, baked_sockets(graph, Recipe(merges))):
        return Recipe(obstacle=obstacle)
    displacement = graph.output_input("Displacement")
    if not (displacement and is_fed(displacement.socket) and NORMAL in shader_inputs(graph)):
        return Recipe(merges)
    # The bump acts on every shader, and a normal map on only one.
    lit = [
        output
        for output in graph.outputs_in_use
        if output.node.type.startswith(("BSDF", "SUBSURF"))
    ]
    is_bump = material.displacement_method == "BUMP" and (merges or len(lit) == 1)
    return Recipe(merges, is_bump and not _obstacle(material, graph, [displacement]))


def baked_sockets(graph: MaterialGraph, recipe: Recipe) -> list[SocketRef]:
    """The inputs of the artist's material whose nodes the textures replace."""
    sockets = list(shader_inputs(graph).values())
    merged = mixed_shaders(graph) if recipe.merges else []
    for shader in merged:
        if shader.node.type == "MIX_SHADER" and not gloss_coat(graph, shader):
            sockets.append(shader.input(0))
        names = (ref.socket.name for ref in shader.inputs())
        sockets += [shader.input(n) for n in names if n in _MIXED_INPUTS or "Emission" in n]
    if recipe.bakes_bump:
        sockets.append(graph.output_input("Displacement"))
    return sockets


def prepared_copy(original: Material, recipe: Recipe, new: NewBlocks) -> Material:
    """A rewirable copy in which all that is to be baked is a link into an input that OCCT reads."""
    material = rewirable_copy(original, new)
    if recipe.merges:
        merge_shaders(shown_graph(material))
    if recipe.bakes_bump:
        normal = shader_inputs(shown_graph(material))[NORMAL].socket
        if not is_fed(normal):  # Cycles gives this node the bumped normal
            feed(normal, add_node(tree_of(normal), "NewGeometry").outputs["Normal"])
    return material


def _obstacle(material: Material, graph: MaterialGraph, sockets: list[SocketRef]) -> Refusal | None:
    """Why the nodes behind these inputs cannot be baked, if so."""
    refusal = partial(Refusal, material=material.name)
    evaluated = Graph(graph.tree)  # Cycles also looks into other add-ons' groups
    outputs = feeding(evaluated, sockets)
    if graph.problems or evaluated.problems:
        return refusal(
            "'{name}' has the material '{material}', which has broken nodes; "
            "mend what the audit lists"
        )
    for output in outputs:
        node = output.node
        if output.socket.type == "SHADER":
            return refusal(
                "'{name}' has the material '{material}', which uses the shader node '{node}' "
                "as a value; remove that node",
                node=node.name,
            )
        if node.mute:
            continue
        is_coordinate = node.type in ("NEW_GEOMETRY", "TEX_COORD")
        is_view = node.type in _VIEW_NODES or (
            is_coordinate and output.socket.name in _VIEW_OUTPUTS
        )
        if is_view:
            return refusal(
                "'{name}' has the material '{material}', which changes with the view "
                "at node '{node}'; remove that node",
                node=node.name,
            )
        if node.type in ("TEX_IMAGE", "TEX_ENVIRONMENT"):
            if node.image is None:
                return refusal(
                    "'{name}' has the material '{material}', which has no image "
                    "in node '{node}'; choose one",
                    node=node.name,
                )
            if missing_file(node.image):
                return refusal(
                    "'{name}' has the material '{material}', which misses the image "
                    "'{image}'; relink it",
                    image=node.image.name,
                )
    return None
