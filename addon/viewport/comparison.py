"""Shows EEVEE in a viewport for as long as it compares. Only that viewport's shading changes."""

from contextlib import suppress

from bpy.types import Scene, SpaceView3D

from ..compat import versions
from ..core.model import Lights
from ..session.settings import read_settings
from .viewports import Viewport

Values = dict[str, object]


def fair_shading(scene: Scene, space: SpaceView3D) -> Values:
    """The shading under which EEVEE sees the preview's world and lamps."""
    settings = read_settings(scene)
    is_rendered = space.shading.type == "RENDERED" and scene.render.engine == versions.EEVEE
    suffix = "_render" if is_rendered else ""
    fair: Values = {
        "type": "RENDERED" if is_rendered else "MATERIAL",
        "render_pass": "COMBINED",
        f"use_scene_world{suffix}": not settings.uses_studio_light,
        f"use_scene_lights{suffix}": settings.look.lights != Lights.NONE,
    }
    if settings.uses_studio_light:
        fair |= {
            "use_studiolight_view_rotation": True,  # True locks the HDRI to the world
            "studiolight_background_alpha": 1.0,
            "studiolight_background_blur": 0.0,
        }
    return fair


def set_values(owner: object, values: Values) -> None:
    for name, value in values.items():
        # They may have been saved by a Blender that has other settings or looks.
        with suppress(AttributeError, TypeError):
            setattr(owner, name, value)


def begin_comparison(viewport: Viewport, space: SpaceView3D, scene: Scene) -> None:
    if viewport.own_shading is None:
        fair = fair_shading(scene, space)
        viewport.own_shading = {name: getattr(space.shading, name) for name in fair}
        set_values(space.shading, fair)


def end_comparison(viewport: Viewport, space: SpaceView3D) -> None:
    set_values(space.shading, viewport.own_shading or {})
    viewport.own_shading = None
