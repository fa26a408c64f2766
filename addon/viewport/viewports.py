"""The 3D viewports that have the preview on, and what each remembers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Protocol

import bpy
from gpu.types import GPUTexture

from ..compat.stub_types import view_3d
from ..core.state import State
from ..render.bake import EnvironmentMaps
from ..render.target import RenderTarget
from ..scene.geometry.visibility import filters_of, visible_objects
from ..session.bake_cache import BakeRequest, BakeResult
from ..session.session import LayerCache, RenderJob

ENGINE = "OCCT_PREVIEW"


class ViewMode(StrEnum):
    OCCT = "OCCT"
    WIPE = "WIPE"
    DIFFERENCE = "DIFFERENCE"
    BLENDER = "BLENDER"


class ViewProperties(Protocol):
    """The Python types of `window_manager.occt_preview`."""

    enabled: bool
    mode: str  # a member of ViewMode
    wipe: float
    findings: Any  # a collection with the name and the index of each of the audit's entries
    finding: int  # the chosen one
    finding_kinds: Any  # a collection with the title and the count of each kind among them
    finding_kind: int


def view_properties(context: bpy.types.Context) -> ViewProperties:
    return context.window_manager.occt_preview  # type: ignore[attr-defined]


@dataclass
class RegionCache:
    """One view of a viewport; quad view has four."""

    render_target: RenderTarget | None = None
    job: RenderJob | None = None
    state: tuple[object, ...] = ()  # all that the two pictures depend on
    resting_since: float = 0.0
    view_moved_at: float = -math.inf
    is_view_moving: bool = False  # as of its last picture
    notes: list[str] = field(default_factory=list)  # as its label last showed them
    changed_at: float = -math.inf  # when the view, the scene or the light last changed
    read_back_seconds: float = 0.0
    exact_due: float | None = None  # when to draw again, after a quick picture or without overlays
    heat_map: GPUTexture | None = None
    heat_map_state: tuple[object, ...] = ()

    @property
    def keeps_last_label(self) -> bool:
        """True while the view moves. Label and messages then wait for the redraw at rest."""
        return self.is_view_moving and self.exact_due is not None


@dataclass
class Viewport:
    """What one previewing viewport remembers."""

    mode: ViewMode = ViewMode.OCCT
    wipe: float = 0.5
    has_overlay: bool = True  # false if only the render engine draws it
    own_shading: dict[str, object] | None = None  # the artist's, while a comparison shows EEVEE
    is_on_to_compare: bool = False  # the preview was off when the comparison began
    regions: dict[int, RegionCache] = field(default_factory=dict)
    bake_result: BakeResult | None = None  # stays up while the next bake runs
    baked: BakeRequest | None = None  # the request that it answers
    environment: EnvironmentMaps | None = None  # its maps, turned and scaled towards `wanted`
    request: BakeRequest | None = None  # the bake that its last redraw asked for
    is_out_of_date: bool = False  # `bake_result` is not the one of `request`
    wanted: BakeRequest | None = None  # `request`, if it is to be baked without being asked
    wanted_since: float = 0.0
    is_drawing: bool = True  # false while Blender's picture is let through
    error: str = ""
    last_error: str = ""  # of the redraw before, so that the console gets each once
    messages: list[str] = field(default_factory=list)  # as the sidebar last showed them
    even_light_cure: object = None  # as the sidebar last offered it
    _hidden: tuple[object, frozenset[int]] = (None, frozenset())

    def hidden_owners(self, context: bpy.types.Context, layer: LayerCache) -> frozenset[int]:
        """What local view, local collections and the type filter hide."""
        space = view_3d(context)
        filters = filters_of(space)
        if not any(filters):
            return frozenset()
        key = id(layer), layer.edits, filters
        if key != self._hidden[0]:
            self._hidden = key, hidden_in(context.view_layer, space)
        return self._hidden[1]


def hidden_in(view_layer: bpy.types.ViewLayer, space: bpy.types.SpaceView3D) -> frozenset[int]:
    objects = visible_objects(view_layer).items()
    return frozenset(
        u for u, o in objects if not o.visible_get(view_layer=view_layer, viewport=space)
    )


class _Viewports(State):
    def __init__(self) -> None:
        self.by_address: dict[int, Viewport] = {}


def active() -> dict[int, Viewport]:
    """The previewing viewports, by their space's address. A space can hold no property of ours."""
    return _Viewports.current().by_address


def find(space: bpy.types.Space | None) -> Viewport | None:
    return active().get(space.as_pointer()) if space else None


def uses_engine(context: bpy.types.Context) -> bool:
    return view_3d(context).shading.type == "RENDERED" and context.scene.render.engine == ENGINE


def on_screen() -> Iterator[tuple[bpy.types.Window, bpy.types.Area]]:
    """The window and area of each 3D viewport that can be seen."""
    for window in bpy.context.window_manager.windows:
        yield from ((window, area) for area in window.screen.areas if area.type == "VIEW_3D")


def previewing() -> Iterator[tuple[bpy.types.Window, bpy.types.Area, Viewport]]:
    for window, area in on_screen():
        if viewport := find(area.spaces.active):
            yield window, area, viewport


def all_spaces() -> list[bpy.types.SpaceView3D]:
    """Every 3D viewport, also those of other workspaces and those behind another editor."""
    spaces = (
        space for screen in bpy.data.screens for area in screen.areas for space in area.spaces
    )
    return [space for space in spaces if isinstance(space, bpy.types.SpaceView3D)]


def closed() -> set[int]:
    """The addresses of previewing viewports that no longer exist."""
    return active().keys() - {space.as_pointer() for space in all_spaces()}


def redraw(region_type: str = "") -> None:
    for _, area in on_screen():
        for region in area.regions:
            if region_type in ("", region.type):
                region.tag_redraw()
