"""Writes the previewed geometry as binary glTF, in time that is linear in its size."""

import json
import struct
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.description import OcctScene, Part
from ..core.errors import PreviewError
from ..core.json_files import Json
from ..core.steps import Progress, Steps, within
from ..scene.geometry.meshes import tile_origin
from ..worker.data_copy import DataCopy
from .axes import UpAxis, in_file_axes
from .gltf_materials import export_materials
from .nodes import NodeMesh, plan_nodes
from .tree import Outline, arrange

_MAX_BYTES = 2**31  # half of what the format can hold; the rest is for the images
_FLOAT, _UNSIGNED, _VERTEX_BUFFER, _INDEX_BUFFER = 5126, 5125, 34962, 34963


class _Binary:
    def __init__(self) -> None:
        self.chunks: list[bytes] = []
        self.views: list[Json] = []
        self.accessors: list[Json] = []
        self.size = 0

    def view(self, data: bytes, **more: int) -> int:
        self.views.append({"buffer": 0, "byteOffset": self.size, "byteLength": len(data), **more})
        self.chunks += [data, bytes(-len(data) % 4)]
        self.size += len(data) + -len(data) % 4
        return len(self.views) - 1

    def accessor(self, values: np.ndarray, has_bounds: bool = False) -> int:
        is_index = values.ndim == 1
        values = values.astype("<u4" if is_index else "<f4")
        target = _INDEX_BUFFER if is_index else _VERTEX_BUFFER
        accessor = {
            "bufferView": self.view(values.tobytes(), target=target),
            "componentType": _UNSIGNED if is_index else _FLOAT,
            "type": "SCALAR" if is_index else f"VEC{values.shape[1]}",
            "count": len(values),
        }
        if has_bounds:
            accessor |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        self.accessors.append(accessor)
        return len(self.accessors) - 1


def write_glb(
    scene: OcctScene, outline: Outline, copy: DataCopy | None, path: Path, up_axis: UpAxis
) -> Steps[None]:
    """Write the scene to `path`. The worker exports its materials, which `copy` holds."""
    nodes, binary = plan_nodes(scene), _Binary()
    owners = {node.mesh: outline.names[node.row] for node in reversed(nodes)}
    _check_size(owners)
    painted = {key: material for key, material in scene.materials.items() if key.atlas}
    keys = [key for key in scene.materials if key not in painted]
    materials = yield from within(export_materials(copy, keys), 0, 0.5, "Writing the materials")
    for key in keys:
        is_missing = key.uid and not (copy and key.uid in copy.roots)  # a broken link
        if scene.materials[key].is_adjusted or is_missing:
            materials.adjust(key, scene.materials[key])
    materials.add_paint(painted)
    materials.check_complete(scene.materials)
    # The meshes have UVs only for textures that OCCT shows, and glTF allows none without them.
    parts = (part for shape in scene.layout.shapes for part in shape.parts)
    swatched = {key for key, material in scene.materials.items() if material.has_swatch}
    materials.drop_textures({key for part, key in parts if part.uvs is None} - swatched)
    images = [image | {"bufferView": binary.view(data)} for image, data in materials.images]
    meshes: list[Json] = []
    index_of = {}
    for mesh in dict.fromkeys(node.mesh for node in nodes):
        yield Progress(0.5 + 0.5 * len(meshes) / len(owners), "Writing the meshes")
        primitives = []
        for part, key in mesh.primitives():
            if key in swatched:
                part = replace(part, uvs=np.full((len(part.positions), 2), 0.5))
            primitives.append(_primitive(part, key.tile, binary, up_axis))
            if materials.index_of[key] is not None:
                primitives[-1]["material"] = materials.index_of[key]
        index_of[mesh] = len(meshes)
        meshes.append({"name": owners[mesh], "primitives": primitives})

    tree = arrange(nodes, outline, index_of, up_axis)
    document = materials.document | {
        "scene": 0,
        "scenes": [{"name": "OCCT Preview", "nodes": tree.roots}],
        "nodes": tree.nodes,
        "meshes": meshes,
        "accessors": binary.accessors,
        "bufferViews": binary.views,
        "buffers": [{"byteLength": binary.size}],
        **({"images": images} if images else {}),
    }
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    with path.open("wb") as file:
        file.write(
            struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + binary.size, len(text), b"JSON")
        )
        file.writelines([text, struct.pack("<I4s", binary.size, b"BIN\0"), *binary.chunks])


def _check_size(owners: dict[NodeMesh, str]) -> None:
    sizes = Counter[str]()
    for mesh, owner in owners.items():
        sizes[owner] += mesh.byte_size
    if sizes.total() > _MAX_BYTES:
        raise PreviewError(
            "The meshes would take {size:.1f} GB, and the limit is 2. Most is '{name}': give it "
            "fewer faces, or its instances the same scale.",
            size=sizes.total() / 2**30,
            name=sizes.most_common(1)[0][0],
        )


def _primitive(part: Part, tile: int, binary: _Binary, up_axis: UpAxis) -> Json:
    attributes = {
        "POSITION": binary.accessor(in_file_axes(part.positions, up_axis), has_bounds=True),
        "NORMAL": binary.accessor(in_file_axes(part.normals, up_axis)),
    }
    if part.uvs is not None:
        attributes["TEXCOORD_0"] = binary.accessor(
            (part.uvs - tile_origin(tile)) * (1, -1) + (0, 1)
        )
    return {"attributes": attributes, "indices": binary.accessor(part.triangles.reshape(-1))}
