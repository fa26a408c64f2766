"""What Blender has reported as changed since the scene was last read."""

from dataclasses import dataclass, field

import bpy


@dataclass
class Changes:
    """Holds uids only: a reference to Blender's data would not survive an undo."""

    moved: set[int] = field(default_factory=set)
    reshaped: set[int] = field(default_factory=set)
    touched: set[int] = field(default_factory=set)  # collections, and objects in any other way
    shading: set[int] = field(default_factory=set)  # materials, node trees, worlds, images
    visibility: bool = False  # objects may have been hidden or shown, or merely selected
    everything: bool = False  # an undo, after which no flag can be trusted but geometry's

    def record(self, depsgraph: bpy.types.Depsgraph) -> None:
        for update in depsgraph.updates:
            block = update.id.original
            if isinstance(block, bpy.types.Object):
                # A new lens or color is reported as geometry, but changes no mesh.
                if update.is_updated_geometry and block.type in ("CAMERA", "LIGHT"):
                    self.moved.add(block.session_uid)
                elif update.is_updated_geometry:
                    self.reshaped.add(block.session_uid)
                elif update.is_updated_transform:
                    self.moved.add(block.session_uid)
                elif not update.is_updated_shading:
                    self.touched.add(block.session_uid)
            elif isinstance(block, bpy.types.Collection):
                self.touched.add(block.session_uid)
            elif isinstance(block, bpy.types.Scene):
                self.visibility = True
            elif isinstance(block, _SHADING_TYPES):
                self.shading.add(block.session_uid)


_SHADING_TYPES = (bpy.types.Material, bpy.types.NodeTree, bpy.types.World, bpy.types.Image)
