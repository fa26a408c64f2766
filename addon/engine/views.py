"""Which camera each view of a render has, and where its pixels go."""

from typing import cast

import bpy
import numpy as np
from bpy.types import Depsgraph, RenderEngine, Scene
from mathutils import Matrix

from ..compat.stub_types import camera_of
from ..core.camera import OcctCamera
from ..core.color import from_srgb8
from ..scene.cameras import object_camera, require_camera
from ..scene.color_management import from_rec709_matrix, rec709_matrix


def view_names(scene: Scene) -> list[str]:
    """The views to render: one for each eye in stereo, or else one without a name."""
    render = scene.render
    views = render.stereo_views if render.views_format == "STEREO_3D" else render.views
    names = [view.name for view in views if view.use] if render.use_multiview else []
    return names or [""]


def render_camera(engine: RenderEngine, depsgraph: Depsgraph, view: str) -> OcctCamera:
    """A view's camera. From the engine, since strips and the compositor bring their own."""
    engine.active_view_set(view)
    owner = require_camera(engine.camera_override, depsgraph.scene)
    camera = object_camera(owner, depsgraph, (engine.resolution_x, engine.resolution_y))
    if not view:
        return camera
    eye = cast(Matrix, engine.camera_model_matrix(owner))
    to_world = np.array(eye.normalized(), np.float64)
    # A shift counts in lengths of the side that the sensor fits, and clip space is 2 wide.
    fit, (focal_x, focal_y) = camera_of(owner).sensor_fit, np.diag(camera.projection)[:2]
    fits_width = fit == "HORIZONTAL" or (fit == "AUTO" and focal_x <= focal_y)
    shift = engine.camera_shift_x(owner) - camera_of(owner).shift_x
    slide = np.eye(4)
    slide[0, 3] = -2 * shift * (1 if fits_width else focal_x / focal_y)
    return OcctCamera(np.linalg.inv(to_world), slide @ camera.projection, camera.size)


def working_space_pixels(levels: np.ndarray) -> np.ndarray:
    """What Blender wants from an engine, from sRGB bytes with premultiplied alpha."""
    pixels = from_srgb8(levels)
    np.divide(levels[..., 3], np.float32(255), out=pixels[..., 3])
    return pixels if rec709_matrix() is None else pixels @ from_rec709_matrix().T


def write_pixels(engine: RenderEngine, layer: str, view: str, pixels: np.ndarray) -> None:
    """Hand a picture to Blender. Of a render region it takes only that part."""
    height, width = pixels.shape[:2]
    result = engine.begin_result(0, 0, width, height, layer=layer, view=view)
    if (result.resolution_x, result.resolution_y) != (width, height):
        # Our method has taken that attribute's name.
        settings = cast(bpy.types.RenderSettings, engine.path_resolve("render"))
        # In single precision, as Blender does it: 0.35 of 120 is 42 there, and 41 in double.
        corner = np.array([settings.border_min_x, settings.border_min_y], np.float32)
        left, bottom = (corner * np.array([width, height], np.float32)).astype(int)
        pixels = pixels[bottom : bottom + result.resolution_y, left : left + result.resolution_x]
    combined = result.layers[0].passes.find_by_name("Combined", view)
    cast("bpy.types.bpy_prop_array[float]", combined.rect).foreach_set(pixels.ravel())
    engine.end_result(result)
