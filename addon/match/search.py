"""In the worker: renders EEVEE from a few sides, and finds the adjustments that come nearest."""

from dataclasses import dataclass, replace
from typing import Literal

import bpy
import numpy as np

from ..compare.blender_side import BlenderSide
from ..compare.scores import material_numbers
from ..core.adjustments import Adjustments, MaterialAdjustment
from ..core.camera import OcctCamera
from ..core.color import ciede2000, from_srgb8, linear_to_lab, to_lab
from ..core.description import OcctMaterial, OcctScene, Vector3
from ..core.lighting import active_lamps
from ..core.model import BakeParameters, Lights, Look
from ..core.phong import phong_material
from ..core.steps import Progress, Steps, within
from ..fix.shader_inputs import shown_graph
from ..render.bake import white_environment
from ..render.renderer import Renderer
from ..render.textures import texture_atlas
from ..scene.color_management import to_rec709
from ..scene.nodes import uses_nodes
from ..scene.world import WorldSource
from ..session.gpu_context import ensure_context
from ..session.session import RenderJob
from ..worker.scene_copy import SceneCopy, open_scene
from ..worker.view_transform import as_seen
from .fitting import (
    as_adjustment,
    factors_of,
    fit_all,
    fit_materials,
    light_adjustments,
    summed_table,
)
from .light_choices import light_forms, small_bake, world_forms
from .light_tables import LightTable, environment_table, lamp_table, phong_ambient_table
from .samples import Surfaces, surface_points
from .solver import Goal, encode
from .trials import Trials
from .views import View, cameras_around, small_camera

_EEVEE_SAMPLES = 12, 6  # from the camera, and from the other sides
_DEFAULT_SUN_THRESHOLD = 10.0  # of a new world, which a studio HDRI gets
_PROBE: Literal["256"] = "256"  # finer reflections of the world are lost in pictures this small
_SKY_GAINS = np.geomspace(0.125, 4, 41)


@dataclass(frozen=True)
class MatchTask:
    copy: SceneCopy
    scene: OcctScene  # with pixels in place of atlases
    camera: OcctCamera
    look: Look
    world: WorldSource  # the one that lights EEVEE
    cube: np.ndarray | None
    bake: BakeParameters
    glass: set[int]  # the uids of the materials that let light through


@dataclass(frozen=True)
class Proposal:
    adjustments: Adjustments
    views: list[View]
    unshadowed: np.ndarray  # EEVEE from the camera, without shadows and rays
    differing: frozenset[int]  # the objects that neither side shows


