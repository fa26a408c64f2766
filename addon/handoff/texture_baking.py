"""Has Cycles bake an object's shader inputs into textures on a fresh UV map."""

from typing import Any

import bpy

from ..core.errors import PreviewError
from ..core.steps import Steps
from ..scene.material_graph import MaterialGraph
from ..scene.nodes import Plug, uses_nodes
from ..scene.scratch import Scratch, new_node_material
from .plain_material import plain_material

_COLOR_INPUTS = ("Base Color", "Emission Color")
_BAKE_SAMPLES = 4


def bake_materials(target: Any, size: int, results: Scratch) -> Steps[None]:
    """Replace the UV maps and materials of `target`, which must be a copy."""
    originals = [slot.material for slot in target.material_slots]
    linked = {material: _linked_inputs(material) for material in originals}
    names = list(dict.fromkeys(name for inputs in linked.values() for name in inputs))
    uv_map = _unwrap(target, size)
    images = {}
    for index, name in enumerate(names):
        yield index / len(names)
        image = images[name] = results.own(bpy.data.images.new(f"{target.name} {name}", size, size))
        if name not in _COLOR_INPUTS:
            image.colorspace_settings.name = "Non-Color"
        _bake_input(target, originals, linked, name, image, uv_map)
        image.pack()

    plain = {
        material: plain_material(material, {name: images[name] for name in inputs}, results)
        for material, inputs in linked.items()
        if inputs
    }
    for slot, original in zip(target.material_slots, originals, strict=True):
        slot.material = plain.get(original, original)
    mesh = target.data
    for layers in (mesh.uv_layers, mesh.color_attributes):
        for name in set(layers.keys()) - {uv_map}:
            layers.remove(layers[name])
    mesh.uv_layers[uv_map].active_render = True


def _linked_inputs(material: Any) -> list[str]:
    if material is None or not uses_nodes(material):
        return []
    inputs = MaterialGraph(material, inlines=False).read_inputs()
    names = (name for name, read in inputs.items() if read.plug.socket.is_linked)
    return list(dict.fromkeys(name.replace("Strength", "Color") for name in names))


def _isolate(target: Any, scratch: Scratch) -> None:
    """Make `target` the one selected object of a scene of its own."""
    scene = scratch.cycles_scene()
    scene.cycles.samples = _BAKE_SAMPLES
    scene.frame_current = bpy.context.scene.frame_current
    scene.collection.objects.link(target)
    scratch.override(target, hide_render=False)
    scratch.switch_to(scene)
    layer = scene.view_layers[0]
    layer.update()
    layer.objects.active = target
    target.select_set(True, view_layer=layer)
    selection: dict[str, Any] = dict.fromkeys(
        ("selected_objects", "selected_editable_objects"), [target]
    )
    scratch.enter_context(
        bpy.context.temp_override(active_object=target, object=target, **selection)
    )


def _unwrap(target: Any, size: int) -> str:
    # The old map stays the one that renders, so the bake reads textures as they were laid on.
    layer = target.data.uv_layers.new(name="OCCT")
    name, layer.active = layer.name, True
    with Scratch() as scratch:
        _isolate(target, scratch)
        bpy.ops.object.mode_set(mode="EDIT")
        scratch.callback(bpy.ops.object.mode_set, mode="OBJECT")
        bpy.ops.mesh.reveal()
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.uv.smart_project(
            margin_method="FRACTION", island_margin=4 / size, correct_aspect=False
        )
    return name


def _bake_input(
    target: Any,
    originals: list[Any],
    linked: dict[Any, list[str]],
    name: str,
    image: Any,
    uv_map: str,
) -> None:
    with Scratch() as scratch:
        for slot, original in zip(target.material_slots, originals, strict=True):
            has_input = name in linked[original]
            probe = scratch.own(original.copy() if has_input else new_node_material("OCCT Preview"))
            if has_input:
                _show_only(probe, name, scratch)
            nodes = probe.node_tree.nodes
            for node in nodes:
                node.select = False
            nodes.active = nodes.new("ShaderNodeTexImage")
            nodes.active.image, nodes.active.select = image, True
            slot.material = probe
        _isolate(target, scratch)
        try:
            kind: Any = "NORMAL" if name == "Normal" else "EMIT"
            bpy.ops.object.bake(type=kind, uv_layer=uv_map, margin=32, margin_type="EXTEND")
        except RuntimeError as error:
            reason = str(error).strip().removeprefix("Error: ")
            raise PreviewError(f"Cycles cannot bake '{target.name}': {reason}") from error


def _show_only(material: Any, name: str, scratch: Scratch) -> None:
    """Rewire a copied material so that its surface is the value of one input."""

    def plugs() -> dict[str, Plug]:
        inputs = MaterialGraph(material, inlines=False).read_inputs()
        return {key: read.plug for key, read in inputs.items()}

    # Each enclosing group is copied first; every copy makes the nodes inside it new ones.
    for depth in range(len(plugs()[name].groups)):
        group = plugs()[name].groups[depth]
        group.node_tree = scratch.own(group.node_tree.copy())
    found = plugs()
    tree = found[name].socket.id_data
    shader = tree.nodes.new("ShaderNodeBsdfDiffuse" if name == "Normal" else "ShaderNodeEmission")
    _copy_feed(found[name].socket, shader.inputs["Normal" if name == "Normal" else "Color"])
    if name == "Emission Color" and found["Emission Strength"].socket.is_linked:
        _copy_feed(found["Emission Strength"].socket, shader.inputs["Strength"])

    signal = shader.outputs[0]
    for group in reversed(found[name].groups):
        tree.interface.new_socket("OCCT Bake", in_out="OUTPUT", socket_type="NodeSocketShader")
        for node in tree.nodes:
            if node.type == "GROUP_OUTPUT":
                tree.links.new(signal, node.inputs["OCCT Bake"])
        tree, signal = group.id_data, group.outputs["OCCT Bake"]
    for node in [node for node in tree.nodes if node.type == "OUTPUT_MATERIAL"]:
        tree.links.new(signal, node.inputs["Surface"])


def _copy_feed(source: Any, target: Any) -> None:
    if source.is_linked:
        source.id_data.links.new(source.links[0].from_socket, target)
    else:
        target.default_value = source.default_value
