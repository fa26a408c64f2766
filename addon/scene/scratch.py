"""Temporary data-blocks and scenes that are sure to be gone again, also after an error.

Evaluating a scene for the interface writes its keyed values back to the data, and so wipes out
edits that are not keyed yet. Blender does that to the context's scene around every operator, and
to any scene that a window switches to. So no window ever shows a scratch scene, and one that
shares the user's data is never the context's: `Scratch.render` alone evaluates it.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import addon_utils
import bpy
import numpy as np
from bpy.types import ID, Material, Object, Scene
from mathutils import Matrix

from ..compat.stub_types import choice
from ..core.errors import PreviewError
from .animation import keys_muted
from .image_files import check_room
from .images import float_pixels, opened

Block = TypeVar("Block", bound=ID)
Shaded = TypeVar("Shaded", Material, bpy.types.World)
NAME = "OCCT Preview"


def find_by_uid(blocks: Iterable[Block], uid: int) -> Block | None:
    return next((block for block in blocks if block.session_uid == uid), None)


def with_nodes(block: Shaded) -> Shaded:
    """Before 5.0, new materials and worlds have no node tree."""
    if block.node_tree is None:
        block.use_nodes = True
    return block


def inside(scene: Scene, **members: Any) -> AbstractContextManager[object]:
    """The context for operators on a scratch scene that shares nothing with the user's."""
    # Without an area, no viewport's local view or local camera interferes.
    place: dict[str, None] = {"area": None, "region": None} if bpy.context.area else {}
    return bpy.context.temp_override(
        scene=scene, view_layer=scene.view_layers[0], **place, **members
    )


_renders: list[None] = []


@contextmanager
def during_render() -> Iterator[None]:
    _renders.append(None)
    try:
        yield
    finally:
        _renders.pop()


def may_unregister_engines() -> bool:
    """Doing so frees every running render, which crashes Blender if we are inside one."""
    return not _renders


class Scratch(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._blocks: list[ID] = []
        self._images_before = set(bpy.data.images)
        self.callback(self._remove_blocks)

    def _remove_blocks(self) -> None:
        # A first render also leaves its result images behind.
        fresh = (image for image in bpy.data.images if image not in self._images_before)
        results = [image for image in fresh if image.source == "VIEWER"]
        # Even removing nothing would count as an edit to the scene.
        if self._blocks or results:
            bpy.data.batch_remove(self._blocks + results)

    def own(self, block: Block) -> Block:
        self._blocks.append(block)
        return block

    def keep(self, blocks: Iterable[ID]) -> None:
        kept = set(blocks)
        self._blocks = [block for block in self._blocks if block not in kept]

    def override(self, owner: bpy.types.bpy_struct, **values: object) -> None:
        for name, value in values.items():
            if (before := getattr(owner, name)) != value:
                setattr(owner, name, value)
                self.callback(setattr, owner, name, before)

    def scene(self) -> Scene:
        scene, source = self.own(bpy.data.scenes.new(NAME)), bpy.context.scene
        scene.frame_float = source.frame_float
        scene.render.fps, scene.render.fps_base = source.render.fps, source.render.fps_base
        return scene

    def material(self) -> Material:
        return self.own(with_nodes(bpy.data.materials.new(NAME)))

    def place(self, scene: Scene, data: ID, matrix: Matrix) -> Object:
        # Blender finds a free number slowly when thousands share a name.
        placed = self.own(bpy.data.objects.new(f"{NAME} {len(self._blocks)}", data))
        placed.matrix_world = matrix
        scene.collection.objects.link(placed)
        return placed

    def camera(self, scene: Scene, matrix: Matrix) -> bpy.types.Camera:
        lens = self.own(bpy.data.cameras.new(NAME))
        scene.camera = self.place(scene, lens, matrix)
        return lens

    def require_addon(self, module: str, title: str) -> None:
        """Switch on one of Blender's own add-ons for the duration."""
        if not addon_utils.check(module)[1]:
            if addon_utils.enable(module, default_set=True) is None:
                raise PreviewError(f"This needs {title}. Install a Blender that includes it.")
            if may_unregister_engines():
                self.callback(addon_utils.disable, module, default_set=True)

    def cycles_scene(self) -> Scene:
        self.require_addon("cycles", "Cycles")
        scene = self.scene()
        scene.render.engine = choice("CYCLES")
        scene.cycles.samples = 1
        scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
        scene.cycles.sample_clamp_indirect = 0
        return scene

    def run_render(self, scene: Scene, writes: bool = False) -> None:
        """Render the data as it is now, edits that are not keyed included."""
        with keys_muted(), inside(self.scene()):
            bpy.ops.render.render(scene=scene.name, write_still=writes)

    def render(self, scene: Scene) -> np.ndarray:
        """Premultiplied RGBA in the working space, bottom row first."""
        output = scene.render.image_settings
        output.file_format, output.color_mode = "OPEN_EXR", "RGBA"
        output.color_depth, output.exr_codec = "32", "NONE"
        try:
            with tempfile.TemporaryDirectory() as directory:
                path = Path(directory, "render.exr")
                scene.render.filepath = str(path)
                try:
                    self.run_render(scene, writes=True)
                finally:
                    check_room(path)
                with opened(str(path)) as image:
                    if image:
                        image.colorspace_settings.is_data = True
                    pixels = float_pixels(image)
        except OSError as error:
            raise PreviewError(
                f"Cannot write into the temporary folder: {error.strerror}. Free some space there."
            ) from error
        except RuntimeError as error:
            raise PreviewError(f"Blender could not render: {str(error).strip()}") from error
        if pixels is None:
            raise PreviewError("Blender could not render. The system console says why.")
        return pixels
