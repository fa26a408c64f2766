"""Turns scene.json into commands for DRAW. Only numbers and our own words go in, never a name."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template

from ..core.json_files import Json

_MILLIMETRES = 1000
_LIGHT_TYPES = {
    "headlight": "directional",
    "sun": "directional",
    "point": "positional",
    "spot": "spotlight",
}


class _TclTemplate(Template):
    delimiter = "@"


def draw_script(scene: Json) -> str:
    template = _TclTemplate((Path(__file__).with_name("viewer") / "view.tcl").read_text("ascii"))
    commands = [*_display(scene["up_axis"]), *_look(scene)]
    commands += [*_lights(scene["lights"]), *_camera(scene["camera"])]
    width, height = scene["size"]
    return template.substitute(width=width, height=height, commands="\n".join(commands))


def _numbers(values: Sequence[float], scale: float = 1) -> str:
    return " ".join(f"{value * scale:.9g}" for value in values)


def _display(up_axis: str) -> Iterator[str]:
    if up_axis == "Y":
        yield "XDisplay Model -dispMode 1"
        return
    # DRAW takes every file for Y-up and turns it, so each part is turned back. The parts go by
    # their numbers, since a name with a space would fall apart in the list.
    yield "XDisplay Model -dispMode 1 -names 0 -outDispList parts"
    yield "foreach part $parts {vlocation $part -prerotate 0 0 0 1 0 0 -90}"


def _look(scene: Json) -> Iterator[str]:
    bake, top = scene["bake"], _numbers(scene["background_color"])
    yield f"vrenderparams -shadingModel {scene['shading'].lower()} -msaa {scene['msaa_samples']}"
    yield (
        f"vrenderparams -pbrEnvPow2size {bake['size_power']} -pbrEnvSMLN {bake['levels']} "
        f"-pbrEnvBDSN {bake['diffuse_samples']} -pbrEnvBSSN {bake['specular_samples']} "
        f"-pbrEnvBP {bake['probability']:.9g}"
    )
    if scene["edges"]:
        yield "vaspects -faceBoundaryDraw 1 -faceBoundaryColor BLACK -faceBoundaryWidth 1"
    if scene["application"] == "MAYO":  # for meshes without a material
        yield "vaspects -material plaster"
    yield f"vbackground -color {top}"
    if bottom := scene["background_color_bottom"]:
        yield f"vbackground -gradient {top} {_numbers(bottom)} -gradientMode VERTICAL"
    if scene["cubemap"] and (scene["shows_environment"] or scene["shading"] == "PBR"):
        yield f"vbackground -cubemap [file join $folder {scene['cubemap']}]"


def _lights(lights: list[Json]) -> Iterator[str]:
    yield "vlight -clear"
    # OCCT draws nothing but white if a light with shadows comes after one without.
    # Suns come before spots, whose shadows DRAW 7.6 refuses.
    ordered = sorted(lights, key=lambda light: (not light.get("shadow"), light["type"] == "spot"))
    for number, light in enumerate(ordered):
        kind, intensity = light["type"], light["intensity"]
        words = [f"vlight light{number} -type {_LIGHT_TYPES.get(kind, kind)}"]
        if kind == "headlight":
            words.append("-headlight 1 -direction 0 0 -1")
        if "direction" in light:
            words.append(f"-headlight 0 -direction {_numbers(light['direction'])}")
        if "position" in light:
            words.append(f"-position {_numbers(light['position'], _MILLIMETRES)}")
            intensity *= _MILLIMETRES**2
        if light.get("range"):
            words.append(f"-range {light['range'] * _MILLIMETRES:.9g}")
        if kind == "spot":
            words.append(
                f"-spotAngle {math.degrees(light['angle']):.9g} -spotExponent {light['blend']:.9g}"
            )
        yield " ".join([*words, f"-color {_numbers(light['color'])} -intensity {intensity:.9g}"])
        if light.get("shadow"):
            yield f"cast_shadows light{number}"


def _camera(camera: Json) -> Iterator[str]:
    if "fov_degrees" in camera:
        yield f"vcamera -persp -fovy {camera['fov_degrees']:.9g}"
    eye, center = (_numbers(camera[name], _MILLIMETRES) for name in ("eye", "center"))
    yield f"vviewparams -eye {eye} -at {center} -up {_numbers(camera['up'])}"
    if "ortho_scale" in camera:
        longer_side = camera["ortho_scale"] * max(camera["aspect"], 1 / camera["aspect"])
        yield f"vviewparams -size {longer_side * _MILLIMETRES:.9g}"