def search(task: MatchTask) -> Steps[Proposal]:
    opened = open_scene(task.copy)
    look = replace(task.look, hidden_owners=opened.differing, antialiasing=False, edges=False)
    yield Progress(0.02, "Choosing the views")
    ensure_context()
    # OCCT draws fog and the like as solids, which would hide all that is to be matched.
    unseen = {
        key.uid: as_adjustment(np.array(factors_of(each)), alpha=0.0)
        for key, each in task.scene.materials.items()
        if key.uid in opened.blocks and _has_no_surface(opened.blocks[key.uid])
    }
    job = RenderJob(
        Renderer(),
        Adjustments(unseen).apply(_uploaded(task.scene)),
        task.camera,
        look,
        white_environment(task.bake),
    )
    points, is_covered = surface_points(replace(job, camera=small_camera(task.camera)))
    subject = _subject(points, is_covered) if is_covered.any() else job.scene.box().mean(axis=0)

    if (world := bpy.context.scene.world) and int(world.probe_resolution) > int(_PROBE):
        world.probe_resolution = _PROBE
    side = BlenderSide(opened, task.scene, replace(look, lights=Lights.SCENE), task.world)
    # Unfiltered, each of EEVEE's pixels shows the point that OCCT's does.
    removed = ["ANTIALIASING", *(["BAD_WORLD"] if task.world.is_broken else [])]
    cameras, views, skies = cameras_around(task.camera, subject), list[View](), []
    for camera, weight in cameras:
        stage = f"Rendering EEVEE, view {len(views) + 1} of {len(cameras)}"
        yield Progress(0.05 + 0.5 * len(views) / len(cameras), stage)
        labels = material_numbers(replace(job, camera=camera))
        widened = camera.widened(job.scene.box())
        linear = side.render(widened, removed, _EEVEE_SAMPLES[bool(views)])
        views.append(View(camera, weight, as_seen(linear), labels))
        skies.append((to_rec709(linear)[labels == 0], views[-1].eevee[labels == 0]))
    yield Progress(0.55, "Rendering EEVEE without shadows")
    bare = side.render(views[0].camera.widened(job.scene.box()), [*removed, "EEVEE_SHADOWS"], 2)
    adjustments = Adjustments()
    if any(view.labels.any() for view in views):
        yield Progress(0.6, "Fitting lights and materials")
        tint = _sky_tint(task, *map(np.concatenate, zip(*skies, strict=True)))
        if task.cube is not None and not look.model.is_phong:
            job = replace(job, environment=small_bake(task.cube, task.bake))
        adjustments, score = yield from within(_fit(task, job, views, subject, tint), 0.6, 0.9)
        if score > views[0].score(replace(job, camera=views[0].camera).draw().srgb8()):
            # The other sides have gained at the camera's cost, so they get less of a say.
            others = [replace(view, weight=view.weight / 6) for view in views[1:]]
            weighed = [replace(views[0], weight=1 - sum(each.weight for each in others)), *others]
            adjustments, _ = yield from within(_fit(task, job, weighed, subject, tint), 0.9, 1)
    adjustments = replace(adjustments, materials=adjustments.materials | unseen)
    return Proposal(adjustments, views, as_seen(bare), opened.differing)


def _has_no_surface(material: bpy.types.Material) -> bool:
    """True for a volume alone, and for nothing but a Transparent BSDF."""
    if not uses_nodes(material) or (graph := shown_graph(material)).surface is None:
        return False
    if shader := graph.source(graph.surface):
        return bool(shader.node.type == "BSDF_TRANSPARENT")
    return graph.source(graph.output_input("Volume")) is not None


def _uploaded(scene: OcctScene) -> OcctScene:
    textures = {texture for each in scene.materials.values() for texture in each.maps.values()}
    ready = {t: replace(t, atlas=texture_atlas(np.asarray(t.atlas), t.is_srgb)) for t in textures}
    materials = {
        key: replace(each, maps={name: ready[texture] for name, texture in each.maps.items()})
        for key, each in scene.materials.items()
    }
    return replace(scene, materials=materials)


