"""Draws the frames of one render from its depsgraph, rereading only what changes between them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import bpy
import numpy as np
from bpy.types import Depsgraph

from ..core.camera import OcctCamera
from ..core.findings import Finding
from ..core.message import Message, listed_names
from ..core.model import Channel
from ..render.renderer import Renderer
from ..render.target import RenderTarget
from ..render.textures import MipAtlas, largest_side
from ..scene.plain_view import alters_colors, plain_view
from ..scene.reader import SceneReader
from ..session.matched_scene import MatchedScene
from ..session.session import RenderJob
from ..session.settings import channel_label, read_settings
from .lighting import Lighting
from .viewport_check import differing_from_viewport
from .views import working_space_pixels

_ALTERED = (
    "The view transform alters OCCT's picture. Press Use Plain Colors in the Render properties"
)
_NAMED_OBJECTS = 10


class Frames:
    """One render's own reader and renderer. It shares nothing that changes with the viewport."""

    def __init__(self) -> None:
        self.lighting = Lighting()
        self.warnings: list[str] = []  # all that this render has given
        self._renderer = Renderer()
        self._matched = MatchedScene()
        self._target: RenderTarget | None = None
        self._bake_findings: tuple[Finding, ...] = ()
        self._layer = ""
        self._compared_layers: set[str] = set()
        self._has_named_differences = False

    @cached_property
    def _reader(self) -> SceneReader:
        return SceneReader(largest_side(), MipAtlas)  # which needs the GPU

    @property
    def has_grease_pencil(self) -> bool:
        return any(found.detail == "Grease Pencil" for found in self._reader.findings)

    def read(
        self, depsgraph: Depsgraph, is_cancelled: Callable[[], bool]
    ) -> Callable[[OcctCamera], RenderJob]:
        """Read a frame. Gives a function that makes its job for any camera."""
        scene, reader = depsgraph.scene_eval, self._reader
        settings = read_settings(scene)
        # With several view layers, the depsgraph does not tell how one differs from the last.
        if depsgraph.view_layer.name == self._layer:
            reader.follow(depsgraph)
        else:
            reader.invalidate()
        self._layer = depsgraph.view_layer.name
        reader.split_like_exporter(settings.look.shows_all_edges)
        reader.update(depsgraph, is_exact=True)
        request = settings.bake_request(bpy.context, reader.world)
        shown = self._matched.update(scene, settings, reader, request.world, lambda: depsgraph)
        bake = self.lighting.provide(request, scene, is_cancelled)
        self._bake_findings = bake.findings
        look = replace(settings.look, is_cut_out=scene.render.film_transparent)
        return partial(RenderJob, self._renderer, shown, look=look, environment=bake.environment)

    def draw(self, job_for: Callable[[OcctCamera], RenderJob], camera: OcctCamera) -> np.ndarray:
        self._target = job_for(camera).draw(self._target)
        return working_space_pixels(self._target.srgb8_alpha())

    def new_warnings(self, depsgraph: Depsgraph) -> list[str]:
        """The warnings for this frame that no earlier one has given."""
        scene, found = depsgraph.scene_eval, list[str]()
        if read_settings(scene).look.channel != Channel.COMBINED:
            name = channel_label(scene)
            found.append(
                Message(
                    "This is the {name} channel. For OCCT's picture, choose Combined", name=name
                )
            )
        if bpy.app.background:  # in a window, it was worked out when the add-on started
            plain_view()
        if alters_colors(scene):
            found.append(Message(_ALTERED))
        found += [
            finding.message
            for finding in (*self._reader.problems, *self._matched.findings, *self._bake_findings)
        ]
        found += self._differences(depsgraph)
        new = [text for text in dict.fromkeys(found) if text not in self.warnings]
        self.warnings += new
        return new

    def _differences(self, depsgraph: Depsgraph) -> list[str]:
        if self._has_named_differences:
            return []
        names = differing_from_viewport(depsgraph, self._layer not in self._compared_layers)
        self._compared_layers.add(self._layer)
        if not names:
            return []
        self._has_named_differences = True
        listed = listed_names(names, _NAMED_OBJECTS)
        return [
            Message(
                "Visibility or detail differs between this render and the viewport for "
                "{names}. The export uses the viewport's",
                names=listed,
            )
        ]
