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

from ..core.color import to_srgb8
from ..core.description import MaterialKey, OcctMaterial, OcctTexture
from ..core.errors import PreviewError, UnexplainedError
from ..core.held_files import keep_open
from ..core.json_files import Json
from ..core.message import Message
from ..core.png_files import encode_png
from ..core.steps import Steps
from ..making.blocks import NAME
from ..making.image_files import check_room
from ..scene.geometry.meshes import tile_origin
from ..scene.materials.graph import MaterialGraph
from ..scene.materials.png import eight_bit_grey
from ..scene.nodes import Graph, SocketRef, all_nodes, uses_nodes
from ..worker.calls import in_worker
from ..worker.data_copy import DataCopy, copy_data, open_copy, used_by_nodes
from ..worker.scratch import Scratch, file_beside_copy
from .valid_numbers import make_valid

_Item = TypeVar("_Item")
_KEPT = ("asset", "extensionsUsed", "extensionsRequired", "materials", "textures", "samplers")
_SWATCH_SIDE = 4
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
        if material.has_swatch:  # it shows no other texture, and gets UVs that fit none
            for holder, name in _texture_slots(entry):
                del holder[name]
        pbr = entry.setdefault("pbrMetallicRoughness", {})
        pbr["baseColorFactor"] = [*material.base_color, material.alpha]
        if material.has_swatch:
            swatch = np.tile(
                to_srgb8(np.array(material.base_color)), (_SWATCH_SIDE, _SWATCH_SIDE, 1)
            )
            pbr["baseColorFactor"] = [1, 1, 1, material.alpha]
            pbr["baseColorTexture"] = {"index": self._add_texture("swatch", encode_png(swatch))}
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

    def add_paint(self, materials: dict[MaterialKey, OcctMaterial]) -> None:
        """Write painted materials, of which the exporter knows nothing, and their images."""
        numbers: dict[OcctTexture, int] = {}
        for key, material in materials.items():
            self.index_of[key] = None
            self.adjust(key, material)
            entry = self.document["materials"][self.index_of[key]]
            for name, texture in material.maps.items():
                if texture not in numbers:
                    numbers[texture] = self._add_texture(texture.name, texture.png)
                holder = entry if name == "emission_map" else entry["pbrMetallicRoughness"]
                holder[_TEXTURE_KEYS[name]] = {"index": numbers[texture]}

    def _add_texture(self, name: str, png: bytes) -> int:
        """Gives its number."""
        textures = self.document.setdefault("textures", [])
        textures.append({"source": len(self.images)})
        self.images.append(({"name": name, "mimeType": "image/png"}, png))
        return len(textures) - 1

    def check_complete(self, described: dict[MaterialKey, OcctMaterial]) -> None:
        """Raise if the file would lack a material or a texture that the preview shows."""
        for key, material in described.items():
            index = self.index_of[key]
            entry = {} if index is None else self.document["materials"][index]
            written = {name for _, name in _texture_slots(entry)}
            has_textures = all(_TEXTURE_KEYS[name] in written for name in material.maps)
            if not has_textures or (index is None and material.is_defined):
                template = "Blender's glTF exporter left out a texture of '{name}'. {cure}"
                if index is None:
                    template = "Blender's glTF exporter left out the material '{name}'. {cure}"
                raise UnexplainedError(template, name=material.name, cure=_how_to_mend())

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
        slots = [
            holder[name] for material in materials for holder, name in _texture_slots(material)
        ]
        textures = _keep_used(self.document.pop("textures", []), [(s, "index") for s in slots])
        holders = [
            h for texture in textures for h in (texture, *texture.get("extensions", {}).values())
        ]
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
    uids = {key.uid for key in keys if not key.atlas}
    materials = [
        known for known in bpy.data.materials if known.session_uid in uids and not known.is_missing
    ]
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
            template = "Blender's glTF exporter failed ({reason}). {cure}"
            if name := _failing_material(scene, path):
                template = (
                    "Blender's glTF exporter failed at the material '{name}' ({reason}). {cure}"
                )
            raise PreviewError(template, name=name, reason=reason, cure=_how_to_mend())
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


def _how_to_mend() -> str:
    return Message(
        "Nothing was written. Run the audit and mend what it lists, or simplify the nodes."
    )


def _failing_material(scene: bpy.types.Scene, path: Path) -> str:
    """The name of a material on which the exporter fails alone, or ""."""
    carriers = scene.objects[:]
    for carrier in carriers:
        scene.collection.objects.unlink(carrier)
    for carrier in (candidate for candidate in carriers if candidate.active_material):
        scene.collection.objects.link(carrier)
        if _run_exporter(path):
            return carrier.active_material.name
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
    """Export the scene with Blender's glTF exporter. Gives its error, or ""."""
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
        if MemoryError.__name__ in str(error):  # an operator passes on only its error's text
            raise MemoryError from error
        lines = str(error).strip().splitlines()
        return next((line for line in reversed(lines) if "Error" in line), lines[-1]).strip()
    if result != {"FINISHED"} or not path.is_file():
        raise UnexplainedError("Blender's glTF exporter wrote nothing.")
    return ""