def _subject(points: np.ndarray, is_covered: np.ndarray) -> np.ndarray:
    """The middle of what the camera looks at: near the picture's centre, and not the far floor."""
    height, width = is_covered.shape
    central = np.zeros_like(is_covered)
    central[height // 4 : -height // 4, width // 4 : -width // 4] = True
    return np.median(
        points[is_covered & central if (is_covered & central).any() else is_covered], 0
    )


def _sky_tint(task: MatchTask, linear: np.ndarray, seen: np.ndarray) -> Vector3:
    """The factor by which the background looks most as it does under the view transform."""
    if task.cube is None or not task.look.shows_environment or not len(linear):
        return 1.0, 1.0, 1.0
    step = len(linear) // 2000 + 1
    linear, seen = linear[::step], seen[::step]
    if task.world.kind == "COLOR":
        tint = (np.median(from_srgb8(seen), axis=0) + 1e-4) / (np.median(linear, axis=0) + 1e-4)
    else:
        errors = [ciede2000(linear_to_lab(linear * x), to_lab(seen)).mean() for x in _SKY_GAINS]
        tint = np.full(3, _SKY_GAINS[np.argmin(errors + 1e-3 * np.abs(np.log(_SKY_GAINS)))])
    before, after = (ciede2000(linear_to_lab(linear * x), to_lab(seen)).mean() for x in (1, tint))
    if after > before - 0.5:
        return 1.0, 1.0, 1.0
    red, green, blue = tint.astype(float).clip(_SKY_GAINS[0], _SKY_GAINS[-1]).round(4).tolist()
    return red, green, blue


def _fit(
    task: MatchTask, job: RenderJob, views: list[View], subject: np.ndarray, tint: Vector3
) -> Steps[tuple[Adjustments, float]]:
    """Also gives their score from the camera."""
    keys, is_phong = list(job.scene.materials), job.look.model.is_phong
    own = {key.uid: material for key, material in job.scene.materials.items()}
    blended = {uid for uid, each in own.items() if each.alpha_mode == "BLEND"}
    labels = np.unique(np.concatenate([view.labels.ravel() for view in views]))
    seen = dict.fromkeys(keys[label - 1].uid for label in labels[labels > 0])
    uids = [uid for uid in seen if uid not in blended]
    adjustments, offers = Adjustments(), list[dict[int, MaterialAdjustment]]()
    if uids:
        numbers = np.array([-1, *(uids.index(k.uid) if k.uid in uids else -1 for k in keys)])
        surfaces = Surfaces(job, views, numbers)
        if is_phong:
            own = {uid: phong_material(each, job.look.application)[0] for uid, each in own.items()}
        goal = Goal(
            surfaces.samples, encode(np.array([factors_of(own[u]) for u in uids])), is_phong
        )
        if is_phong or job.look.lights != Lights.SCENE:
            table = _fixed_light(job, views, surfaces)
            factors = fit_materials(goal, table)
        else:
            yield 0.1
            choices = [
                list(world_forms(task.cube, task.bake, tint, _sun_threshold(task), surfaces))
            ]
            threshold = bpy.context.scene.eevee.light_threshold
            choices += light_forms(job.scene, surfaces, subject, threshold)
            factors, forms, gains = yield from within(fit_all(goal, choices), 0.3, 0.8)
            table = summed_table(forms, gains)
            adjustments, job = (
                light_adjustments(forms, gains),
                replace(job, environment=forms[0].maps),
            )
        offers.append(dict(zip(uids, map(as_adjustment, factors), strict=True)))
        offers.append(_with_patterned_glow(goal, table, {uid: own[uid] for uid in uids}))
    trials = Trials(job, views, adjustments)
    for materials in filter(None, offers):
        trials.offer(materials)
    yield from within(trials.fit_transparent(task.glass, blended), 0.85, 1)
    return replace(adjustments, materials=trials.kept), trials.camera_score()


def _with_patterned_glow(
    goal: Goal, table: LightTable, materials: dict[int, OcctMaterial]
) -> dict[int, MaterialAdjustment]:
    """Another fit for those with a base texture, which now serves their emission too."""
    maps = (each.maps for each in materials.values())
    can = np.array(["base_map" in own and "emission_map" not in own for own in maps])
    if not can.any():
        return {}
    samples = replace(goal.samples, emission=goal.samples.color)
    rows = zip(materials, fit_materials(replace(goal, samples=samples), table), can, strict=True)
    return {
        uid: replace(as_adjustment(row), is_patterned=True) for uid, row, is_own in rows if is_own
    }


def _sun_threshold(task: MatchTask) -> float:
    world = bpy.context.scene.world
    return world.sun_threshold if world and task.world.kind != "FILE" else _DEFAULT_SUN_THRESHOLD


def _fixed_light(job: RenderJob, views: list[View], surfaces: Surfaces) -> LightTable:
    """All light as one table, where the application decides it. A headlight moves with the view."""
    samples, is_phong = surfaces.samples, job.look.model.is_phong
    table = (
        phong_ambient_table(samples) if is_phong else environment_table(job.environment, samples)
    )
    for index, view in enumerate(views):
        lamps = active_lamps(job.scene, view.camera, job.look)
        own = lamp_table(lamps, samples, is_phong).scaled(samples.view == index)
        table = LightTable(table.diffuse + own.diffuse, table.specular + own.specular)
    return table
