"""Has Blender's own glTF exporter write the materials, each on one triangle."""

import json
import tempfile
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar, cast

import bpy
import numpy as np
from bpy.types import Material

from ..core.description import MaterialKey, OcctMaterial
from ..core.errors import PreviewError, UnexplainedError
from ..core.held_files import keep_open
from ..core.json_files import Json
from ..core.steps import Steps
from ..scene.blocks import NAME
from ..scene.image_files import check_room
from ..scene.materials.graph import MaterialGraph
from ..scene.materials.png import eight_bit_grey
from ..scene.meshes import tile_origin
from ..scene.nodes import Graph, SocketRef, all_nodes, uses_nodes
from ..worker.calls import in_worker
from ..worker.data_copy import DataCopy, copy_data, open_copy, used_by_nodes
from ..worker.scratch import Scratch, file_beside_copy
from .valid_numbers import make_valid

_Item = TypeVar("_Item")
_KEPT = ("asset", "extensionsUsed", "extensionsRequired", "materials", "textures", "samplers")
_TEXTURE_KEYS = {
    "base_map": "baseColorTexture",
    "emission_map": "emissiveTexture",
    "occlusion_map": "occlusionTexture",
    "normal_map": "normalTexture",
    "metal_rough_map": "metallicRoughnessTexture",
}


@dataclass
class GltfMaterials:
    document: Json
    images: list[tuple[Json, bytes]]
    index_of: dict[MaterialKey, int | None]  # None for faces without a material

    def adjust(self, key: MaterialKey, material: OcctMaterial) -> None:
        """Write the description's factors over the exporter's."""
        materials = self.document.setdefault("materials", [])
        if self.index_of[key] is None:
            self.index_of[key] = len(materials)
            materials.append({"name": material.name or "Default"})
        entry = materials[self.index_of[key]]
        pbr = entry.setdefault("pbrMetallicRoughness", {})
        pbr["baseColorFactor"] = [*material.base_color, material.alpha]
        pbr["metallicFactor"], pbr["roughnessFactor"] = material.metallic, material.roughness
        entry["emissiveFactor"], entry["doubleSided"] = material.emission, material.double_sided
        entry["alphaMode"] = material.alpha_mode
        entry.pop("alphaCutoff", None)
        if material.alpha_mode == "MASK":
            entry["alphaCutoff"] = material.alpha_cutoff
        entry.get("extensions", {}).pop("KHR_materials_emissive_strength", None)
        if "emission_map" not in material.maps:
            entry.pop("emissiveTexture", None)
        elif material.maps["emission_map"] is material.maps.get("base_map"):
            entry["emissiveTexture"] = deepcopy(pbr["baseColorTexture"])

    def check_complete(self, described: dict[MaterialKey, OcctMaterial]) -> None:
        """Raise if the file would lack a material or a texture that the preview shows."""
        for key, material in described.items():
            index = self.index_of[key]
            entry = {} if index is None else self.document["materials"][index]
            written = {name for _, name in _texture_slots(entry)}
            has_textures = all(_TEXTURE_KEYS[name] in written for name in material.maps)
            if not has_textures or (index is None and material.is_defined):
                lost = "the material" if index is None else "a texture of"
                raise UnexplainedError(
                    f"Blender's glTF exporter left out {lost} '{material.name}', so nothing was "
                    "written. Run the audit and mend what it lists, or simplify the nodes."
                )

    def drop_textures(self, keys: Collection[MaterialKey]) -> None:
        """Take all textures from these materials, useless ones from all, and then from the file."""
        materials = self.document.get("materials", [])
        for index in {self.index_of[key] for key in keys} - {None}:
            for holder, name in _texture_slots(materials[index]):
                del holder[name]
                if holder is materials[index].get("pbrMetallicRoughness"):
                    holder.setdefault("metallicFactor", 1)  # an empty block may count as none
        for entry in materials:
            _drop_what_needs_tangents(entry)
            if not any(entry.get("emissiveFactor", ())):
                # OCCT would still load it as color, also for materials that use it as data.
                entry.pop("emissiveTexture", None)
        slots = [holder[name] for each in materials for holder, name in _texture_slots(each)]
        textures = _keep_used(self.document.pop("textures", []), [(s, "index") for s in slots])
        holders = [h for each in textures for h in (each, *each.get("extensions", {}).values())]
        self.images = _keep_used(self.images, [(h, "source") for h in holders if "source" in h])
        if textures:
            self.document["textures"] = textures


def _drop_what_needs_tangents(entry: Json) -> None:
    """Our meshes have none, and glTF derives them only for a normal map. OCCT reads neither."""
    if "normalTexture" not in entry:
        extensions = entry.get("extensions", {})
        extensions.pop("KHR_materials_anisotropy", None)
        extensions.get("KHR_materials_clearcoat", {}).pop("clearcoatNormalTexture", None)


def _texture_slots(entry: Json) -> list[tuple[Json, str]]:
    """Each reference to a texture in a material, as the object that holds it and its key."""
    slots = []
    for name, value in entry.items():
        if isinstance(value, dict) and name != "extras":
            slots += [(entry, name)] if name.endswith("Texture") else _texture_slots(value)
    return slots


def _keep_used(items: list[_Item], references: list[tuple[Json, str]]) -> list[_Item]:
    """The items that are referred to. The references get their new numbers."""
    used = sorted({holder[name] for holder, name in references})
    for holder, name in references:
        holder[name] = used.index(holder[name])
    return [items[index] for index in used]


