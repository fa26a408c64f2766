"""Scenes and data-blocks for one render in the worker. They are gone again before the next."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, Object, Scene
from mathutils import Matrix, Vector

from ..compat.stub_types import choice
from ..core.errors import PreviewError, UnexplainedError
from ..making.blocks import NAME, NewBlocks
from ..making.image_files import check_room
from ..scene.images import float_pixels, opened
from ..scene.temporary_files import temporary_file
from .calls import writing_temporary_files

LAYER_ATTRIBUTES = "occt_preview_attributes"  # on the open view layer, for all scratch scenes
# What geometry and shading may depend on.
_RENDER_SETTINGS = "fps", "fps_base", "frame_map_old", "frame_map_new", "use_simplify"


def inside(scene: Scene, **members: Any) -> AbstractContextManager[object]:
    """The context for operators on a scratch scene."""
    return bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0], **members)


def file_beside_copy(suffix: str) -> AbstractContextManager[Path]:
    """A temporary file in the folder of the open copy, with which it goes at the latest."""
    return temporary_file(suffix, Path(bpy.data.filepath).parent)


class Scratch(NewBlocks):
    """Makes temporary data, and takes it all back on leaving."""

    def override(self, owner: object, **values: object) -> None:
        """Set properties until then."""
        for name, value in values.items():
            before = getattr(owner, name)
            if isinstance(before, Vector):  # which would follow the property
                before = before[:]
            if before != value:
                setattr(owner, name, value)
                self.callback(setattr, owner, name, before)

    def scene(self) -> Scene:
        """An empty scene with the open one's time and properties, but not its output settings."""
        scene, source = self.own(bpy.data.scenes.new(NAME)), bpy.context.scene
        for name in _RENDER_SETTINGS:
            setattr(scene.render, name, getattr(source.render, name))
        scene.render.simplify_subdivision_render = source.render.simplify_subdivision
        scene.render.simplify_child_particles_render = source.render.simplify_child_particles
        scene.frame_current, scene.frame_subframe = source.frame_current, source.frame_subframe
        for name, value in bpy.context.view_layer.get(LAYER_ATTRIBUTES, {}).items():
            scene.view_layers[0][name] = value
        return scene

    def place(self, scene: Scene, data: ID, matrix: Matrix) -> Object:
        # Number the name ourselves: Blender is slow at it when thousands share one.
        placed = self.own(bpy.data.objects.new(f"{NAME} {len(self._blocks)}", data))
        placed.matrix_world = matrix
        scene.collection.objects.link(placed)
        return placed

    def camera(self, scene: Scene, matrix: Matrix) -> bpy.types.Camera:
        lens = self.own(bpy.data.cameras.new(NAME))
        scene.camera = self.place(scene, lens, matrix)
        return lens

    def cycles_scene(self) -> Scene:
        if not bpy.app.build_options.cycles:
            raise PreviewError("This needs Cycles. Install a Blender that includes it.")
        scene = self.scene()
        scene.render.engine = choice("CYCLES")
        scene.cycles.samples = 1
        scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
        scene.cycles.sample_clamp_indirect = 0
        return scene

    def run_render(self, scene: Scene, writes: bool = False) -> None:
        # Blender takes the frame from the context's scene, and evaluates that scene too.
        # An empty one with the same frame keeps that cheap.
        with inside(self.scene()):
            bpy.ops.render.render(scene=scene.name, write_still=writes)

    def render(self, scene: Scene) -> np.ndarray:
        """Premultiplied RGBA in the working space, bottom row first."""
        output = scene.render.image_settings
        output.file_format, output.color_mode = "OPEN_EXR", "RGBA"
        output.color_depth, output.exr_codec = "32", "NONE"
        with writing_temporary_files(), file_beside_copy(".exr") as path:
            # A relative path, since Blender 5 reads braces in a folder's name as a template.
            scene.render.filepath = f"//{path.name}"
            try:
                self.run_render(scene, writes=True)
            except RuntimeError as error:
                raise PreviewError(
                    "Blender could not render: {reason}", reason=str(error).strip()
                ) from error
            finally:
                check_room(path)
            with opened(str(path)) as image:
                if image:
                    image.colorspace_settings.is_data = True
                pixels = float_pixels(image)
        if pixels is None:
            raise UnexplainedError("The background Blender could not render.")
        return pixels
