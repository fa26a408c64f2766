"""The route on which the two pictures approach each other, removing one cause at a time.

Blender's side first loses what OCCT lacks, and then EEVEE's own approximations, which leaves
Cycles without bounces. OCCT's side then loses its simplifications, one after another.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import bpy
import numpy as np

from ..audit.audit import Entry
from ..core.description import LampKind, OcctScene
from ..core.finding_types import FIXABLE, Cure
from ..core.findings import Finding
from ..core.model import Lights, Look, ShadingModel
from ..core.steps import Progress, Steps, within
from ..eevee.blender_side import MATERIAL_INPUTS, is_plain_lamp, shown_lamps
from ..eevee.proxy_materials import FEATURES, constant_features
from ..scene.blocks import find_by_uid
from ..scene.eevee_only import EEVEE_ONLY_CODES
from ..scene.geometry.visibility import shown_objects
from ..scene.world import WorldSource
from ..session.bake_cache import BakeRequest
from ..session.session import RenderJob, session
from ..worker.world_cube import WorldCopy
from .causes import Cause, cause, cause_of_findings, with_names
from .measured_pixels import MeasuredPixels

_INPUT_CODES = {
    *FIXABLE,
    *("MISSING_IMAGE", "NODE_CYCLE", "BROKEN_GROUP", "MISSING_UV"),
    *("UNSUPPORTED_SHADER", "UNLIT", "DEFAULT_MATERIAL", "VOLUME", "DISPLACEMENT", "TANGENTS"),
    *("COLOR_RANGE", "OBJECT_MATERIAL", "WORKING_SPACE"),
}
_MODEL_STEPS: dict[str, Callable[[ShadingModel], ShadingModel]] = {
    "REFLECTION_CLAMP": lambda model: replace(model, clamps_reflections=False),
    "SINGLE_SCATTERING": lambda model: replace(model, scatters_many_times=True),
    "PARTIAL_METAL": lambda model: replace(model, shades_metal_apart=True),
    "EMISSION_STRENGTH": lambda model: replace(model, uses_emission_strength=True),
    "IOR": lambda model: replace(model, uses_material_ior=True),
    "ALPHA": lambda model: replace(model, blends_plainly=True),
    "SPOT_BLEND": lambda model: replace(model, fades_spots_smoothly=True),
    "FRESNEL": lambda model: replace(model, fresnel_exponent=5),
    "SAMPLING": lambda model: replace(model, samples_exactly=True),
    "PREFILTER": lambda model: replace(model, integrates_environment=True),
    "BRDF": lambda model: replace(model, is_principled=True),
}
# The causes that the audit finds, whose lights or objects the report names.
_NAMED = "BACKGROUND_SCENE", *EEVEE_ONLY_CODES, "AREA_LIGHT", "NEGATIVE_LIGHT", "UNSUPPORTED_OBJECT"
_SHARP_ENOUGH = 8  # the cube's size power, for a mirror in the measuring picture


@dataclass(frozen=True)
class RouteStep:
    """The two pictures, once a cause and all before it are gone. Linear: rounding is no cause."""

    cause: Cause
    occt: np.ndarray
    blender: np.ndarray
    own_causes: dict[int, Cause] = field(default_factory=dict)  # by material uid, if they differ


@dataclass(frozen=True)
class Route:
    """The causes to remove on Blender's side, read before the artist can edit the scene again."""

    codes: list[str]
    rendered: dict[str, tuple[str, ...]]  # the steps that need a render, with all gone by then
    own_causes: dict[int, Cause]  # what each material loses in the step to the proxies
    names: dict[str, list[str]]  # of the lights or objects behind a code


