"""Every value in the open file, by its path."""

import zlib

import bpy
import numpy as np

# Bookkeeping, and properties that warn or load something when read.
_IGNORED = {
    *("rna_type", "tag", "users", "use_nodes", "preview", "original", "depsgraph", "bindcode"),
    *("has_data", "execution_time", "internal_links", "library_weak_reference", "children"),
    *("all_objects", "is_runtime_data", "use_extra_user", "loop_triangles", "render_slots"),
    *("loop_triangle_polygons", "uv_layer_clone", "uv_layer_stencil", "is_library_indirect"),
    "storage_type",  # reading an attribute unpacks it
    "particle_edit",  # it points to the active object only at times
    *("pin", "vertex_selection", "edge_selection"),  # reading adds them, named from freed memory
    "uv_sculpt",  # reading its brush crashes 4.2
}
_KINDS = (
    "scenes objects meshes curves materials worlds lights cameras images node_groups collections "
    "actions armatures shape_keys libraries particles"
)


def file_state():
    bpy.context.view_layer.update()
    state = {}
    for kind in _KINDS.split():
        for block in getattr(bpy.data, kind):
            _walk(block, (kind, block.name_full), state, set())
    return state


def preferences_state():
    preferences = bpy.context.preferences
    state = {("add-ons", ""): preferences.addons.keys(), ("is_dirty", ""): preferences.is_dirty}
    for section in ("view", "edit", "system", "filepaths"):
        _walk(getattr(preferences, section), ("preferences", section), state, set())
    return state


def _walk(struct, path, state, seen):
    if struct in seen:
        return
    seen.add(struct)
    if isinstance(struct, bpy.types.ID | bpy.types.Node):
        state[*path, "custom"] = sorted(set(struct.keys()) - set(struct.bl_rna.properties.keys()))
    for prop in struct.bl_rna.properties:
        name = prop.identifier
        if name in _IGNORED:
            continue
        value = getattr(struct, name, None)
        if prop.type == "COLLECTION":
            for index, item in enumerate(value or ()):
                _visit(item, (*path, name, index), state, seen)
        elif prop.type == "POINTER":
            _visit(value, (*path, name), state, seen)
        elif name == "pixels":
            state[*path, name] = _checksum(value)
        else:
            state[*path, name] = _plain(value)


def _visit(value, path, state, seen):
    if isinstance(value, bpy.types.ID) and not value.is_embedded_data:
        state[path] = value.name_full
    elif isinstance(value, bpy.types.bpy_struct):
        _walk(value, path, state, seen)


def _checksum(pixels):
    values = np.empty(len(pixels), np.float32)
    pixels.foreach_get(values)
    return zlib.crc32(values)


def _plain(value):
    if hasattr(value, "__len__") and not isinstance(value, str | bytes | set):
        return tuple(_plain(item) for item in value[:])
    return round(value, 5) if isinstance(value, float) else value
