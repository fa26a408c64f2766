"""Writes a folder that real OCCT shows as previewed."""

import math
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from ..bakery import Order
from ..core.camera import Camera, framing_camera
from ..core.cubemap import pack_faces
from ..core.description import Lamp, LampKind
from ..core.errors import PreviewError
from ..core.harmonics import BASIS_NAMES
from ..core.json_files import write_json
from ..core.lighting import active_lamps
from ..core.model import OCCT, Look
from ..core.steps import Steps, within
from ..render.bake import Bake
from ..scene.cameras import render_size, scene_camera
from ..scene.image_files import save_pixels
from ..session import session
from ..settings import look_of
from . import unsigned
from .checksums import unchanged_files, write_index
from .folders import resolve, staged_folder
from .glb import write_glb

_VIEWER = Path(__file__).with_name("viewer") / "view.py"


def export_scene(context: Any, directory: str, includes_bake: bool) -> Steps[Path]:
    target = resolve(directory)
    stage = session().stage(context)
    scene, look, order = stage.reader.scene, look_of(context.scene), stage.order(context, OCCT)
    if len(scene.matrices) == 0:
        raise PreviewError("The scene has no visible faces to export. Add or unhide a mesh.")
    if context.scene.camera:
        camera = scene_camera(context.scene, context.evaluated_depsgraph_get())
    else:
        camera = framing_camera(scene.box(), render_size(context.scene))
    with staged_folder(target, _file_names(order, includes_bake), earlier_export) as folder:
        bake = (yield from within(session().bakery.provide(order), 0, 0.4)).bake
        write_glb(scene, stage.reader.names, folder / "scene.glb")
        yield 0.9
        lamps = active_lamps(scene, camera, look)
        settings = {
            "format": 1,
            "model": "scene.glb",
            "size": camera.size,
            "camera": _camera_json(camera, scene.box()),
            "lights": [{"type": "ambient", "color": (1, 1, 1), "intensity": 1}]
            + [_lamp_json(lamp, look) for lamp in lamps],
            "cubemap": _write_cubemap(bake, folder),
            "background_color": look.background_color,
            "shows_environment": look.shows_environment,
            "msaa_samples": 4 if look.antialiasing else 0,
            "bake": {
                "size_power": order.recipe.size_power,
                "levels": order.recipe.levels,
                "diffuse_samples": order.recipe.diffuse_samples,
                "specular_samples": order.recipe.specular_samples,
                "probability": order.recipe.probability,
            },
        }
        shutil.copyfile(_VIEWER, folder / "view.py")
        if includes_bake:
            _write_bake(bake, folder)
        write_index(folder / "scene.json", settings)
    return target


def earlier_export(folder: Path) -> set[str]:
    return unchanged_files(folder / "scene.json", unsigned.export_files)


def _file_names(order: Order, includes_bake: bool) -> list[str]:
    names = ["scene.glb", "scene.json", "view.py"]
    if order.world.kind != "NONE":
        names.append("cubemap.png" if order.recipe.is_srgb8 else "cubemap.pfm")
    if includes_bake:
        names += ["brdf_lut.exr", "harmonics.json"]
        names += [f"specular_{level}.exr" for level in range(order.levels)]
    return names


def _camera_json(camera: Camera, box: np.ndarray) -> dict[str, Any]:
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


def _lamp_json(lamp: Lamp, look: Look) -> dict[str, Any]:
    if look.lights == "VIEWER":
        return {"type": "headlight", "color": lamp.color, "intensity": lamp.intensity}
    result = {"type": lamp.kind.name.lower(), "color": lamp.color, "intensity": lamp.intensity}
    if lamp.kind != LampKind.SUN:
        result |= {"position": lamp.position, "range": lamp.range}
    if lamp.kind != LampKind.POINT:
        result |= {"direction": lamp.direction, "shadow": lamp.casts_shadow}
    if lamp.kind == LampKind.SPOT:
        result |= {"angle": lamp.cone_angle, "blend": lamp.cone_blend}
    return result


def _write_cubemap(bake: Bake, folder: Path) -> str | None:
    if not bake.has_cubemap:
        return None
    if bake.srgb8_source is not None:
        save_pixels(pack_faces(bake.srgb8_source)[::-1, :, :3], folder / "cubemap.png")
        return "cubemap.png"
    faces = pack_faces(bake.source_cube())
    # OCCT wants the top row first, against the PFM convention.
    header = f"PF\n{faces.shape[1]} {faces.shape[0]}\n-1.0\n".encode()
    (folder / "cubemap.pfm").write_bytes(header + faces.astype("<f4").tobytes())
    return "cubemap.pfm"


def _write_bake(bake: Bake, folder: Path) -> None:
    save_pixels(bake.lut_pixels(), folder / "brdf_lut.exr")
    for level, cube in enumerate(bake.specular_cubes()):
        save_pixels(pack_faces(cube)[::-1], folder / f"specular_{level}.exr")
    harmonics = {"basis": BASIS_NAMES, "coefficients": bake.harmonics.tolist()}
    write_json(folder / "harmonics.json", harmonics)