def copy_materials(keys: Collection[MaterialKey]) -> AbstractContextManager[DataCopy | None]:
    """Gives None for a scene without materials, which needs no worker."""
    uids = {key.uid for key in keys}
    materials = [x for x in bpy.data.materials if x.session_uid in uids and not x.is_missing]
    return copy_data(materials, used_by_nodes(materials)) if materials else nullcontext()


def export_materials(copy: DataCopy | None, keys: list[MaterialKey]) -> Steps[GltfMaterials]:
    if copy is None:
        return GltfMaterials({"asset": {"version": "2.0"}}, [], dict.fromkeys(keys))
    return (yield from in_worker(_export_copy, copy, keys))


def _export_copy(copy: DataCopy, keys: list[MaterialKey]) -> GltfMaterials:
    """In the worker: run the exporter on the copied materials, and keep what it wrote of them."""
    by_uid = open_copy(copy, packs_images=False)
    # Use a new scene. A driver may have brought the artist's into the copy.
    scene = bpy.context.window_manager.windows[0].scene = bpy.data.scenes.new(NAME)
    key_of = {}
    for material in (by_uid[uid] for uid in {key.uid for key in keys} & by_uid.keys()):
        _cut_loops(material)
    for key in keys:
        carrier = _carrier(by_uid.get(key.uid), key.tile)
        scene.collection.objects.link(carrier)
        key_of[carrier.name] = key
    with Scratch() as scratch, file_beside_copy(".glb") as path:
        scratch.override(tempfile, TemporaryDirectory=_folder_for_image)
        if reason := _run_exporter(path):
            raise PreviewError(
                f"Blender's glTF exporter failed{_culprit(scene, path)} ({reason}). "
                "Run the audit and mend what it lists, or simplify the nodes."
            )
        content = memoryview(path.read_bytes())

    length = int.from_bytes(content[12:16], "little")
    written, binary = json.loads(bytes(content[20 : 20 + length])), content[28 + length :]
    index_of = {
        key_of[node["name"]]: written["meshes"][node["mesh"]]["primitives"][0].get("material")
        for node in written["nodes"]
        if node.get("name") in key_of and "mesh" in node
    }
    if len(index_of) < len(keys):
        raise UnexplainedError("Blender's glTF exporter left materials out.")
    images = []
    for image in written.get("images", ()):
        view = written["bufferViews"][image.pop("bufferView")]
        data = bytes(binary[view.get("byteOffset", 0) :][: view["byteLength"]])
        images.append((image, eight_bit_grey(data)))
    for material in written.get("materials", ()):
        make_valid(material)
    return GltfMaterials(
        {name: written[name] for name in _KEPT if name in written}, images, index_of
    )


@contextmanager
def _folder_for_image() -> Iterator[str]:
    """A temporary folder in which a virus scanner cannot disturb the exporter.

    That saves each image as the file "img", reads it back, and deletes the folder.
    """
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        keep_open(Path(folder, "img")),
    ):
        yield folder


def _cut_loops(material: Material) -> None:
    """Remove the links at which the preview stops. The exporter would follow them for ever.

    An exporter that flattens the tree drops such a material instead, and so does the preview.
    """
    while uses_nodes(material) and not MaterialGraph(material).is_inlined:
        graph = Graph(material.node_tree)
        for node, groups in all_nodes(material.node_tree):
            if node.type == "OUTPUT_MATERIAL" or "Occlusion" in node.inputs:
                for socket in node.inputs:
                    list(graph.upstream(SocketRef(socket, groups)))
        if not graph.loops:
            return
        link = graph.loops.pop()
        cast(bpy.types.NodeTree, link.id_data).links.remove(link)


def _culprit(scene: bpy.types.Scene, path: Path) -> str:
    """Words that name a material on which the exporter fails alone, or ""."""
    carriers = scene.objects[:]
    for carrier in carriers:
        scene.collection.objects.unlink(carrier)
    for carrier in (each for each in carriers if each.active_material):
        scene.collection.objects.link(carrier)
        if _run_exporter(path):
            return f" at the material '{carrier.active_material.name}'"
        scene.collection.objects.unlink(carrier)
    return ""


def _carrier(material: Material | None, tile: int) -> bpy.types.Object:
    mesh = bpy.data.meshes.new(NAME)
    mesh.from_pydata(np.eye(3).tolist(), [], [(0, 1, 2)])
    mesh.materials.append(material)
    uvs = (np.eye(3, 2) / 2 + 0.25 + tile_origin(tile)).astype(np.float32)
    mesh.uv_layers.new().uv.foreach_set("vector", uvs.reshape(-1))
    return bpy.data.objects.new(NAME, mesh)


def _run_exporter(path: Path) -> str:
    """Gives its error, or ""."""
    try:
        result = bpy.ops.export_scene.gltf(
            filepath=str(path),
            export_format="GLB",
            use_active_scene=True,
            export_current_frame=True,
            export_animations=False,
            export_vertex_color="NONE",
        )
    except RuntimeError as error:
        check_room(path)
        if "MemoryError" in str(error):
            raise MemoryError from error
        lines = str(error).strip().splitlines()
        return next((line for line in reversed(lines) if "Error" in line), lines[-1]).strip()
    if result != {"FINISHED"} or not path.is_file():
        raise UnexplainedError("Blender's glTF exporter wrote nothing.")
    return ""
