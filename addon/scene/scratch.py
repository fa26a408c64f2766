"""Temporary data-blocks and settings that are sure to be gone again, also after an error."""

from contextlib import ExitStack
from typing import Any

import addon_utils
import bpy

from ..core.errors import PreviewError


def find_by_uid(collection: Any, uid: int) -> Any:
    return next((block for block in collection if block.session_uid == uid), None)


def new_node_material(name: str) -> Any:
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    return material


class Scratch(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._blocks: list[Any] = []
        self._images_before = set(bpy.data.images)
        self.callback(self._remove_blocks)

    def _remove_blocks(self) -> None:
        # A first render also leaves its result images behind.
        fresh = (image for image in bpy.data.images if image not in self._images_before)
        results = [image for image in fresh if image.source == "VIEWER"]
        # Even removing nothing would count as an edit to the scene.
        if self._blocks or results:
            bpy.data.batch_remove(self._blocks + results)

    def own(self, block: Any) -> Any:
        self._blocks.append(block)
        return block

    def keep_blocks(self) -> None:
        self._blocks.clear()

    def override(self, owner: Any, **values: Any) -> None:
        for name, value in values.items():
            if (before := getattr(owner, name)) != value:
                setattr(owner, name, value)
                self.callback(setattr, owner, name, before)

    def scene(self) -> Any:
        return self.own(bpy.data.scenes.new("OCCT Preview"))

    def place(self, scene: Any, name: str, data: Any, matrix: Any) -> Any:
        placed = self.own(bpy.data.objects.new(name, data))
        placed.matrix_world = matrix
        scene.collection.objects.link(placed)
        return placed

    def require_addon(self, module: str, title: str) -> None:
        """Switch on one of Blender's own add-ons for the duration."""
        if not addon_utils.check(module)[1]:
            if addon_utils.enable(module, default_set=True) is None:
                raise PreviewError(f"This needs {title}. Install a Blender that includes it.")
            self.callback(addon_utils.disable, module, default_set=True)

    def cycles_scene(self) -> Any:
        self.require_addon("cycles", "Cycles")
        scene = self.scene()
        scene.render.engine = "CYCLES"
        scene.cycles.samples = 1
        scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
        scene.cycles.sample_clamp_indirect = 0
        return scene

    def switch_to(self, scene: Any) -> None:
        """Make a scene current, for operators that cannot be told another."""
        window = bpy.context.window or bpy.context.window_manager.windows[0]
        # A viewport leaves its camera view when the scene has no camera.
        for space in (area.spaces.active for area in window.screen.areas if area.type == "VIEW_3D"):
            for view in filter(None, (space.region_3d, *space.region_quadviews)):
                self.callback(setattr, view, "view_perspective", view.view_perspective)
            if space.use_local_camera:
                self.callback(setattr, space, "camera", space.camera)
        self.callback(setattr, window, "view_layer", window.view_layer)
        self.override(window, scene=scene)
        self.enter_context(
            bpy.context.temp_override(window=window, scene=scene, view_layer=scene.view_layers[0])
        )
