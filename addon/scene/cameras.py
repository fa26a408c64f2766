"""The scene camera and the viewport's view, as plain cameras."""

import bpy
import numpy as np
from mathutils import Matrix

from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import camera_of
from ..core.bounds import determinants
from ..core.camera import OcctCamera
from ..core.errors import PreviewError
from ..core.matrices import inverse


def render_size(scene: bpy.types.Scene) -> tuple[int, int]:
    render = scene.render
    width, height = render.resolution_x, render.resolution_y
    share = render.resolution_percentage
    return max(width * share // 100, 1), max(height * share // 100, 1)


def scene_camera(context: bpy.types.Context) -> OcctCamera:
    scene, depsgraph = context.scene, evaluated_depsgraph(context)
    camera = require_camera(scene.camera, scene).evaluated_get(depsgraph)
    return object_camera(camera, depsgraph, render_size(scene))


def require_camera(camera: bpy.types.Object | None, scene: bpy.types.Scene) -> bpy.types.Object:
    if camera is None or camera.type != "CAMERA":
        raise PreviewError(
            "Scene '{name}' has no camera. Add one with Add > Camera, or choose one in the Scene "
            "properties.",
            name=scene.name,
        )
    return camera


def object_camera(
    camera: bpy.types.Object, depsgraph: bpy.types.Depsgraph, size: tuple[int, int]
) -> OcctCamera:
    """What an evaluated camera object sees."""
    if camera_of(camera).type not in ("PERSP", "ORTHO"):
        raise PreviewError(
            "Camera '{name}' is of a type that OCCT does not have. Make it Perspective or "
            "Orthographic.",
            name=camera.name,
        )
    to_world = np.array(camera.matrix_world.normalized(), np.float64)
    if not abs(determinants(to_world[None])[0]) > 1e-6:
        raise PreviewError(
            "Camera '{name}' has a scale of zero. Clear its scale.", name=camera.name
        )
    (width, height), render = size, depsgraph.scene_eval.render
    aspect = {"scale_x": render.pixel_aspect_x, "scale_y": render.pixel_aspect_y}
    projection = camera.calc_matrix_camera(depsgraph, x=width, y=height, **aspect)
    return OcctCamera(inverse(to_world), np.array(projection, np.float64), (width, height))


def viewport_camera(
    scene: bpy.types.Scene, space: bpy.types.SpaceView3D, region: bpy.types.Region
) -> OcctCamera:
    view = region.data
    is_camera_view = view.view_perspective == "CAMERA" and space.camera is not None
    frame = None
    if is_camera_view and space.camera.type == "CAMERA":
        top_right, _, bottom_left, _ = camera_of(space.camera).view_frame(scene=scene)
        middle, extent = (top_right + bottom_left) / 2, top_right - bottom_left
        frame = middle.x, middle.y, min(extent.x, extent.y)
    return OcctCamera(
        np.array(view.view_matrix, np.float64),
        np.array(view.window_matrix, np.float64),
        (region.width, region.height),
        # A free view keeps Blender's clip range, which artists use to look inside things.
        fits_depth=is_camera_view,
        frame=frame,
    )


def adopt_camera(scene: bpy.types.Scene, target: bpy.types.Object, camera: OcctCamera) -> None:
    """Set up the camera object `target`, and the scene's resolution, to see what `camera` does."""
    render, lens = scene.render, camera_of(target)
    focal_x, focal_y = np.diag(camera.projection)[:2]
    render.resolution_x, render.resolution_y = camera.size
    render.resolution_percentage = 100
    stretch = focal_y / focal_x * camera.size[1] / camera.size[0]
    render.pixel_aspect_x, render.pixel_aspect_y = max(stretch, 1), max(1 / stretch, 1)
    lens.type = "PERSP" if camera.is_perspective else "ORTHO"
    lens.sensor_fit = "HORIZONTAL"
    lens.lens, lens.ortho_scale = focal_x * lens.sensor_width / 2, 2 / focal_x
    lens.shift_x, lens.shift_y = -camera.shift / 2 * (1, focal_x / focal_y)
    near, far = camera.depth_range
    # An orthographic view may reach behind its eye; a camera object cannot.
    retreat = 0.0 if camera.is_perspective else (far - near) / 100 - near
    lens.clip_start, lens.clip_end = near + retreat, far + retreat
    target.matrix_world = Matrix(camera.to_world.tolist()) @ Matrix.Translation((0, 0, retreat))
    scene.camera = target
