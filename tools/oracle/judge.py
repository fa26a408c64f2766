"""The judge: the current scene through Blender's stock glTF exporter and the real OCCT viewer.

It reads the add-on's settings, and shares none of its reading or drawing code.
"""

import json
import math
import os
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from PIL import Image

from ..paths import occt_python
from ..pictures import load_png
from ..x_server import virtual_display
from .cubemap import write_cubemap

Json = dict[str, Any]


@dataclass
class Verdict:
    """Errors in 8-bit levels."""

    ours: np.ndarray
    occt: np.ndarray
    covered: np.ndarray

    @property
    def error(self) -> np.ndarray:
        return np.abs(self.ours - self.occt)

    @property
    def mean(self) -> float:
        return float(self.error[self.covered].sum() / max(3 * self.covered.sum(), 1))

    @property
    def within_4(self) -> float:
        return 1 - float(
            (self.error[self.covered].max(axis=1) > 4).sum() / max(self.covered.sum(), 1)
        )

    @property
    def background(self) -> float:
        return float(self.error[~self.covered].sum() / max(3 * (~self.covered).sum(), 1))

    def passes(self, mean: float, within_4: float) -> bool:
        return self.mean <= mean and self.within_4 >= within_4 and self.background <= 2

    def __str__(self) -> str:
        return (
            f"mean {self.mean:.3f}, {self.within_4:.2%} within 4, background {self.background:.3f}"
        )

    def save(self, path: Path) -> None:
        """The preview, OCCT, and their difference times 16."""
        strip = np.hstack([self.ours, self.occt, (self.error * 16).clip(0, 255)])
        Image.fromarray(strip.astype(np.uint8)).save(path, compress_level=1)


class Oracle(ExitStack):
    def __init__(self, version: str = "8.0") -> None:
        super().__init__()
        self._server = self.enter_context(
            subprocess.Popen(
                [occt_python(version), Path(__file__).with_name("occt_server.py")],
                env=os.environ | {"DISPLAY": self.enter_context(virtual_display())},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                errors="replace",
            )
        )
        self.callback(self._server.kill)

    def run(self, job: Json) -> Json:
        assert self._server.stdin and self._server.stdout
        print(json.dumps(job), file=self._server.stdin, flush=True)
        for line in self._server.stdout:
            if line.startswith("reply:"):
                reply = json.loads(line.removeprefix("reply:"))
                if "refused" in reply:
                    raise RuntimeError(f"OCCT refuses the file: {reply['refused']}")
                return reply
        raise RuntimeError("The OCCT viewer stopped")

    def render(self, folder: Path, **options: Any) -> np.ndarray:
        export_stock(folder)
        self.run(describe_job(folder) | options)
        return load_png(folder / "occt.png")

    def show_export(self, folder: Path) -> np.ndarray:
        """A folder that the add-on exported, as its view.py shows it."""
        self.run(json.loads((folder / "scene.json").read_text("utf-8")) | {"folder": str(folder)})
        return load_png(folder / "occt.png")

    def parts(self, folder: Path) -> list[str]:
        """The parts of an export as OCCT lists them, each as its path through the assembly."""
        return [
            "/".join(each) for each in self.run({"parts_of": str(folder / "scene.glb")})["parts"]
        ]

    def judge(
        self, folder: Path, our_export: bool = False, **export_options: bool | str
    ) -> Verdict:
        ours = render_preview(folder)
        if our_export:
            operators: Any = bpy.ops
            operators.occt_preview.export(directory=str(folder), **export_options)
        occt = self.show_export(folder) if our_export else self.render(folder)
        verdict = Verdict(
            ours, occt, (load_png(folder / "coverage.png") != (255, 0, 255)).any(axis=2)
        )
        verdict.save(folder / "verdict.png")
        return verdict


def render_preview(folder: Path) -> np.ndarray:
    operators: Any = bpy.ops
    operators.occt_preview.render(filepath=str(folder / "preview.png"))
    return load_png(folder / "preview.png")


