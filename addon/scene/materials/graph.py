"""Finds the shader nodes of a material that the glTF exporter reads."""

import bpy
from bpy.types import ShaderNodeGroup, ShaderNodeOutputMaterial

from ...compat import versions
from ...compat.stub_types import choice
from ...core.findings import Finding
from ..nodes import Graph, SocketRef, all_nodes, is_entered
from .inputs import ExportedInput, read_image, read_scaled, read_tinted

_GLTF_GROUP_NAMES = "gltf material output", "gltf settings"
_LEGACY_SOCKETS = (
    ("Base Color", "BaseColorFactor", "BaseColor"),
    ("Metallic", "MetallicFactor", "MetallicRoughness"),
    ("Roughness", "", "MetallicRoughness"),  # the exporter overlooks RoughnessFactor
    ("Emission Color", "EmissiveFactor", "Emissive"),
)
_PlacedNode = tuple[bpy.types.Node, tuple[ShaderNodeGroup, ...]]  # with the groups around it


def _gltf_groups(tree: bpy.types.NodeTree) -> list[_PlacedNode]:
    """The groups that the exporter takes for glTF Material Output. Older exporters take any."""
    if versions.EXPORTER_NAMES_ITS_GROUP:
        return _named_group(tree)
    return [
        (node, groups)
        for node, groups in all_nodes(tree)
        if isinstance(node, ShaderNodeGroup) and node.node_tree
    ]


def _named_group(
    tree: bpy.types.NodeTree, groups: tuple[ShaderNodeGroup, ...] = ()
) -> list[_PlacedNode]:
    """The first group with one of glTF's names, innermost first; or none."""
    for node in tree.nodes:
        if (
            isinstance(node, ShaderNodeGroup)
            and node.node_tree
            and not (node.mute or node in groups)
        ):
            if is_entered(node) and (inner := _named_group(node.node_tree, (*groups, node))):
                return inner
            if node.node_tree.name.lower().startswith(_GLTF_GROUP_NAMES):
                return [(node, groups)]
    return []


def _first_links_reach_output(start: SocketRef) -> bool:
    """Walk forwards from a shader, always along an output's first link."""
    ref: SocketRef | None = start
    seen = set()
    while ref and ref not in seen and ref.socket.links:
        seen.add(ref)
        link, groups = ref.socket.links[0], ref.groups
        node, index = link.to_node, list(link.to_node.inputs).index(link.to_socket)
        if node.type == "OUTPUT_MATERIAL":
            return bool(node.is_active_output)
        if node.type == "GROUP" and node.node_tree:
            inlet = next((n for n in node.node_tree.nodes if n.type == "GROUP_INPUT"), None)
            ref = inlet and SocketRef(inlet.outputs[index], (*groups, node))
        elif node.type == "GROUP_OUTPUT" and groups:
            ref = SocketRef(groups[-1].outputs[index], groups[:-1])
        else:
            ref = SocketRef(node.outputs[0], groups) if node.outputs else None
    return False


