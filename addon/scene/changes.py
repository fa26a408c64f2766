"""What Blender has reported as changed since the scene was last read."""

from dataclasses import dataclass, field

import bpy
from bpy.types import Object

_SHADING_TYPES = (bpy.types.Material, bpy.types.NodeTree, bpy.types.World, bpy.types.Image)


# What Blender reports as a mere move, although it may change order, visibility or helpers:
# an object's name, its parent's uid, how it is displayed, and its two switches of visibility.
Role = tuple[str, int, str, bool, bool]


def role_of(original: Object, evaluated: Object) -> Role:
    parent = original.parent
    return (
        original.name,
        parent.session_uid if parent else 0,
        original.display_type,
        evaluated.hide_viewport,
        evaluated.hide_render,
    )


@dataclass
class Changes:
    """Holds uids and names only: a reference to Blender's data would not survive an undo."""

    moved: set[int] = field(default_factory=set)
    reshaped: set[int] = field(default_factory=set)
    touched: set[int] = field(default_factory=set)  # objects that changed in any other way
    roles: dict[int, Role] = field(default_factory=dict)  # of all objects that were reported
    shading: set[int] = field(default_factory=set)  # materials, node trees, worlds, images
    collections: bool = False
    visibility: bool = False  # objects may have been hidden or shown, or merely selected
    everything: bool = False  # an undo, after which no flag can be trusted but geometry's

    def record(self, depsgraph: bpy.types.Depsgraph, is_new_frame: bool = False) -> None:
        self.visibility |= is_new_frame  # it may be keyed, which raises no flag
        self.visibility |= depsgraph.id_type_updated("SCENE")
        self.collections |= depsgraph.id_type_updated("COLLECTION")
        updates = depsgraph.updates.values()
        # Any change to an object's data counts as geometry for the object, even a material's edit.
        # Since 5.3 that hits all objects without modifiers, so ask their meshes.
        only_shaded = set()
        if depsgraph.id_type_updated("MESH"):
            shaded = (update for update in updates if update.is_updated_shading)
            only_shaded = {update.id for update in shaded if not update.is_updated_geometry}
        for update in updates:
            evaluated = update.id
            if isinstance(evaluated, Object):
                original = evaluated.original
                uid = original.session_uid
                self.roles[uid] = role_of(original, evaluated)
                # A new lens or color is reported as geometry, but changes no mesh.
                if update.is_updated_geometry and evaluated.data not in only_shaded:
                    kind = self.moved if original.type in ("CAMERA", "LIGHT") else self.reshaped
                    kind.add(uid)
                elif is_new_frame or update.is_updated_transform:
                    self.moved.add(uid)
                elif not update.is_updated_shading:  # or else its material is reported too
                    self.touched.add(uid)
            elif isinstance(evaluated, _SHADING_TYPES):
                self.shading.add(evaluated.original.session_uid)

    @property
    def are_edits(self) -> bool:
        """True if anything has changed besides visibility and selection."""
        return bool(self.moved or self.reshaped or self.touched or self.shading or self.collections)
