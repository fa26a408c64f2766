"""Writes a folder that real OCCT shows as previewed."""

import math
import shutil
from pathlib import Path

import bpy
import numpy as np

from ..compat.depsgraph import evaluated_depsgraph
from ..core.camera import OcctCamera, framing_camera
from ..core.cubemap import pack_faces
from ..core.description import Lamp, LampKind
from ..core.edges import with_stitches
from ..core.errors import PreviewError
from ..core.harmonics import BASIS_NAMES
from ..core.json_files import Json, write_json
from ..core.lighting import active_lamps
from ..core.model import OCCT, Lights, Look
from ..core.steps import Steps, within
from ..making.image_files import save_pixels
from ..output import first_release
from ..output.checksums import unchanged_files, write_index
from ..output.paths import resolve
from ..output.staging import staged_folder
from ..render.bake import EnvironmentMaps
from ..scene.cameras import render_size, scene_camera
from ..session.bake_cache import BakeRequest
from ..session.session import session
from ..session.settings import read_settings
from .axes import UpAxis
from .draw_script import draw_script
from .glb import write_glb
from .gltf_materials import copy_materials
from .tree import read_outline

_VIEWER = Path(__file__).with_name("viewer") / "view.py"


def export_scene(
    context: bpy.types.Context,
    directory: str,
    includes_bake: bool,
    has_hierarchy: bool = False,
    is_selected_only: bool = False,
    up_axis: UpAxis = "Y",
) -> Steps[Path]:
    target = resolve(directory)
    settings = read_settings(context.scene)
    layer = session().layer(context, settings)
    look = settings.look
    # The real viewer has no other PBR model than OCCT's.
    model = look.model if look.model.is_phong and not includes_bake else OCCT
    scene, request = layer.shown(context, settings, model)
    if len(scene.matrices) == 0:
        raise PreviewError("The scene has no visible faces to export. Add or unhide a mesh.")
    if settings.paint:  # the file gets none of the materials that paint has replaced
        scene = scene.only(scene.placements)
    if is_selected_only:
        scene = scene.only({member.session_uid for member in context.view_layer.objects.selected})
        if len(scene.matrices) == 0:
            raise PreviewError("No object with faces is selected. Select the parts to export.")
    if context.scene.camera:
        camera = scene_camera(context)
    else:
        camera = framing_camera(scene.box(), render_size(context.scene))
    outline = read_outline(evaluated_depsgraph(context), scene, camera, has_hierarchy)
    with (
        staged_folder(target, _file_names(request, includes_bake), earlier_export) as folder,
        copy_materials(scene.materials) as materials,
    ):
        environment = (yield from within(session().bake_cache.provide(request), 0, 0.4)).environment
        yield from within(
            write_glb(
                with_stitches(scene, look.visible_edges),
                outline,
                materials,
                folder / "scene.glb",
                up_axis,
            ),
            0.4,
            1,
        )
        lamps = active_lamps(scene, camera, look)
        ambient = {"type": "ambient", "color": scene.ambient_color, "intensity": scene.ambient}
        index: Json = {
            "format": 1,
            "model": "scene.glb",
            "up_axis": up_axis,
            "size": camera.size,
            "camera": _camera_json(camera, scene.box()),
            "lights": [ambient, *(_lamp_json(lamp, look) for lamp in lamps)],
            "cubemap": _write_cubemap(environment, folder),
            "background_color": look.background_color,
            "shows_environment": look.shows_environment,
            "background_color_bottom": look.gradient_to,
            "shading": "PHONG" if look.model.is_phong else "PBR",
            "edges": look.edges,
            "visible_edges": look.visible_edges,
            "cubemap_filter": "BILINEAR" if request.settings.is_bilinear else "NEAREST",
            "application": look.application,
            "msaa_samples": 4 if look.antialiasing else 0,
            "bake": {
                "size_power": request.settings.size_power,
                "levels": request.settings.levels,
                "diffuse_samples": request.settings.diffuse_samples,
                "specular_samples": request.settings.specular_samples,
                "probability": request.settings.probability,
            },
        }
        shutil.copyfile(_VIEWER, folder / "view.py")
        (folder / "view.tcl").write_text(draw_script(index), "ascii")
        if includes_bake:
            _write_bake(environment, folder)
        write_index(folder / "scene.json", index)
    return target


def earlier_export(folder: Path) -> set[str]:
    return unchanged_files(folder / "scene.json", first_release.export_files)


def _file_names(request: BakeRequest, includes_bake: bool) -> list[str]:
    names = ["scene.glb", "scene.json", "view.py", "view.tcl"]
    if request.world.kind != "NONE":
        names.append("cubemap.png" if request.settings.is_srgb8 else "cubemap.pfm")
    if includes_bake:
        names += ["brdf_lut.exr", "harmonics.json"]
        names += [f"specular_{level}.exr" for level in range(request.levels)]
    return names


def _camera_json(camera: OcctCamera, box: np.ndarray) -> Json:
    right, up, back, eye = camera.to_world[:3].T
    focal = np.diag(camera.projection)[:2]
    # OCCT measures both field and scale across the picture's shorter side.
    if camera.is_perspective:
        fov = math.degrees(2 * math.atan(1 / focal.max()))
        lens = {"fov_degrees": fov, "shift": (0.0 - camera.shift / 2).tolist()}
    else:
        lens = {"ortho_scale": 2 / focal.max()}
        eye = eye - (camera.shift / focal) @ np.array([right, up])
    # The view orbits about its centre, so that goes at the depth of the scene.
    depth = max(abs((eye - box.mean(axis=0)) @ back), np.linalg.norm(box[1] - box[0]) / 10, 1e-3)
    return {
        "eye": eye.tolist(),
        "center": (eye - back * depth).tolist(),
        "up": up.tolist(),
        "aspect": focal[1] / focal[0],
        **lens,
    }


def _lamp_json(lamp: Lamp, look: Look) -> Json:
    if look.lights == Lights.VIEWER:
        return {"type": "headlight", "color": lamp.color, "intensity": lamp.intensity}
    result = {"type": lamp.kind.name.lower(), "color": lamp.color, "intensity": lamp.intensity}
    if lamp.kind != LampKind.SUN:
        result |= {"position": lamp.position, "range": lamp.range}
    if lamp.kind != LampKind.POINT:
        result |= {"direction": lamp.direction, "shadow": lamp.casts_shadow}
    if lamp.kind == LampKind.SPOT:
        result |= {"angle": lamp.cone_angle, "blend": lamp.cone_blend}
    return result


def _write_cubemap(environment: EnvironmentMaps, folder: Path) -> str | None:
    if not environment.has_cubemap:
        return None
    if environment.srgb8_source is not None:
        save_pixels(pack_faces(environment.srgb8_source)[::-1, :, :3], folder / "cubemap.png")
        return "cubemap.png"
    faces = pack_faces(environment.source_cube())
    # OCCT wants the top row first, against the PFM convention.
    header = f"PF\n{faces.shape[1]} {faces.shape[0]}\n-1.0\n".encode()
    (folder / "cubemap.pfm").write_bytes(header + faces.astype("<f4").tobytes())
    return "cubemap.pfm"


def _write_bake(environment: EnvironmentMaps, folder: Path) -> None:
    save_pixels(environment.lut_pixels(), folder / "brdf_lut.exr")
    for level, cube in enumerate(environment.specular_cubes()):
        save_pixels(pack_faces(cube)[::-1], folder / f"specular_{level}.exr")
    harmonics = {"basis": BASIS_NAMES, "coefficients": environment.harmonics.tolist()}
    write_json(folder / "harmonics.json", harmonics)