def export_stock(folder: Path) -> None:
    bpy.ops.export_scene.gltf(
        filepath=str(folder / "stock.glb"),
        export_apply=True,
        export_gn_mesh=True,
        use_visible=True,
        use_active_scene=True,
        export_current_frame=True,
        export_animations=False,
    )


def describe_job(folder: Path) -> Json:
    scene: Any = bpy.context.scene
    settings, render = scene.occt_preview, scene.render
    size = [
        side * render.resolution_percentage // 100
        for side in (render.resolution_x, render.resolution_y)
    ]
    lights: list[Json] = [{"type": "ambient", "color": (1, 1, 1), "intensity": 1}]
    if settings.lights == "VIEWER":
        lights.append({"type": "headlight", "color": (1, 1, 1), "intensity": 20})
    elif settings.lights == "SCENE":
        lamps = (
            _lamp(each.object.data, each.matrix_world)
            for each in bpy.context.evaluated_depsgraph_get().object_instances
            if each.object.type == "LIGHT"
            and (each.parent if each.is_instance else each.object).original.visible_get()
        )
        lights += [lamp for lamp in lamps if lamp["type"] != "area" and lamp["intensity"] > 0]
    bake = ("size_power", "levels", "diffuse_samples", "specular_samples", "probability")
    return {
        "folder": str(folder),
        "model": "stock.glb",
        "size": size,
        "camera": _camera(scene),
        "lights": lights,
        "cubemap": write_cubemap(scene, folder),
        "background_color": settings.background_color[:],
        "shows_environment": settings.background == "ENVIRONMENT",
        "background_color_bottom": settings.background == "GRADIENT"
        and settings.background_color_bottom[:],
        "shading": "PHONG" if settings.model == "PHONG" else "PBR",
        **{name: getattr(settings, name) for name in ("edges", "cubemap_filter", "application")},
        "msaa_samples": 4 * settings.antialiasing,
        "bake": {name: getattr(settings, f"bake_{name}") for name in bake},
    }


def _camera(scene: Any) -> Json:
    camera = scene.camera.evaluated_get(bpy.context.evaluated_depsgraph_get())
    top_right, _, bottom_left, _ = camera.data.view_frame(scene=scene)
    extent, middle = top_right - bottom_left, (top_right + bottom_left) / 2
    right, up, back, eye = np.array(camera.matrix_world.normalized(), float)[:3].T
    if camera.data.type == "ORTHO":
        eye, lens = eye + middle.x * right + middle.y * up, {"ortho_scale": min(extent.xy)}
    else:
        fov = math.degrees(2 * math.atan(min(extent.xy) / 2 / abs(middle.z)))
        lens = {"fov_degrees": fov, "shift": (middle.x / extent.x, middle.y / extent.y)}
    pose = {"eye": eye.tolist(), "center": (eye - back).tolist(), "up": up.tolist()}
    return {**pose, **lens, "aspect": extent.x / extent.y}


def _lamp(light: Any, matrix: Any) -> Json:
    color = np.array(light.color) * 2 ** getattr(light, "exposure", 0)
    if getattr(light, "use_temperature", False):
        color *= light.temperature_color
    if not getattr(light, "normalize", True):
        color *= light.area(matrix_world=matrix)
    peak, is_sun = float(color.max()), light.type == "SUN"
    scene: Any = bpy.context.scene
    return {
        "type": light.type.lower(),
        "color": (color / (peak or 1)).tolist(),
        "intensity": light.energy * peak / (1 if is_sun else 4 * math.pi),
        "position": matrix.translation[:],
        "direction": (-matrix.col[2].xyz)[:],
        "angle": min(getattr(light, "spot_size", 0), 3.1415),
        "blend": getattr(light, "spot_blend", 0),
        "range": light.cutoff_distance if light.use_custom_distance and not is_sun else 0,
        "shadow": scene.occt_preview.shadows and light.use_shadow and light.type != "POINT",
    }