class MaterialGraph(Graph):
    """A material's nodes as the glTF exporter sees them.

    With `inlines`, the tree is flattened first if this Blender's exporter does that.
    It starts from `output`, or else from the active output, as the exporter does.
    """

    enters_custom_groups = False  # the exporter takes another add-on's group for an unknown node

    def __init__(
        self,
        material: bpy.types.Material,
        inlines: bool = True,
        output: bpy.types.Node | None = None,
    ) -> None:
        super().__init__(material.node_tree)
        self._output = output
        self._gltf_groups = _gltf_groups(self.tree)
        self.occlusion = self.group_input("Occlusion")
        has_own_group = self._gltf_groups if versions.EXPORTER_NAMES_ITS_GROUP else self.occlusion
        self.original_surface = self.output_input("Surface")
        self._inlined = None
        self.is_inlined = inlines and versions.EXPORTER_INLINES_NODES and not has_own_group
        self._is_exported_as_it_is = inlines and not self.is_inlined
        taken = active = self.original_surface and self.original_surface.node
        if self.is_inlined:
            taken = material.node_tree.get_output_node("ALL")
            self._inlined = bpy.types.InlineShaderNodes.from_material(material)  # type: ignore[attr-defined]
            self._check_links()
            self.tree = self._inlined.node_tree
            self._gltf_groups = _gltf_groups(self.tree)
        shown = material.node_tree.get_output_node("EEVEE") or active
        # The output that the artist sees, if the exporter takes another or none.
        self.missed_output: bpy.types.Node | None = shown if shown != taken else None
        self.surface = self.output_input("Surface")
        feeding = self.upstream(self.surface) if self.surface else ()
        self.outputs_in_use = [path[-1] for path in feeding]
        self.principled = self.shader("BSDF_PRINCIPLED")
        self.unlit_color, self.unlit_alpha = self._find_unlit()

    def _check_links(self) -> None:
        """Note the cycles and broken groups of the original tree, which flattening hides."""
        if self.original_surface:
            list(self.upstream(self.original_surface))
        # Flattening gives up at a loop, even at one that leads to no output.
        if not self.problems and not self._inlined.node_tree.nodes:
            loose = (link for link in self.tree.links if not link.is_valid)
            self.problems += [Finding("NODE_CYCLE", link.to_node.name) for link in loose][:1]

    def name_of(self, node: bpy.types.Node) -> str:
        """A node's name as the artist sees it, without the number that flattening puts first."""
        return node.name if self._inlined is None else node.name.split("_", 1)[-1]

    def output_input(self, name: str) -> SocketRef | None:
        outputs = (node for node in self.tree.nodes if isinstance(node, ShaderNodeOutputMaterial))
        active = self._output or next((node for node in outputs if node.is_active_output), None)
        return SocketRef(active.inputs[choice(name)]) if active else None

    def shader(self, node_type: str) -> SocketRef | None:
        """The first node of a type, in the tree's order, that leads to the output."""
        in_use = {(output.node, output.groups): output for output in self.outputs_in_use}
        nodes = (place for place in all_nodes(self.tree) if place[0].type == node_type)
        shaders = (in_use[place] for place in nodes if place in in_use)
        if versions.EXPORTER_FOLLOWS_FIRST_LINKS and self._is_exported_as_it_is:
            shaders = (shader for shader in shaders if _first_links_reach_output(shader))
        return next(shaders, None)

    def group_input(self, name: str) -> SocketRef | None:
        """An input of the glTF Material Output group."""
        for node, groups in self._gltf_groups:
            if name in node.inputs:
                return SocketRef(node.inputs[name], groups)
        return None

    def _find_unlit(self) -> tuple[SocketRef | None, SocketRef | None]:
        """A color wired straight to the output, maybe mixed with transparency by an alpha."""
        if background := self.shader("BACKGROUND"):
            return background.input("Color"), None
        if self.surface is None:
            return None, None
        ref, alpha = self.surface, None
        mix = self.source(ref, "MIX_SHADER")
        if (
            mix
            and not self._is_camera_switch(mix)
            and self.source(mix.input(1), "BSDF_TRANSPARENT")
        ):
            ref, alpha = mix.input(2), mix.input(0)
            mix = self.source(ref, "MIX_SHADER")
        if mix and self._is_camera_switch(mix):
            emission = self.source(mix.input(2), "EMISSION")
            ref = emission.input("Color") if emission else mix.input(2)
        feed = self.source(ref)
        is_color = ref.socket.type == "RGBA" or (feed is not None and feed.socket.type == "RGBA")
        return (ref, alpha) if is_color else (None, None)

    def _is_camera_switch(self, mix: SocketRef) -> bool:
        factor = self.source(mix.input(0), "LIGHT_PATH")
        return factor is not None and factor.socket.name == "Is Camera Ray"

    def read_inputs(self) -> dict[str, ExportedInput]:
        """Every input that reaches the glTF file, under the Principled BSDF's names."""
        if self.unlit_color:
            unlit = {"Base Color": read_tinted(self, self.unlit_color)}
            if self.unlit_alpha:
                unlit["Alpha"] = read_tinted(self, self.unlit_alpha, is_alpha=True)
            return unlit
        inputs = {}
        if bsdf := self.principled:
            inputs["Base Color"] = read_tinted(self, bsdf.input("Base Color"))
            inputs["Alpha"] = read_tinted(self, bsdf.input("Alpha"), is_alpha=True)
            inputs["Normal"] = read_image(self, bsdf.input("Normal"))
            for name in ("Metallic", "Roughness", "Emission Color", "Emission Strength"):
                inputs[name] = read_scaled(self, bsdf.input(name))
        if emission := self.shader("EMISSION"):
            inputs["Emission Color"] = read_scaled(self, emission.input("Color"))
            inputs["Emission Strength"] = read_scaled(self, emission.input("Strength"))
        if not self.principled:
            inputs = self._legacy_inputs() | inputs
        if self.occlusion:
            inputs["Occlusion"] = read_image(self, self.occlusion)
        return inputs

    def _legacy_inputs(self) -> dict[str, ExportedInput]:
        """The "glTF Metallic Roughness" group of Blender 2.7 has factors and images apart."""
        inputs = {}
        for name, factor_name, image_name in _LEGACY_SOCKETS:
            factor, image = self.group_input(factor_name), self.group_input(image_name)
            if factor or image:
                inputs[name] = read_image(self, image) if image else ExportedInput(factor)
                inputs[name].factor = read_scaled(self, factor).factor if factor else None
        if emission := inputs.get("Emission Color"):
            strength = 1.0 if self.group_input("EmissiveFactor") else 0.0
            inputs["Emission Strength"] = ExportedInput(emission.ref, strength)
        return inputs