def plan_route(scene: OcctScene, look: Look, world: WorldSource, entries: list[Entry]) -> Route:
    own_causes = _input_causes(scene, entries)
    # Hair and points that a mesh object makes can be removed only by a proxy of that object.
    has_mesh_parts = any(
        e.finding.code == "UNSUPPORTED_OBJECT" and _any_mesh(e.objects) for e in entries
    )
    shown = shown_objects(bpy.context.view_layer).items()
    owners = {owner for uid, owner in shown if uid not in look.hidden_owners}
    lights = [light for light, _ in shown_lamps(owners)] if look.lights == Lights.SCENE else []
    codes = list(
        _blender_steps(scene, look, world, lights, entries, bool(own_causes) or has_mesh_parts)
    )
    rendered = {
        code: tuple(codes[: index + 1])
        for index, code in enumerate(codes)
        if _changes_blenders_side(code, world, bool(lights))
    }
    names = {
        code: list(
            dict.fromkeys(n for e in entries if e.finding.code == code for n in _culprits(e))
        )
        for code in _NAMED
    }
    sized = (light.name for light in lights if light.type != "AREA" and not is_plain_lamp(light))
    return Route(codes, rendered, own_causes, names | {"LAMP_SIZE": list(dict.fromkeys(sized))})


def draw_route(
    route: Route,
    renders: dict[str, np.ndarray],
    measured: MeasuredPixels,
    job: RenderJob,
    request: BakeRequest,
    world_copy: WorldCopy | None,
) -> Steps[list[RouteStep]]:
    """Draw OCCT's side of every step. `renders` holds Blender's, by the codes of the route."""
    job = replace(job, look=replace(job.look, antialiasing=False))
    others = "NEIGHBOURS" if route.own_causes else "UNSUPPORTED_OBJECT"
    steps, blender = list[RouteStep](), None
    for index, code in enumerate(route.codes):
        yield 0.2 * index / len(route.codes)
        job, blender = _without_on_occts_side(job, code), renders.get(code, blender)
        if code == MATERIAL_INPUTS:
            steps.append(RouteStep(cause(others), measured.draw(job), blender, route.own_causes))
        else:
            named = with_names(cause(code), route.names.get(code, []))
            steps.append(RouteStep(named, measured.draw(job), blender))
    is_white = "BAD_WORLD" in route.codes
    pictures = yield from within(_occt_steps(measured, job, request, world_copy, is_white), 0.2, 1)
    return steps + [RouteStep(cause(code), picture, blender) for code, picture in pictures.items()]


def _culprits(entry: Entry) -> tuple[str, ...]:
    """The objects that have a finding; none for one of the whole scene."""
    return entry.objects if entry.finding.object else ()


def _any_mesh(names: tuple[str, ...]) -> bool:
    return any(bpy.data.objects[name].type == "MESH" for name in names)


def _blender_steps(
    scene: OcctScene,
    look: Look,
    world: WorldSource,
    lights: list[bpy.types.Light],
    entries: list[Entry],
    has_inputs: bool,
) -> Iterator[str]:
    found = {entry.finding.code for entry in entries}
    yield "ANTIALIASING"
    if world.is_broken:
        yield "BAD_WORLD"
    yield from (code for code in _NAMED if code in found)
    if has_inputs:
        yield MATERIAL_INPUTS
    for code in FEATURES:
        users = (e.finding.material for e in entries if e.finding.code == code)
        if any(code in constant_features(_material(scene, name)) for name in users):
            yield code
    if not look.shadows and any(lamp.casts_shadow for lamp in scene.lamps):
        yield "SHADOWS"
    yield "EEVEE_SHADOWS"
    if not all(is_plain_lamp(light) for light in lights if light.type != "AREA"):
        yield "LAMP_SIZE"
    if world.kind == "FILE" or (
        world.kind in ("IMAGE", "RENDERED") and bpy.context.scene.world.sun_threshold
    ):
        yield "EEVEE_SUN"
    yield "EEVEE_LIGHTING"


def _changes_blenders_side(code: str, world: WorldSource, has_lamps: bool) -> bool:
    if code != "EEVEE_SHADOWS":
        return code != "SHADOWS"
    scene = bpy.context.scene
    has_probes = any(member.type == "LIGHT_PROBE" for member in scene.objects)
    has_sun = not world.is_one_color
    has_shadows = scene.eevee.use_shadows and (has_sun or has_lamps)
    return has_probes or has_shadows or scene.eevee.use_raytracing


