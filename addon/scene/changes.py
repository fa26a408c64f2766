"""What Blender has reported as changed since the scene was last read."""

from dataclasses import dataclass, field
from typing import cast

import bpy
from bpy.types import Object

_SHADING_TYPES = (bpy.types.Material, bpy.types.NodeTree, bpy.types.World, bpy.types.Image)


@dataclass
class Changes:
    """Holds uids and names only: a reference to Blender's data would not survive an undo."""

    moved: set[int] = field(default_factory=set)  # a new parent or display type is reported alike
    reshaped: set[int] = field(default_factory=set)
    touched: set[int] = field(default_factory=set)  # objects that changed in any other way
    names: dict[int, str] = field(default_factory=dict)  # of all objects that were reported
    shading: set[int] = field(default_factory=set)  # materials, node trees, worlds, images
    collections: bool = False
    visibility: bool = False  # objects may have been hidden or shown, or merely selected
    everything: bool = False  # an undo, after which no flag can be trusted but geometry's

    def record(self, depsgraph: bpy.types.Depsgraph, is_new_frame: bool = False) -> None:
        self.visibility |= is_new_frame  # it may be keyed, which raises no flag
        updates = list(depsgraph.updates)
        # Any change to an object's data counts as geometry for the object, even a material's edit.
        # Since 5.3 that hits all objects without modifiers, so ask their meshes.
        only_shaded = {
            update.id
            for update in updates
            if isinstance(update.id, bpy.types.Mesh)
            and update.is_updated_shading
            and not update.is_updated_geometry
        }
        for update in updates:
            block = update.id.original
            if isinstance(block, Object):
                uid = block.session_uid
                self.names[uid] = block.name
                # A new lens or color is reported as geometry, but changes no mesh.
                if update.is_updated_geometry and cast(Object, update.id).data not in only_shaded:
                    kind = self.moved if block.type in ("CAMERA", "LIGHT") else self.reshaped
                elif update.is_updated_transform or is_new_frame:
                    kind = self.moved
                elif update.is_updated_shading:  # its material is reported too
                    continue
                else:
                    kind = self.touched
                kind.add(uid)
            elif isinstance(block, bpy.types.Collection):
                self.collections = True
            elif isinstance(block, bpy.types.Scene):
                self.visibility = True
            elif isinstance(block, _SHADING_TYPES):
                self.shading.add(block.session_uid)

    @property
    def are_edits(self) -> bool:
        """True if anything has changed besides visibility and selection."""
        return bool(self.moved or self.reshaped or self.touched or self.shading or self.collections)