def _without_on_occts_side(job: RenderJob, code: str) -> RenderJob:
    if code in ("SHADOWS", "EEVEE_SHADOWS"):
        return replace(job, look=replace(job.look, shadows=code == "SHADOWS"))
    if code == "LAMP_SIZE":
        lamps = tuple(replace(lamp, range=0.0) for lamp in job.scene.lamps)
        return replace(job, scene=replace(job.scene, lamps=lamps))
    return job


def _material(scene: OcctScene, name: str) -> bpy.types.Material | None:
    uids = (key.uid for key, material in scene.materials.items() if material.name == name)
    return find_by_uid(bpy.data.materials, next(uids, 0))


def _input_causes(scene: OcctScene, entries: list[Entry]) -> dict[int, Cause]:
    """For each material, what it loses in the step to the proxies."""
    objects = {owner.name: owner for owner in shown_objects(bpy.context.view_layer).values()}

    def materials_of(name: str) -> set[int]:
        rows = scene.layout.owner_of_row == objects[name].session_uid
        shapes = (scene.layout.shapes[n] for n in np.unique(scene.layout.shape_of_row[rows]))
        return {key.uid for shape in shapes for _, key in shape.parts}

    codes: dict[int, dict[Finding, Cure]] = defaultdict(dict)
    for entry in entries:
        code, name = entry.finding.code, entry.finding.material
        original = _material(scene, name) if name else None
        if code not in _INPUT_CODES and (
            code not in FEATURES or code in constant_features(original)
        ):
            continue
        uids = {original.session_uid} if original else {key.uid for key in scene.materials}
        if entry.finding.object and not name:
            uids = set().union(
                *(materials_of(culprit) for culprit in entry.objects if culprit in objects)
            )
        for uid in uids:
            codes[uid].setdefault(Finding(code, entry.finding.detail), entry.cure)
    return {uid: cause_of_findings(cures) for uid, cures in codes.items()}


def _applies(code: str, scene: OcctScene) -> bool:
    if code == "ALPHA":
        return any(material.alpha_mode != "OPAQUE" for material in scene.materials.values())
    return code != "SPOT_BLEND" or any(lamp.kind == LampKind.SPOT for lamp in scene.lamps)


def _occt_steps(
    measured: MeasuredPixels,
    job: RenderJob,
    request: BakeRequest,
    world_copy: WorldCopy | None,
    is_white: bool,
) -> Steps[dict[str, np.ndarray]]:
    pictures = {}
    codes = ["NO_WORLD", "CUBEMAP_8BIT", "OCCLUSION", *_MODEL_STEPS]
    for index, code in enumerate(codes):
        before = job.look, job.scene, request
        (world, settings), scene = request, job.scene
        model: ShadingModel = job.look.model
        if code in _MODEL_STEPS and _applies(code, scene):
            model = _MODEL_STEPS[code](model)
        if code == "NO_WORLD" and world.kind == "NONE" and not is_white:
            world = WorldSource("COLOR", (0, 0, 0))
        elif code == "CUBEMAP_8BIT":
            settings = replace(settings, is_srgb8=False)
        elif code == "OCCLUSION":
            scene = _without_occlusion(scene)
        elif code == "SAMPLING":
            settings = replace(settings, size_power=max(settings.size_power, _SHARP_ENOUGH))
        request = BakeRequest(world, settings.for_model(model))
        look = replace(job.look, model=model)
        if (look, scene, request) != before:
            share = index / len(codes), (index + 1) / len(codes)
            baking = session().bake_cache.provide(request, world_copy=world_copy)
            result = yield from within(baking, *share)
            job = replace(job, scene=scene, look=look, environment=result.environment)
            pictures[code] = measured.draw(job)
            yield Progress(share[1], "Measuring the causes")
    return pictures


def _without_occlusion(scene: OcctScene) -> OcctScene:
    materials = {
        key: replace(
            material, maps={n: t for n, t in material.maps.items() if n != "occlusion_map"}
        )
        for key, material in scene.materials.items()
    }
    return scene if materials == scene.materials else replace(scene, materials=materials)
